import type { ValueType } from '@emu390/core/wasm';
import { Builder, type Span } from '../definition/builder.js';
import { type Condition, codeIsIn } from '../definition/conditions.js';
import { buildInstruction, lengthOfInstruction } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { type Field, readField, relativeFieldOf } from '../definition/operands.js';
import { ARITHMETIC } from '../ir/arithmetic.js';
import { Code, type Place } from '../ir/code.js';
import { emitFragment } from '../ir/emit.js';
import { Form } from '../ir/node.js';
import type { Scalar } from '../ir/opcodes.js';
import type { F64, I32, I64, Input, Value } from '../ir/value.js';
import { REGION } from '../runtime/signatures.js';
import { DATA_TLBS, type DataAccess, HostSpan, lookUp } from '../runtime/tlb-code.js';
import { ThreadLayout } from '../state/layout.js';
import type { View } from '../state/views.js';
import { ALL_LOCALS, type Ending, type Hole, type Template } from './template.js';

const UNFIT = Symbol('unfit for a template');
/** Longer code is not worth compiling for an instruction that may never get hot. */
const MOST_BYTES = 400;

/**
 * Builds `row` with the `fixed` fields as they are in `bits`, and with no base or index where those are zero.
 * @returns Undefined if the instruction must be left to its handler.
 */
export function buildTemplate(row: Instruction, bits: number, fixed: ReadonlySet<Field>): Template | undefined {
  try {
    return new TemplateBuilder(row, bits, fixed).build();
  } catch (error) {
    if (error === UNFIT) return undefined;
    throw error;
  }
}

/** As in the interpreter, registers stay in memory. */
class TemplateBuilder extends Builder {
  readonly address: I64;
  readonly nextAddress: I64;
  private readonly holes: Hole[] = [];
  private checks = 0;
  private readsCondition = false;
  private setsCondition: Template['setsCondition'];
  private ending: Ending | undefined;
  private relativeTarget: I64 | undefined;
  private conditionalDepth = 0;
  private hasChanged = false;

  constructor(
    private readonly row: Instruction,
    private readonly bits: number,
    private readonly fixed: ReadonlySet<Field>,
  ) {
    super(new Code(REGION));
    this.address = this.code.hole('i64', this.numberOf(undefined, undefined, 0));
    this.nextAddress = this.code.hole('i64', this.numberOf(undefined, undefined, lengthOfInstruction(bits)));
  }

  build(): Template | undefined {
    buildInstruction(this.row, this, (field) => this.read(field));
    const fragment = emitFragment(this.code, ALL_LOCALS);
    if (!fragment || fragment.bytes.length > MOST_BYTES) return undefined;
    const { checks, readsCondition, setsCondition, ending } = this;
    const holes = fragment.holes.map((number) => this.holes[number]);
    return { ...fragment, holes, checks, readsCondition, setsCondition, ending };
  }

  place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type> {
    const distance = index && this.foldScaling(index);
    const register = this.withoutFloats({
      load: (kind) => this.code.load(kind, offset + view.offset, distance),
      store: (kind, value) => void this.code.store(kind, offset + view.offset, value, distance),
    });
    const type: ValueType = view.type;
    return { get: () => register.load(type), set: (value) => register.store(type, value) } as Place<Type>;
  }

  override isAddressRegister(number: I32): I32 {
    return number.form === Form.hole ? this.i32(1) : number;
  }

  override relativeAddress(halfwords: I32): I64 {
    const address = super.relativeAddress(halfwords);
    this.relativeTarget ??= address;
    return address;
  }

  /** The code of a signed sum is long to compute, and seldom read. */
  setCondition({ kind, left, right, overflows }: Condition): void {
    const { code } = this;
    if (this.conditionalDepth > 0) throw UNFIT;
    this.hasChanged = true;
    this.setsCondition = overflows ? 'unsettled' : 'settled';
    if (overflows) {
      code.store(kind.type, ThreadLayout.conditionLeft, left);
      code.store(kind.type, ThreadLayout.conditionRight, right);
      code.store('i32', ThreadLayout.conditionKind, kind.id);
    } else {
      code.store('i32', ThreadLayout.conditionLeft, kind.compute(left, right));
    }
  }

  conditionCode(): I32 {
    if (this.setsCondition) throw UNFIT;
    this.readsCondition = true;
    return this.code.load('i32', ThreadLayout.conditionLeft);
  }

  conditionIsIn(mask: I32): I32 {
    if (mask.constant === 0 || mask.constant === 15) return mask.and(1);
    return codeIsIn(this.conditionCode(), mask).ne(0);
  }

  reach(address: I64, length: Input<'i32'>, access: DataAccess): Span {
    const size = this.i32(length);
    const { misses, host } = lookUp(DATA_TLBS[access], 0, address, this.i32(0), size.zeroExtend());
    this.slowPathIf(misses);
    return this.withoutFloats(new HostSpan(host, size));
  }

  probe(address: I64, length: Input<'i32'>, access: DataAccess): void {
    this.reach(address, length, access);
  }

  raiseIf(condition: I32): void {
    this.slowPathIf(condition);
  }

  /** V8's baseline compiler jumps over a `br_if` that is not taken, but falls into an `if` that is. */
  slowPathIf(condition: I32): void {
    if (condition.constant === 0) return;
    if (condition.constant !== undefined || this.conditionalDepth > 0 || this.hasChanged) throw UNFIT;
    this.code.openIf(condition.isZero());
    this.checks++;
  }

  override loop(): void {
    throw UNFIT;
  }

  jump(target: I64, taken: I32 = this.i32(1), isReturn?: I32): void {
    this.end(isReturn?.constant ? 'return' : 'jump', target, taken);
  }

  call(target: I64, taken: I32 = this.i32(1)): void {
    if (taken.constant === undefined) throw UNFIT;
    this.end('call', target, taken);
  }

  supervisorCall(): void {
    throw UNFIT;
  }

  execute(): void {
    throw UNFIT;
  }

  protected override conditionally<Result>(condition: I32, build: () => Result): Result {
    const depth = condition.constant === undefined ? 1 : 0;
    this.conditionalDepth += depth;
    const result = build();
    this.conditionalDepth -= depth;
    return result;
  }

  /** Floats are mostly just moved, for which integer locals will do. */
  private withoutFloats(span: Span): Span {
    const load = (kind: Scalar, offset?: Input<'i32'>): Value =>
      kind === 'f64' ? span.load('i64', offset).reinterpret() : span.load(kind, offset);
    const store = (kind: Scalar, value: Input<ValueType>, offset?: Input<'i32'>): void => {
      this.hasChanged = true;
      if (kind === 'f64') span.store('i64', (this.constant('f64', value as F64) as F64).reinterpret(), offset);
      else span.store(kind, value as never, offset);
    };
    return { load, store } as Span;
  }

  private end(kind: Ending['kind'], target: I64, taken: I32): void {
    if (taken.constant === 0) return;
    const isCertain = taken.constant !== undefined;
    const relative = target === this.relativeTarget ? relativeFieldOf(this.row.format) : undefined;
    if (!isCertain) this.code.leaveOnStack(taken);
    if (!relative) this.code.leaveOnStack(target);
    this.ending = { kind, isCertain, relative };
  }

  private read(field: Field): I32 {
    if (this.fixed.has(field)) return this.i32(readField(this.bits, field));
    const { fields } =
      Object.values(this.row.format).find((operand) => Object.values(operand.fields).includes(field)) ?? {};
    const isUnused = (field === fields?.base || field === fields?.index) && readField(this.bits, field) === 0;
    // The hole of the lower part has the whole displacement.
    if (isUnused || field === fields?.displacementHigh) return this.i32(0);
    const high = field === fields?.displacement ? fields.displacementHigh : undefined;
    return this.code.hole('i32', this.numberOf(field, high, 1));
  }

  /** With a constant as its index, an access needs no guard. */
  private foldScaling(index: I32): I32 {
    const [number, shift] = index.args as I32[];
    if (index.opcode !== ARITHMETIC.shl.i32 || number.form !== Form.hole || shift.constant === undefined) return index;
    const { field, high, amount } = this.holes[number.immediate as number];
    return high ? index : this.code.hole('i32', this.numberOf(field, undefined, amount << shift.constant));
  }

  private numberOf(field: Field | undefined, high: Field | undefined, amount: number): number {
    return this.holes.push({ field, high, amount }) - 1;
  }
}
