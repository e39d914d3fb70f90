import { PAGE_SIZE } from '@emu390/core';
import type { ValueType } from '@emu390/core/wasm';
import { Builder, type Span } from '../definition/builder.js';
import { type Condition, conditionIsIn } from '../definition/conditions.js';
import { buildInstruction } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { readField } from '../definition/operands.js';
import type { Code, Place } from '../ir/code.js';
import { Opcode } from '../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../ir/value.js';
import { DATA_TLBS, type DataAccess, HostSpan, lookUp } from '../runtime/tlb-code.js';
import { ThreadLayout } from '../state/layout.js';
import type { View } from '../state/views.js';
import { AccessGroup, type Range } from './access-group.js';
import { type LoopJoin, PathState } from './path-state.js';
import { RegisterCache, RegisterNumbers } from './register-cache.js';

/** What compiled code may take for granted. It bails where a guess is wrong, so a wrong one only costs time. */
export interface Guesses {
  /** Accesses off one base register reach the same page or adjacent frames. */
  readonly sharedChecks: boolean;
  readonly usualFloatMode: boolean;
}

export interface Branch {
  readonly target: I64;
  readonly taken: I32;
  readonly kind: 'jump' | 'call' | 'return';
}

/** One decoded instruction. */
export interface Step {
  readonly address: number;
  readonly next: number;
  readonly bits: number;
  readonly row: Instruction;
}

const NOT_IN_LINE = Symbol('not in line');
const LARGEST_DISPLACEMENT = 2 ** 24;

/** Builds instructions into a region's function, with their fields as constants. */
export class RegionBuilder extends Builder {
  readonly numbers = new RegisterNumbers();
  state: PathState;
  address!: I64;
  nextAddress!: I64;
  /** Set by the last instruction. */
  branch: Branch | undefined;
  hasStored = false;
  /** The thread offsets of all registers written so far. */
  readonly written = new Set<number>();
  guessedFloatMode = false;
  /** The innermost loop, if it calls nothing. */
  tightLoop: LoopJoin | undefined;
  /** Stands for the current run of code without branches. */
  stretch: unknown;
  private conditionalDepth = 0;
  private readonly pageBases = new Map<number, I64>();
  private readonly willStore = (): void => {
    this.hasStored = true;
  };

  constructor(
    code: Code,
    private readonly guesses: Guesses,
    /** Leaves the region for the interpreter, which starts at the checkpoint. */
    private readonly bail: (condition: I32, checkpoint: number) => void,
  ) {
    super(code);
    this.state = this.emptyState();
  }

  emptyState(): PathState {
    return new PathState(new RegisterCache(this.code, this.numbers));
  }

  /** @returns False, having added nothing, if the instruction must be left to the interpreter's handler. */
  add({ address, next, bits, row }: Step): boolean {
    const { code } = this;
    const { nodes } = code;
    const [before, nodeCount] = [this.state.clone(), nodes.length];
    this.address = code.i64(address);
    this.nextAddress = code.i64(next);
    this.branch = undefined;
    this.hasStored = false;
    try {
      buildInstruction(row, this, (field) => code.i32(readField(bits, field)));
      return true;
    } catch (error) {
      if (error !== NOT_IN_LINE) throw error;
      nodes.length = nodeCount;
      this.state = before;
      this.conditionalDepth = 0;
      return false;
    }
  }

  place<Type extends ValueType>(start: number, view: View<Type>, index?: I32): Place<Type> {
    const distance = index ? index.constant : 0;
    if (distance === undefined) throw NOT_IN_LINE;
    const offset = start + distance;
    const register = this.numbers.of(offset);
    return {
      get: () => this.localState().registers.read(register, view) as Value<Type>,
      set: (value): void => {
        if (this.conditionalDepth > 0) throw NOT_IN_LINE;
        this.state.registers.write(register, view, this.code.input(view.type, value));
        this.written.add(offset);
        if (offset === ThreadLayout.fpc) this.state.hasCheckedFloatMode = false;
      },
    };
  }

  override hasUsualFloatMode(): I32 {
    if (!this.guesses.usualFloatMode) return super.hasUsualFloatMode();
    this.guessedFloatMode = true;
    if (!this.state.hasCheckedFloatMode) this.bailIf(super.hasUsualFloatMode().isZero());
    this.localState().hasCheckedFloatMode = true;
    return this.i32(1);
  }

  setCondition(condition: Condition): void {
    if (this.conditionalDepth > 0) throw NOT_IN_LINE;
    this.state.registers.setCondition(condition);
  }

  conditionCode(): I32 {
    const { kind, left, right } = this.localState().registers.getCondition();
    return kind.compute(left, right);
  }

  conditionIsIn(mask: I32): I32 {
    if (mask.constant === 0 || mask.constant === 15) return mask.and(1);
    return conditionIsIn(this.localState().registers.getCondition(), mask);
  }

  reach(address: I64, length: Input<'i32'>, access: DataAccess): Span {
    const size = this.i32(length);
    if (size.constant === undefined) {
      const lookup = lookUp(DATA_TLBS[access], 0, address, this.i32(0), size.zeroExtend());
      this.bailIf(lookup.misses);
      return new HostSpan(this.code, lookup.host, size, undefined, this.willStore);
    }
    const [base, first] = this.split(address);
    const range = { base, first, end: first + size.constant, access };
    return this.groupFor(range).span(range, this.willStore);
  }

  probe(address: I64, length: Input<'i32'>, access: DataAccess): void {
    this.reach(address, length, access);
  }

  override loop(): void {
    throw NOT_IN_LINE;
  }

  raiseIf(condition: I32): void {
    this.bailIf(condition);
  }

  slowPathIf(condition: I32): void {
    this.bailIf(condition);
  }

  jump(target: I64, taken: I32 = this.i32(1), isReturn?: I32): void {
    this.branch = { target, taken, kind: isReturn?.constant ? 'return' : 'jump' };
  }

  call(target: I64, taken: I32 = this.i32(1)): void {
    this.branch = { target, taken, kind: 'call' };
  }

  supervisorCall(): void {
    throw NOT_IN_LINE;
  }

  execute(): void {
    throw NOT_IN_LINE;
  }

  protected override conditionally<Result>(condition: I32, build: () => Result): Result {
    if (condition.constant !== undefined) return build();
    this.conditionalDepth++;
    const result = build();
    this.conditionalDepth--;
    return result;
  }

  /** What is learnt under a condition does not hold after it. */
  private localState(): PathState {
    return this.conditionalDepth > 0 ? this.state.clone() : this.state;
  }

  private bailIf(condition: I32): void {
    if (condition.constant === 0) return;
    if (this.hasStored || (condition.constant !== undefined && this.conditionalDepth === 0)) throw NOT_IN_LINE;
    this.bail(condition, this.state.checkpoint);
  }

  private split(address: I64): [base: I64, displacement: number] {
    const { constant } = address;
    if (constant !== undefined && constant >= 0 && Number.isSafeInteger(constant)) {
      const page = constant - (constant % PAGE_SIZE);
      const base = this.pageBases.get(page) ?? this.i64(page);
      this.pageBases.set(page, base);
      return [base, constant - page];
    }
    const displacement = address.opcode === Opcode.i64Add ? (address.args[1] as I64).constant : undefined;
    if (displacement === undefined || Math.abs(displacement) > LARGEST_DISPLACEMENT) return [address, 0];
    return [address.args[0] as I64, displacement];
  }

  private groupFor(range: Range): AccessGroup {
    const { state, tightLoop, stretch } = this;
    const groups = tightLoop ? [...state.groups, ...tightLoop.groups] : state.groups;
    const mayGuess = this.guesses.sharedChecks && this.conditionalDepth === 0;
    const existing =
      groups.find((group) => group.covers(range)) ??
      (mayGuess ? groups.find((group) => group.absorb(range, stretch)) : undefined);
    if (existing) return existing;
    if (
      mayGuess &&
      tightLoop?.canHoist &&
      (range.base.constant !== undefined || tightLoop.invariants.has(range.base))
    ) {
      return this.hoist(tightLoop, range);
    }
    const group = new AccessGroup(range, stretch);
    this.bailIf(group.misses);
    this.localState().groups = [group, ...state.groups];
    return group;
  }

  private hoist({ entrance, groups }: LoopJoin, range: Range): AccessGroup {
    return this.code.inside(entrance.gap, () => {
      const group = new AccessGroup(range, undefined);
      this.bail(group.misses, entrance.state.checkpoint);
      groups.push(group);
      return group;
    });
  }
}
