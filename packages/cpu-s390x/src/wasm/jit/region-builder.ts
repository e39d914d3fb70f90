import type { ValueType } from '@emu390/core/wasm';
import { Builder, type Span } from '../../definition/builder.js';
import { type Condition, conditionIsIn } from '../../definition/conditions.js';
import { buildInstruction } from '../../definition/encoding.js';
import type { Instruction } from '../../definition/instruction.js';
import { type Field, readField } from '../../definition/operands.js';
import type { Code, Place } from '../../ir/code.js';
import type { Node } from '../../ir/node.js';
import { Opcode } from '../../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../../ir/value.js';
import { ThreadLayout } from '../../state/layout.js';
import type { View } from '../../state/views.js';
import { pageStart } from '../runtime/code-pages.js';
import { DATA_TLBS, type DataAccess, HostSpan, lookUp, type SpanObserver } from '../runtime/tlb-code.js';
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
  /** For an EXECUTE of a known instruction whose second byte is a length, that instruction. */
  readonly executed: Step | undefined;
}

const SECOND_BYTE_START = 8;
const NOT_IN_LINE = Symbol('not in line');
const MOST_GROUPS = 12;
const LARGEST_DISPLACEMENT = 2 ** 24;

/** Rows that were seen to give up halfway. Only for these is the state saved first, which is dear. */
const FRAGILE_ROWS = new WeakSet<Instruction>();

/** A row gave up halfway for the first time, so all that was built must be thrown away. */
export class Retranslate {}

/** Runs `build`, which starts from nothing, until it gets through. */
export function persistently<Result>(build: () => Result): Result {
  for (;;) {
    try {
      return build();
    } catch (error) {
      if (!(error instanceof Retranslate)) throw error;
    }
  }
}

class CachedPlace<Type extends ValueType> implements Place<Type> {
  constructor(
    private readonly builder: RegionBuilder,
    private readonly offset: number,
    private readonly view: View<Type>,
  ) {}

  get(): Value<Type> {
    return this.builder.read(this.offset, this.view) as Value<Type>;
  }

  set(value: Input<Type>): void {
    this.builder.write(this.offset, this.view, this.builder.code.input(this.view.type, value));
  }
}

/** Builds instructions into a region's function, with their fields as constants. */
export class RegionBuilder extends Builder implements SpanObserver {
  override readonly isForThisHost = true;
  readonly numbers = new RegisterNumbers();
  state: PathState;
  /** Set by the last instruction. */
  branch: Branch | undefined;
  hasStored = false;
  /** If set, it collects the thread offsets of the registers written. */
  written: number[] | undefined;
  guessedFloatMode = false;
  /** The innermost loop, if it calls nothing. */
  tightLoop: LoopJoin | undefined;
  /** Stands for the current run of code without branches. */
  stretch: unknown;
  private step!: Step;
  private readonly readField = (field: Field): I32 => this.code.i32(readField(this.step.bits, field));
  private conditionalDepth = 0;
  private readonly pageBases = new Map<number, I64>();
  private hasChangedRegisters = false;
  private bailCount = 0;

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

  get address(): I64 {
    return this.code.i64(this.step.address);
  }

  get nextAddress(): I64 {
    return this.code.i64(this.step.next);
  }

  /**
   * @returns False if the instruction must be left to the interpreter's handler.
   * @throws Retranslate
   */
  add(step: Step): boolean {
    const { nodes } = this.code;
    const nodeCount = nodes.length;
    const before = FRAGILE_ROWS.has(step.row) ? this.state.clone() : undefined;
    this.step = step;
    this.branch = undefined;
    this.hasStored = this.hasChangedRegisters = false;
    try {
      buildInstruction(step.row, this, this.readField);
      return true;
    } catch (error) {
      if (error !== NOT_IN_LINE) throw error;
      if (before) {
        nodes.length = nodeCount;
        this.state = before;
        this.conditionalDepth = 0;
      } else if (this.hasStored || this.hasChangedRegisters || this.conditionalDepth > 0) {
        FRAGILE_ROWS.add(step.row);
        throw new Retranslate();
      }
      return false;
    }
  }

  place<Type extends ValueType>(start: number, view: View<Type>, index?: I32): Place<Type> {
    const distance = index ? index.constant : 0;
    if (distance === undefined) throw NOT_IN_LINE;
    return new CachedPlace(this, start + distance, view);
  }

  read(offset: number, view: View): Value {
    return this.localState().registers.read(this.numbers.of(offset), view);
  }

  write(offset: number, view: View, value: Value): void {
    if (this.conditionalDepth > 0) throw NOT_IN_LINE;
    this.state.registers.write(this.numbers.of(offset), view, value);
    this.hasChangedRegisters = true;
    this.written?.push(offset);
    if (offset === ThreadLayout.fpc) this.state.hasCheckedFloatMode = false;
  }

  accessed(_access: Node, isStore: boolean): void {
    this.hasStored ||= isStore;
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
    this.hasChangedRegisters = true;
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
      return new HostSpan(lookup.host, size, this);
    }
    const [base, first] = this.split(address);
    const range = { base, first, end: first + size.constant, access };
    return this.groupFor(range).span(range, this);
  }

  probe(address: I64, length: Input<'i32'>, access: DataAccess): void {
    this.reach(address, length, access);
  }

  /** WebAssembly has no prefetch, but the host works on while a load that nothing needs is under way. */
  override prefetch(address: I64): void {
    const { misses, host } = lookUp(DATA_TLBS.read, 0, address, this.i32(0), this.i64(1));
    this.code.touch(misses.select(0, host));
  }

  override loop(body: (exitIf: (condition: I32) => void) => void): void {
    const { bailCount } = this;
    this.conditionalDepth++;
    super.loop(body);
    this.conditionalDepth--;
    // A later round could bail after an earlier one has stored.
    if (this.hasStored && this.bailCount > bailCount) throw NOT_IN_LINE;
  }

  override choose<Type extends ValueType>(
    condition: I32,
    then: () => Value<Type>,
    otherwise: () => Value<Type>,
  ): Value<Type> {
    const before = this.hasStored;
    let afterFirst = before;
    const result = super.choose(condition, then, () => {
      afterFirst = this.hasStored;
      this.hasStored = before;
      return otherwise();
    });
    this.hasStored ||= afterFirst;
    return result;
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

  execute(_target: I64, modifier: I32): void {
    const { executed } = this.step;
    if (!executed) throw NOT_IN_LINE;
    buildInstruction(executed.row, this, (field) => {
      const value = this.i32(readField(executed.bits, field));
      return field.start === SECOND_BYTE_START ? modifier.or(value) : value;
    });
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
    this.bailCount++;
    this.bail(condition, this.state.checkpoint);
  }

  private split(address: I64): [base: I64, displacement: number] {
    const { constant } = address;
    if (constant !== undefined && constant >= 0 && Number.isSafeInteger(constant)) {
      const page = pageStart(constant);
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
    const groups = tightLoop?.groups.length ? [...state.groups, ...tightLoop.groups] : state.groups;
    const mayGuess = this.guesses.sharedChecks && this.conditionalDepth === 0;
    for (const group of groups) if (group.covers(range)) return group;
    if (mayGuess) for (const group of groups) if (group.absorb(range, stretch)) return group;
    if (
      mayGuess &&
      tightLoop?.canHoist &&
      (range.base.constant !== undefined || tightLoop.invariants.has(range.base))
    ) {
      return this.hoist(tightLoop, range);
    }
    const group = new AccessGroup(range, stretch);
    this.bailIf(group.misses);
    this.localState().groups = [group, ...state.groups.slice(0, MOST_GROUPS - 1)];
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
