import { PAGE_SIZE } from '@emu390/core';
import { lengthOf } from '@emu390/cpu-s390x/back-end';
import { Label } from '../x64/operands.js';
import type { Meaning } from './meaning.js';
import type { Meanings } from './meanings.js';
import type { PathState } from './path-state.js';
import { STAND_IN_DISTANCE } from './shapes.js';

/** A page of code as the translator sees it. Offsets count from its start. It survives the structured clone. */
export interface PageSource {
  /** The page and the one after it, which is zeros if it is not at hand. */
  readonly bytes: Uint8Array;
  /** For each halfword: how often a block began there, or below zero if compiled code does. */
  readonly slots: Int32Array;
  /** Where the region starts. One that the region also reaches by itself is no entry, unless it is `needed`. */
  readonly roots: readonly number[];
  readonly needed: readonly number[];
  readonly hotCount: number;
  /** Blocks that ran less often are left out. */
  readonly leastCount: number;
  readonly expectsUsualFloats: boolean;
}

/** Bytes of another page that a step was made from, which its code compares again each time. */
export interface Borrowed {
  readonly offset: number;
  readonly halfwords: readonly number[];
}

export class Step {
  // These are only declared, because initialising class fields is slow.
  declare readonly offset: number;
  declare readonly next: number;
  /** Null if it is left to the interpreter. */
  declare meaning: Meaning | null;
  /** How far its open operand lies beyond that of its meaning. */
  declare excess: number;
  /** Whether anything can see the condition code as it is after the step. */
  declare isObserved: boolean;
  declare borrowed: Borrowed | undefined;
  /** The target of an EXECUTE if it is on the same page, or -1. */
  declare executed: number;

  constructor(offset: number, next: number, meaning: Meaning | null, excess: number) {
    this.offset = offset;
    this.next = next;
    this.meaning = meaning;
    this.excess = excess;
    this.isObserved = true;
    this.borrowed = undefined;
    this.executed = -1;
  }

  /** The offset of the target of a relative branch or EXECUTE. */
  get target(): number | undefined {
    const distance = this.meaning?.distance;
    return distance === undefined
      ? undefined
      : this.offset + distance + (distance === STAND_IN_DISTANCE ? this.excess : 0);
  }
}

export class Block {
  readonly steps: Step[] = [];
  readonly predecessors: Block[] = [];
  readonly label = new Label();
  taken: Block | undefined = undefined;
  following: Block | undefined = undefined;
  /** Whether a way out of it leaves the region. */
  leaves = false;
  /** Whether the interpreter and other regions can enter it. */
  isEntry = false;
  /** Whether it or a later block branches to it. */
  isReachedBackward = false;
  /** For the head of a loop, about how many instructions a round has; else 0. */
  loopSize = 0;
  /** Registers that every way here has checked as addresses, and bit 16 for the floating-point mode. */
  expects = 0;
  /** Registers that a common way here leaves split. */
  maySplit = 0;
  /** It only branches on a condition code from elsewhere, so each way here that knows the code gets its own copy. */
  isThreaded = false;
  /** Registers that are read whole before they are written. */
  needsWhole = 0;
  /** Whether the incoming condition code can be seen, and which registers may change before it is. */
  observesCondition = false;
  clobbers = 0;
  state: PathState | undefined = undefined;
  mark = 0;

  constructor(
    readonly offset: number,
    /** About how often it has run. */
    public count: number,
  ) {}

  get last(): Step {
    return this.steps[this.steps.length - 1];
  }
}

const HALFWORDS = PAGE_SIZE / 2;
/** This bounds the size of a region's code. */
const MOST_OPERATIONS = 30_000;

/** Finds the blocks of a region: what has run on the page and can be reached from its roots, up to code that is compiled. */
export function exploreRegion(source: PageSource, meanings: Meanings): Block[] {
  const { slots, leastCount } = source;
  const steps = new Map<number, Step>();
  const blocks = new Map<number, Block>();
  const waiting: number[] = [];
  let operations = 0;
  const reach = (offset: number, isEntry: boolean, least = leastCount): void => {
    const isNear = offset >= 0 && offset < PAGE_SIZE && operations < MOST_OPERATIONS;
    const isWorthIt =
      isNear &&
      (slots[offset >> 1] >= least || (slots[offset >> 1] < 0 && !isEntry && branchesOnCondition(source, offset)));
    let block = blocks.get(offset);
    if (!block && (isWorthIt || steps.has(offset))) {
      block = new Block(offset, Math.max(slots[offset >> 1], 0));
      blocks.set(offset, block);
      waiting.push(offset);
    }
    if (block && isEntry) block.isEntry = true;
  };
  const callees: number[] = [];
  for (const root of source.roots) reach(root, false, 0);
  for (let start = waiting.pop(); start !== undefined; start = waiting.pop()) {
    for (let offset = start; ; ) {
      if (steps.has(offset)) {
        reach(offset, false);
        break;
      }
      const step = stepAt(source, meanings, offset);
      const { meaning, next } = step;
      steps.set(offset, step);
      operations += meaning ? meaning.operations.length : 0;
      if (!meaning) {
        if (isKnown(source, offset)) reach(next, true, 0);
      } else if (meaning.jump) {
        const { target } = step;
        if (target !== undefined && meaning.isCall) callees.push(target);
        else if (target !== undefined) reach(target, false);
        if (meaning.isCall || meaning.isConditional) reach(next, meaning.isCall);
      } else if (next >> 1 < HALFWORDS && slots[next >> 1] >= 0 && operations < MOST_OPERATIONS) {
        offset = next;
        continue;
      }
      break;
    }
  }
  const ordered = [...blocks.values()].sort((one, other) => one.offset - other.offset);
  for (const block of ordered) fill(block, steps, blocks);
  for (const block of ordered) block.isEntry ||= block.predecessors.length === 0;
  for (const offset of [...callees, ...source.needed]) {
    const block = blocks.get(offset);
    if (block) block.isEntry = true;
  }
  return ordered;
}

/** Whether BRC is there. Such a block is worth a second copy, since it is slow where the code has to be looked up. */
const branchesOnCondition = ({ bytes }: PageSource, offset: number): boolean =>
  bytes[offset] === 0xa7 && (bytes[offset + 1] & 15) === 4;

/** Zeros are what follows the end of code. */
const isKnown = ({ bytes }: PageSource, offset: number): boolean => bytes[offset] !== 0;

function fill(block: Block, steps: ReadonlyMap<number, Step>, blocks: ReadonlyMap<number, Block>): void {
  let step: Step | undefined = steps.get(block.offset) as Step;
  while (step) {
    block.steps.push(step);
    step = !step.meaning || step.meaning.jump || blocks.has(step.next) ? undefined : steps.get(step.next);
  }
  const { meaning, target, next } = block.last;
  if (!meaning || meaning.isCall) {
    block.leaves = true;
    return;
  }
  if (meaning.jump) {
    block.taken = target === undefined ? undefined : blocks.get(target);
    block.taken?.predecessors.push(block);
    if (block.taken && block.taken.offset <= block.offset) block.taken.isReachedBackward = true;
    block.leaves = !block.taken;
  }
  if (!meaning.jump || meaning.isConditional) {
    block.following = blocks.get(next);
    block.following?.predecessors.push(block);
    // The interpreter counts only where a branch ends.
    if (block.following && !meaning.jump) block.following.count += block.count;
    block.leaves ||= !block.following;
  }
}

/** The halfwords of the instruction at an offset, unless some are not at hand. */
function instructionAt({ bytes }: PageSource, offset: number): number[] | undefined {
  const length = lengthOf(bytes[offset]);
  if (offset < 0 || !(offset + length <= bytes.length)) return undefined;
  return Array.from(
    { length: length / 2 },
    (_, index) => (bytes[offset + 2 * index] << 8) | bytes[offset + 2 * index + 1],
  );
}

const bitsOf = ([first, second = 0, third = 0]: readonly number[]): number =>
  first * 2 ** 32 + second * 2 ** 16 + third;

function stepAt(source: PageSource, meanings: Meanings, offset: number): Step {
  const { bytes } = source;
  const next = offset + lengthOf(bytes[offset]);
  if (next > PAGE_SIZE) {
    const halfwords = instructionAt(source, offset);
    const meaning = halfwords ? meanings.of(bitsOf(halfwords), source.expectsUsualFloats) : null;
    const step = new Step(offset, next, meaning?.isExecute ? null : meaning, meanings.excess);
    step.borrowed = halfwords && { offset: PAGE_SIZE, halfwords: halfwords.slice((PAGE_SIZE - offset) / 2) };
    return step;
  }
  let bits = ((bytes[offset] << 8) | bytes[offset + 1]) * 2 ** 32;
  if (next - offset > 2) bits += ((bytes[offset + 2] << 8) | bytes[offset + 3]) * 2 ** 16;
  if (next - offset > 4) bits += (bytes[offset + 4] << 8) | bytes[offset + 5];
  const step = new Step(offset, next, meanings.of(bits, source.expectsUsualFloats), meanings.excess);
  if (step.meaning?.isExecute) resolveExecute(source, meanings, step, bits);
  return step;
}

function resolveExecute(source: PageSource, meanings: Meanings, step: Step, bits: number): void {
  const offset = step.target ?? -1;
  const halfwords = instructionAt(source, offset);
  const isWithinOnePage = halfwords && (offset & (PAGE_SIZE - 1)) + halfwords.length * 2 <= PAGE_SIZE;
  step.meaning = isWithinOnePage ? meanings.ofExecute(bits, bitsOf(halfwords)) : null;
  step.excess = 0;
  if (!step.meaning || !halfwords) return;
  if (offset < PAGE_SIZE) step.executed = offset;
  else step.borrowed = { offset, halfwords };
}
