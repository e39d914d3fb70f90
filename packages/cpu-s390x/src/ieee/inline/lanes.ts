import type { Builder } from '../../definition/builder.js';
import { MachineOpcode } from '../../ir/opcodes.js';
import { simd } from '../../ir/simd.js';
import type { F32, F64, Float, I32, Integer, V128, Value } from '../../ir/value.js';
import { type BinaryFormat, LONG, SHORT } from '../binary-format.js';
import { hostMultiplyAdd } from './host-fused.js';

export type FloatShape = Float | 'f32x4' | 'f64x2';
/** 0 or 1 for a scalar; for a vector, all zeros or all ones in each lane. */
export type Truth = Value;

type Binary = (left: Value, right: Value) => Value;
type Unary = 'abs' | 'neg' | 'ceil' | 'floor' | 'trunc' | 'nearest' | 'sqrt';

/** The host's floating-point operations on one scalar or on every lane of a vector, so that code serves both. */
export interface Lanes extends Readonly<Record<'add' | 'sub' | 'mul' | 'div' | 'eq' | 'ne' | 'lt', Binary>> {
  readonly build: Builder;
  readonly shape: FloatShape;
  readonly format: BinaryFormat;
  readonly constant: (value: number) => Value;
  readonly unary: (name: Unary, value: Value) => Value;
  readonly copysign: Binary;
  /** Only in machine code, or if `hostFusesMultiplyAdd()`. */
  readonly fused: (left: Value, right: Value, addend: Value) => Value;
  /** Infinite, not a number, or no greater in magnitude than about the least normal number. */
  readonly isExtreme: (value: Value) => Truth;
  /** Whether only the leftmost `count` bits of the significand can be ones. */
  readonly isShort: (value: Value, count: number) => Truth;
  readonly and: Binary;
  readonly or: Binary;
  readonly not: (truth: Truth) => Truth;
  readonly any: (truth: Truth) => I32;
}

export function lanesOf(build: Builder, shape: FloatShape): Lanes {
  return shape === 'f32' || shape === 'f64' ? scalarLanes(build, shape) : vectorLanes(build, shape);
}

function scalarLanes(build: Builder, shape: Float): Lanes {
  const [format, vector] = shape === 'f32' ? [SHORT, 'f32x4' as const] : [LONG, 'f64x2' as const];
  const bitsOf = (value: Value): Value<Integer> => (value as Value<Float>).reinterpret();
  return {
    build,
    shape,
    format,
    constant: (value) => build.constant(shape, value),
    add: (left, right) => left.add(right),
    sub: (left, right) => left.sub(right),
    mul: (left, right) => left.mul(right),
    div: (left, right) => left.div(right),
    eq: (left, right) => left.eq(right),
    ne: (left, right) => left.ne(right),
    lt: (left, right) => left.lt(right),
    unary: (name, value) => value.float(name),
    copysign: (value, sign) => value.float('copysign', sign),
    fused(...operands) {
      if (build.code.forMachineCode) return build.code.pure(shape, MachineOpcode.multiplyAdd, operands);
      const splats = operands.map((operand) => simd.splat(vector, operand as Value<Float>));
      return simd.extract(vector, hostMultiplyAdd(vector, splats), 0);
    },
    isExtreme(value) {
      const leftWord = shape === 'f32' ? (value as F32).reinterpret() : (value as F64).reinterpret().high();
      const exponentUnit = 2 ** (format.precision + 32 - format.width);
      return leftWord
        .shl(1)
        .sub(exponentUnit + 2)
        .geU(-2 * exponentUnit - 2);
    },
    isShort: (value, count) =>
      bitsOf(value)
        .shl(format.width - format.precision + count)
        .isZero(),
    and: (left, right) => left.and(right),
    or: (left, right) => left.or(right),
    not: (truth) => (truth as I32).isZero(),
    any: (truth) => truth as I32,
  };
}

function vectorLanes(build: Builder, shape: 'f32x4' | 'f64x2'): Lanes {
  const [format, scalar, integers] =
    shape === 'f32x4' ? ([SHORT, 'f32', 'i32x4'] as const) : ([LONG, 'f64', 'i64x2'] as const);
  const binary =
    (name: Parameters<typeof simd.binary>[0]): Binary =>
    (left, right) =>
      simd.binary(name, left as V128, right as V128);
  const constant = (value: number): V128 => simd.splat(shape, build.constant(scalar, value));
  const unary = (name: Unary, value: Value): V128 => simd.unary(`${shape}.${name}`, value as V128);
  const not = (truth: Truth): V128 => simd.unary('v128.not', truth as V128);
  const [and, lt] = [binary('v128.and'), binary(`${shape}.lt`)];
  return {
    build,
    shape,
    format,
    constant,
    add: binary(`${shape}.add`),
    sub: binary(`${shape}.sub`),
    mul: binary(`${shape}.mul`),
    div: binary(`${shape}.div`),
    eq: binary(`${shape}.eq`),
    ne: binary(`${shape}.ne`),
    lt,
    unary,
    copysign: (value, sign) => simd.bitselect(sign as V128, value as V128, constant(-0)),
    fused: (...operands) => hostMultiplyAdd(shape, operands as V128[]),
    isExtreme(value) {
      const magnitude = unary('abs', value);
      const leastNormal = constant(2 ** (1 - format.maxExponent));
      return not(and(lt(leastNormal, magnitude), lt(magnitude, constant(Number.POSITIVE_INFINITY))));
    },
    isShort(value, count) {
      const rest = simd.shift(`${integers}.shl`, value as V128, format.width - format.precision + count);
      return simd.binary(`${integers}.eq`, rest, 0);
    },
    and,
    or: binary('v128.or'),
    not,
    any: (truth) => simd.test('v128.any_true', truth as V128),
  };
}
