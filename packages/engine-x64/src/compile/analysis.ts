import { KEPT_IN_REGISTERS, LARGEST_COST } from '../layout.js';
import { STORED_RECIPE } from '../recipe.js';
import { Fact, factsAbout, NO_FACTS } from './facts.js';
import { ALL_REGISTERS } from './path-state.js';
import type { Block, Step } from './region-graph.js';

/** In a block's `expects`. */
export const USUAL_FLOATS = 1 << 16;

/** A way is rare if the block that it leads to runs this many times as often. */
const RARE_WAY = 4;
const LONGEST_THREAD = 4;
const [OPEN, DONE] = [1, 2];

export function analyse(blocks: readonly Block[]): void {
  const hasBackwardBranch = blocks.some(({ isReachedBackward }) => isReachedBackward);
  if (hasBackwardBranch) findLoops(blocks);
  findSplits(blocks, hasBackwardBranch);
  findThreads(blocks);
  for (let isChanging = true; isChanging; ) {
    isChanging = false;
    for (let index = blocks.length - 1; index >= 0; index--) isChanging = lookAhead(blocks[index]) || isChanging;
    isChanging &&= hasBackwardBranch;
  }
}

/** Every cycle gets a head, which counts the budget down. A call does that too, so cycles through one are not followed. */
function findLoops(blocks: readonly Block[]): void {
  const backEdges = new Map<Block, Block[]>();
  const visit = (block: Block): void => {
    block.mark = OPEN;
    for (const successor of [block.following, block.taken]) {
      if (successor?.mark === OPEN) backEdges.set(successor, [...(backEdges.get(successor) ?? []), block]);
      else if (successor?.mark === 0) visit(successor);
    }
    block.mark = DONE;
  };
  for (const block of blocks) if (block.isEntry && block.mark === 0) visit(block);
  for (const block of blocks) if (block.mark === 0) visit(block);
  for (const [head, sources] of backEdges) describeLoop(head, sources);
  for (const head of backEdges.keys()) head.isEntry = true;
}

function describeLoop(head: Block, sources: readonly Block[]): void {
  const members = new Set([head, ...sources]);
  for (const block of members) if (block !== head) for (const each of block.predecessors) members.add(each);
  const body = [...members].sort((one, other) => one.offset - other.offset);
  let [size, used, written] = [0, 0, 0];
  for (const { steps } of body) {
    size += steps.length;
    for (const { meaning } of steps) {
      if (!meaning) continue;
      used |= meaning.bases | (meaning.requiresUsualFloats ? USUAL_FLOATS : 0);
      written |= meaning.writes | (meaning.writesFpc ? USUAL_FLOATS : 0);
    }
  }
  head.loopSize = Math.min(size, LARGEST_COST);
  // What a loop does not change is checked once, on the way in. That is no gain if it has other ways in.
  if (body.some((block) => block.isEntry && block !== head)) return;
  for (const block of body) block.expects |= used & ~written;
}

/** Splitting a register takes one store and joining it three instructions, so where ways meet it had better be split. */
function findSplits(blocks: readonly Block[], hasBackwardBranch: boolean): void {
  for (let rounds = hasBackwardBranch ? 2 : 1; rounds > 0; rounds--) {
    for (const { maySplit, steps, taken, following, count } of blocks) {
      let split = maySplit;
      let zeroHigh = 0;
      for (let index = 0; index < steps.length; index++) {
        const { meaning } = steps[index];
        if (!meaning) continue;
        const { readsWhole, writesWhole, writesLow, onlyWrite } = meaning;
        zeroHigh &= ~(writesWhole | meaning.changesLow);
        if (onlyWrite && factsAbout(onlyWrite.args[1], NO_FACTS) & Fact.zeroHigh) zeroHigh |= writesWhole;
        split = (split & ~readsWhole & ~writesWhole) | (writesLow & KEPT_IN_REGISTERS & ~zeroHigh);
      }
      if (taken && count * RARE_WAY >= taken.count) taken.maySplit |= split;
      if (following && count * RARE_WAY >= following.count) following.maySplit |= split;
    }
  }
}

function findThreads(blocks: readonly Block[]): void {
  for (const block of blocks) {
    const { steps, predecessors, isEntry, isReachedBackward, taken, following, last } = block;
    if (!last.meaning?.questions || !last.meaning.jump || last.target === undefined || steps.length > LONGEST_THREAD)
      continue;
    const isPlain = ({ meaning, borrowed }: Step): boolean =>
      meaning?.recipe === STORED_RECIPE && !meaning.reachesStorage && !borrowed;
    block.isThreaded = (predecessors.length > 1 || isEntry || isReachedBackward) && steps.every(isPlain);
    // The copies can be anywhere.
    for (const successor of block.isThreaded ? [taken, following] : [])
      if (successor) successor.isReachedBackward = true;
  }
}

/** Works out what the code from a block on needs. @returns Whether that is more than was known. */
function lookAhead(block: Block): boolean {
  const { taken, following, leaves, steps } = block;
  let needsWhole = (taken?.needsWhole ?? 0) | (following?.needsWhole ?? 0);
  let isObserved = leaves || taken?.observesCondition === true || following?.observesCondition === true;
  let clobbers = leaves ? ALL_REGISTERS : (taken?.clobbers ?? 0) | (following?.clobbers ?? 0);
  for (let index = steps.length - 1; index >= 0; index--) {
    const step = steps[index];
    const { meaning } = step;
    step.isObserved = isObserved;
    if (!meaning) continue;
    const { writes } = meaning;
    needsWhole = (needsWhole & ~(meaning.writesWhole | meaning.writesLow)) | meaning.readsWhole;
    if (meaning.recipe !== STORED_RECIPE) {
      isObserved = false;
      clobbers = 0;
    }
    if (isObserved) clobbers |= writes;
    isObserved ||= meaning.mayFail || step.borrowed !== undefined;
  }
  isObserved ||= block.loopSize > 0 || block.expects !== 0;
  const isNew =
    needsWhole !== block.needsWhole || isObserved !== block.observesCondition || clobbers !== block.clobbers;
  block.needsWhole = needsWhole;
  block.observesCondition = isObserved;
  block.clobbers = clobbers;
  return isNew;
}
