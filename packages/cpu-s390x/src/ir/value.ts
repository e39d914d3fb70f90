import type { ValueType } from '@emu390/core/wasm';
import { ARITHMETIC, type Arithmetic, CONVERSIONS, OPPOSITE_COMPARISONS, REINTERPRETATIONS } from './arithmetic.js';
import type { Code } from './code.js';
import { Form, type Node } from './node.js';
import { Opcode } from './opcodes.js';

export type Integer = 'i32' | 'i64';
export type Float = 'f32' | 'f64';
export type I32 = Value<'i32'>;
export type I64 = Value<'i64'>;
export type F32 = Value<'f32'>;
export type F64 = Value<'f64'>;
export type V128 = Value<'v128'>;
/** A value, or a constant that takes the type it is used with. */
export type Input<Type extends ValueType> = Value<Type> | number | bigint;

type Same<Type extends ValueType> = Input<NoInfer<Type>>;
type Twin<Type> = Type extends keyof typeof REINTERPRETATIONS ? (typeof REINTERPRETATIONS)[Type]['type'] : never;

const { add, sub, mul, and, or, xor, shl, shrS, shrU, rotl } = ARITHMETIC;

/**
 * What an instruction computes with. Methods are WebAssembly's operations: signed unless they end in `U`, with shift
 * counts taken modulo the width, and comparisons giving 0 or 1. Constants fold, and what nothing uses is dropped.
 */
export class Value<Type extends ValueType = ValueType> implements Node {
  // These are only declared, because initialising class fields would take a good part of all time spent translating.
  declare readonly type: Type;
  /** @internal */
  declare readonly code: Code;
  /** @internal */
  declare readonly form: Form;
  /** @internal */
  declare readonly opcode: number;
  /** @internal */
  declare readonly args: readonly Node[];
  /** @internal */
  declare immediate: number | bigint;
  /** @internal */
  declare extra: Node['extra'];
  /** @internal */
  declare uses: number;
  /** @internal */
  declare local: number;

  /** @internal */
  constructor(code: Code, form: Form, type: Type, opcode: number, args: readonly Node[], immediate: number | bigint) {
    this.type = type;
    this.code = code;
    this.form = form;
    this.opcode = opcode;
    this.args = args;
    this.immediate = immediate;
    this.extra = undefined;
    this.uses = 0;
    this.local = -1;
  }

  /** The signed value of a constant (rounded beyond 2^53). Fields are constant in the JIT, not in the interpreter. */
  get constant(): number | undefined {
    if (this.form !== Form.constant) return undefined;
    return typeof this.immediate === 'number' ? this.immediate : Number(this.immediate);
  }

  add(other: Same<Type>): Value<Type> {
    return this.binary(add, other);
  }

  sub(other: Same<Type>): Value<Type> {
    return this.binary(sub, other);
  }

  mul(other: Same<Type>): Value<Type> {
    return this.binary(mul, other);
  }

  /** Rule out an integer divisor of zero, and overflow, first. */
  div(other: Same<Type>): Value<Type> {
    return this.divide(ARITHMETIC.div, other);
  }

  divU(other: Same<Type>): Value<Type> {
    return this.divide(ARITHMETIC.divU, other);
  }

  rem(other: Same<Type>): Value<Type> {
    return this.divide(ARITHMETIC.rem, other);
  }

  remU(other: Same<Type>): Value<Type> {
    return this.divide(ARITHMETIC.remU, other);
  }

  and(other: Same<Type>): Value<Type> {
    return this.binary(and, other);
  }

  or(other: Same<Type>): Value<Type> {
    return this.binary(or, other);
  }

  xor(other: Same<Type>): Value<Type> {
    return this.binary(xor, other);
  }

  /** Inverts every bit. For a truth value use {@link isZero}. */
  not(): Value<Type> {
    return this.binary(xor, -1);
  }

  shl(count: Input<Integer>): Value<Type> {
    return this.shift(shl, count);
  }

  shrS(count: Input<Integer>): Value<Type> {
    return this.shift(shrS, count);
  }

  shrU(count: Input<Integer>): Value<Type> {
    return this.shift(shrU, count);
  }

  rotl(count: Input<Integer>): Value<Type> {
    return this.shift(rotl, count);
  }

  eq(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.eq, other);
  }

  ne(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.ne, other);
  }

  lt(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.lt, other);
  }

  ltU(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.ltU, other);
  }

  gt(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.gt, other);
  }

  gtU(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.gtU, other);
  }

  le(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.le, other);
  }

  leU(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.leU, other);
  }

  ge(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.ge, other);
  }

  geU(other: Same<Type>): I32 {
    return this.compare(ARITHMETIC.geU, other);
  }

  isZero(this: Value<Integer>): I32 {
    if (this.form === Form.constant) return this.code.i32(this.constant === 0 ? 1 : 0);
    const opposite = OPPOSITE_COMPARISONS.get(this.opcode);
    if (opposite) return this.code.pure('i32', opposite, this.args);
    return this.code.pure('i32', this.type === 'i32' ? Opcode.i32Eqz : Opcode.i64Eqz, [this]);
  }

  /** `ifTrue` if this is not zero, else `ifFalse`. Both are computed. Two plain numbers give an `i32`. */
  select<Result extends ValueType = 'i32'>(this: I32, ifTrue: Input<Result>, ifFalse: Input<Result>): Value<Result> {
    const type = (
      typeof ifTrue === 'object' ? ifTrue.type : typeof ifFalse === 'object' ? ifFalse.type : 'i32'
    ) as Result;
    const { code } = this;
    if (this.form === Form.constant) return code.input(type, this.immediate ? ifTrue : ifFalse);
    return code.pure(type, Opcode.select, [code.input(type, ifTrue), code.input(type, ifFalse), this]);
  }

  /** An integer operation with one operand. */
  unary(name: 'clz' | 'ctz' | 'popcnt' | 'signExtend8' | 'signExtend16'): Value<Type> {
    const operation = ARITHMETIC[name];
    return this.folded(operation, this, this.type) ?? this.code.pure(this.type, this.opcodeOf(operation), [this]);
  }

  /** A floating-point operation of the host. The bits of a NaN that comes out of arithmetic are not defined. */
  float(name: 'abs' | 'neg' | 'ceil' | 'floor' | 'trunc' | 'nearest' | 'sqrt'): Value<Type>;
  float(name: 'min' | 'max' | 'copysign', other: Same<Type>): Value<Type>;
  float(name: keyof typeof ARITHMETIC, other?: Same<Type>): Value<Type> {
    const args = other === undefined ? [this] : [this, this.code.input(this.type, other)];
    return this.code.pure(this.type, this.opcodeOf(ARITHMETIC[name]), args);
  }

  /** The low 32 bits. */
  low(this: Value<Integer>): I32 {
    if (this.type === 'i32') return this as I32;
    if (this.form === Form.constant) return this.code.i32(this.immediate);
    if (this.opcode === Opcode.extendSigned || this.opcode === Opcode.extendUnsigned) return this.args[0] as I32;
    return this.code.pure('i32', Opcode.wrap, [this]);
  }

  high(this: I64): I32 {
    return this.shrU(32).low();
  }

  signExtend(this: Value<Integer>): I64 {
    if (this.type === 'i64') return this as I64;
    if (this.form === Form.constant) return this.code.i64(this.immediate);
    return this.code.pure('i64', Opcode.extendSigned, [this]);
  }

  zeroExtend(this: Value<Integer>): I64 {
    if (this.type === 'i64') return this as I64;
    if (this.form === Form.constant) return this.code.i64(Number(this.immediate) >>> 0);
    return this.code.pure('i64', Opcode.extendUnsigned, [this]);
  }

  /** The same bits as a float if this is an integer, and as an integer if this is a float. */
  reinterpret(): Value<Twin<Type>> {
    const { type, opcode } = REINTERPRETATIONS[this.type as Integer | Float];
    if (this.opcode === REINTERPRETATIONS[type].opcode) return this.args[0] as Value<Twin<Type>>;
    return this.code.pure(type as Twin<Type>, opcode, [this]);
  }

  /** Between integer and float, or float and float. To an integer it truncates and saturates, else rounds to nearest. */
  convert<Result extends Integer | Float>(type: Result, sign: 'signed' | 'unsigned' = 'signed'): Value<Result> {
    if ((type as ValueType) === this.type) return this as Value as Value<Result>;
    const signed = CONVERSIONS[type][this.type];
    if (signed !== undefined) return this.code.pure(type, signed + (sign === 'signed' ? 0 : 1), [this]);
    if (this.isInteger) throw new TypeError('use low, signExtend or zeroExtend between integers');
    return this.code.pure(type, type === 'f32' ? Opcode.demote : Opcode.promote, [this]);
  }

  private get isInteger(): boolean {
    return this.type === 'i32' || this.type === 'i64';
  }

  private opcodeOf(operation: Arithmetic): number {
    const { type } = this;
    const opcode = type === 'i64' ? operation.i64 : type === 'i32' ? operation.i32 : operation[type as Float];
    if (!opcode) throw new TypeError(`${this.type} does not have this operation`);
    return opcode;
  }

  private folded<Result extends ValueType>(
    operation: Arithmetic,
    right: Node,
    type: Result,
  ): Value<Result> | undefined {
    if (this.form !== Form.constant || right.form !== Form.constant || !this.isInteger) return undefined;
    const result =
      this.type === 'i32'
        ? operation.fold32?.(this.immediate as number, right.immediate as number)
        : fold64(operation, this.immediate, right.immediate);
    return result === undefined ? undefined : this.code.input(type, typeof result === 'boolean' ? +result : result);
  }

  private compare(operation: Arithmetic, other: Input<Type>): I32 {
    const right = this.code.input(this.type, other);
    return this.folded(operation, right, 'i32') ?? this.code.pure('i32', this.opcodeOf(operation), [this, right]);
  }

  private shift(operation: Arithmetic, count: Input<Integer>): Value<Type> {
    if (typeof count !== 'object') return this.binary(operation, count);
    return this.binary(operation, (this.type === 'i64' ? count.zeroExtend() : count.low()) as Value<Type>);
  }

  /** An integer division can trap, so it must stay behind the test that guards it. */
  private divide(operation: Arithmetic, other: Input<Type>): Value<Type> {
    const args = [this, this.code.input(this.type, other)];
    return this.code.node(this.isInteger ? Form.pinned : Form.pure, this.type, this.opcodeOf(operation), args);
  }

  private binary(operation: Arithmetic, other: Input<Type>): Value<Type> {
    const right = this.code.input(this.type, other);
    if (this.isInteger) {
      const simpler =
        right.form === Form.constant
          ? (this.folded(operation, right, this.type) ?? this.withConstant(operation, right))
          : this.form === Form.constant && isCommutative(operation) && right.binary(operation, this);
      if (simpler) return simpler;
      const distance = operation === sub && this.distanceFrom(right);
      if (distance) return distance;
    }
    return this.code.pure(this.type, this.opcodeOf(operation), [this, right]);
  }

  /** The difference of two sums with one base, such as the addresses of two fields of a structure, is a constant. */
  private distanceFrom(other: Value<Type>): Value<Type> | undefined {
    const split = (value: Value<Type>): readonly Node[] =>
      value.opcode === this.opcodeOf(add) && value.args[1].form === Form.constant
        ? value.args
        : [value, this.code.input(this.type, 0)];
    const [[base, offset], [otherBase, otherOffset]] = [split(this), split(other)];
    return base === otherBase ? (offset as Value<Type>).sub(otherOffset as Value<Type>) : undefined;
  }

  /** A rotation of which `mask` keeps only one side is a shift, which V8's baseline compiler does without a call. */
  private asShift(mask: Value<Type>): Value<Type> | undefined {
    const source = this.args[0] as Value<Type>;
    const count = Number(BigInt(this.args[1].immediate) & 63n);
    const wrapped = (1n << BigInt(count)) - 1n;
    const kept = BigInt(mask.immediate);
    if ((kept & wrapped) === 0n) return source.shl(count).and(mask);
    return (kept & ~wrapped) === 0n ? source.shrU(64 - count).and(mask) : undefined;
  }

  private withConstant(operation: Arithmetic, right: Value<Type>): Value<Type> | undefined {
    const constant = right.constant;
    if (constant === 0) return operation === and || operation === mul ? right : this;
    if ((constant === -1 && operation === and) || (constant === 1 && operation === mul)) return this;
    if (operation === and && this.opcode === rotl.i64 && this.args[1].form === Form.constant)
      return this.asShift(right);
    if (operation === sub) return this.binary(add, -right.immediate);
    // Keeping sums as one base plus one constant is what lets accesses share a TLB check.
    if (operation === add && this.opcode === this.opcodeOf(add) && this.args[1].form === Form.constant) {
      return (this.args[0] as Value<Type>).binary(add, right.binary(add, this.args[1] as Value<Type>));
    }
    return undefined;
  }
}

function fold64(
  operation: Arithmetic,
  left: number | bigint,
  right: number | bigint,
): number | bigint | boolean | undefined {
  // Nearly all folding is address arithmetic, which needs no BigInt.
  if (typeof left === 'number' && typeof right === 'number') {
    const result = operation === add ? left + right : operation === shl && right === 1 ? left * 2 : Number.NaN;
    if (Number.isSafeInteger(result)) return result;
  }
  return operation.fold64?.(BigInt(left), BigInt(right));
}

function isCommutative(operation: Arithmetic): boolean {
  return operation === add || operation === and || operation === or || operation === xor || operation === mul;
}
