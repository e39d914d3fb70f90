import { KEPT_IN_REGISTERS, LARGEST_COST } from '../layout.js';
import { STORED_RECIPE } from '../recipe.js';
import { Fact, factsAbout, NO_FACTS } from './facts.js';
import { ALL_REGISTERS } from './path-state.js';
import type { Block } from './region-graph.js';

/** In a block's `expects`. */
export const USUAL_FLOATS = 1 << 16;

const [OPEN, DONE] = [1, 2];

export function analyse(blocks: readonly Block[]): void {
  const hasBackwardBranch = blocks.some(({ isReachedBackward }) => isReachedBackward);
  if (hasBackwardBranch) findLoops(blocks);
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
  let [size, used, written, zeroHigh] = [0, 0, 0, 0];
  for (const { steps } of body) {
    size += steps.length;
    for (const { meaning } of steps) {
      if (!meaning) continue;
      used |= meaning.bases | (meaning.requiresUsualFloats ? USUAL_FLOATS : 0);
      written |= meaning.writes | (meaning.writesFpc ? USUAL_FLOATS : 0);
      const clearsHigh = meaning.onlyWrite && factsAbout(meaning.onlyWrite.args[1], NO_FACTS) & Fact.zeroHigh;
      zeroHigh = clearsHigh ? zeroHigh | meaning.writesWhole : zeroHigh & ~meaning.writesWhole;
      head.loopSplits = (head.loopSplits & ~meaning.writesWhole) | (meaning.writesLow & KEPT_IN_REGISTERS & ~zeroHigh);
    }
  }
  head.loopSize = Math.min(size, LARGEST_COST);
  head.loopWrites = written & ALL_REGISTERS;
  // What a loop does not change is checked once, on the way in. That is no gain if it has other ways in.
  if (body.some((block) => block.isEntry && block !== head)) return;
  for (const block of body) block.expects |= used & ~written;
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
    const writes = meaning.writesWhole | meaning.writesLow;
    needsWhole = (needsWhole & ~writes) | meaning.readsWhole;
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
