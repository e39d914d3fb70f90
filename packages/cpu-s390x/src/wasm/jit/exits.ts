import type { Callee, Code, Place } from '../../ir/code.js';
import type { Label } from '../../ir/node.js';
import type { I32, I64 } from '../../ir/value.js';
import { Area, Control, NOT_A_CALL, ROOT_ENTRY } from '../runtime/layout.js';
import { regionServices, tableEntry } from '../runtime/signatures.js';
import { type CallCache, TAG_SIZE, tagOffsetOf } from './call-cache.js';

/** What a region's function needs from the module that it will be in. */
export interface Linker {
  /** The way to call the function at a guest address, if it has run. */
  calleeAt(address: number): Callee | undefined;
  callCache(): CallCache;
  /** Stores 16-bit values for the life of the region, and gives their host address. */
  storeTable(values: Uint16Array): number;
}

/** About the number of instructions that a call runs outside loops. */
const CALL_COST = 24;

/** The code by which a region's function begins, calls and leaves. */
export class Exits {
  readonly entry: I32;
  private readonly expected: I64;
  private readonly depth: I32;
  private readonly bailLabel: Label;
  private readonly leaveLabel: Label;
  /** From `base`, to keep the constants short. */
  private readonly bailDistance: Place<'i32'>;

  constructor(
    private readonly code: Code,
    private readonly region: number,
    private readonly base: number,
    private readonly linker: Linker,
  ) {
    const [entry, pc, expected, depth] = code.parameters as [I32, I64, I64, I32];
    [this.entry, this.expected, this.depth] = [entry, expected, depth];
    const retry = (): void => code.tailCall(regionServices.interpret, entry, pc, expected, depth);
    const budget = code.load('i32', Control.budget);
    const fits = code.load('i32', Area.regionValidity + region * 4).and(code.load('i32', Control.spaceBit));
    code.rarely(fits.isZero(), retry);
    code.rarely(budget.or(depth).lt(0), retry);
    code.store('i32', Control.budget, budget.sub(CALL_COST));
    this.bailDistance = code.variable(code.i32(0));
    this.leaveLabel = code.open('block');
    this.bailLabel = code.open('block');
  }

  finish(): void {
    const { code } = this;
    code.end();
    this.leaveThrough(regionServices.bail, this.region, this.bailDistance.get().signExtend().add(this.base));
    code.end();
    code.return(1);
  }

  bailIf(condition: I32, checkpoint: number): void {
    const distance = checkpoint - this.base;
    if (distance !== (distance | 0)) {
      this.code.rarely(condition, () => this.leaveThrough(regionServices.bail, this.region, checkpoint));
      return;
    }
    this.bailDistance.set(distance);
    this.code.branchIf(condition, this.bailLabel, true);
  }

  /** Takes `cost` from the budget, and tells whether that is used up. */
  charge(cost: number): I32 {
    const budget = this.code.load('i32', Control.budget).sub(cost);
    this.code.store('i32', Control.budget, budget);
    return budget.lt(0);
  }

  call(target: I64, returnAddress: number): void {
    const { code } = this;
    const depth = this.depth.sub(1);
    const through = (callee: Callee, first: I32 | number): void =>
      code.branchIf(code.call(callee, first, target, returnAddress, depth), this.leaveLabel, true);
    if (target.constant !== undefined) through(this.linked(target) ?? regionServices.dispatch, ROOT_ENTRY);
    else this.throughCache(target, ROOT_ENTRY, through);
  }

  jump(target: I64): void {
    const callee = this.linked(target);
    if (callee) this.leaveThrough(callee, ROOT_ENTRY, target);
    else if (target.constant !== undefined) this.dispatch(target);
    else this.throughCache(target, NOT_A_CALL, (cached, first) => this.leaveThrough(cached, first, target));
  }

  return(target: I64): void {
    this.code.rarely(target.ne(this.expected), () => this.dispatch(target));
    this.code.return(0);
  }

  dispatch(target: I64): void {
    this.leaveThrough(regionServices.dispatch, NOT_A_CALL, target);
  }

  /** The indirect jump at `source` has a target that the region does not hold. */
  stray(source: number, target: I64): void {
    this.code.store('i64', Control.secondArgument, source);
    this.leaveThrough(regionServices.stray, this.region, target);
  }

  private linked({ constant }: I64): Callee | undefined {
    return constant === undefined ? undefined : this.linker.calleeAt(constant);
  }

  private throughCache(target: I64, kind: number, go: (callee: Callee, first: I32 | number) => void): void {
    const { code } = this;
    const { tags, firstLink } = this.linker.callCache();
    const offset = tagOffsetOf(target);
    const slot = offset.shrU(Math.log2(TAG_SIZE)).add(firstLink);
    code.when(
      code.load('i64', tags, offset).ne(target),
      () => go(regionServices.missCallCache, offset.add(tags + kind)),
      () => go(tableEntry(slot), ROOT_ENTRY),
      true,
    );
  }

  private leaveThrough(callee: Callee, first: I32 | number, pc: I64 | number): void {
    this.code.tailCall(callee, first, pc, this.expected, this.depth);
  }
}
