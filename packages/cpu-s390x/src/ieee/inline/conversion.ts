import type { Builder } from '../../definition/builder.js';
import type { F32, F64, Float, I32, Integer, Value } from '../../ir/value.js';
import type { IntegerFormat } from '../integers.js';
import { Rounding } from '../rounding.js';
import type { Lanes } from './lanes.js';
import { finishIntegral, finishNearest, requireNearest, roundingOf } from './mode.js';

// Like the arithmetic, these set the inexact flag or take the slow path. Some take several scalars at once, for the
// elements of a vector, because none may change the FPC until all have passed their tests.

/** An instruction's rounding mask, and the field with its bit that suppresses the inexact exception. */
export interface RoundingFields {
  readonly mask: I32;
  readonly controls: I32;
}

const HOST_ROUNDINGS = [
  [Rounding.towardZero, 'trunc'],
  [Rounding.nearestEven, 'nearest'],
  [Rounding.down, 'floor'],
  [Rounding.up, 'ceil'],
] as const;

const anyOf = (truths: readonly I32[]): I32 => truths.reduce((one, other) => one.or(other));

function toWhole(lanes: Lanes, value: Value, rounding: I32, tried = 0): Value {
  const { build, format, unary, add, copysign, constant } = lanes;
  if (tried === HOST_ROUNDINGS.length) {
    build.slowPathIf(rounding.ne(Rounding.nearestAway));
    // Adding a whole half would carry the number just below a half up to one.
    return unary('trunc', add(value, copysign(constant(0.5 - 2 ** -(format.precision + 1)), value)));
  }
  const [mode, name] = HOST_ROUNDINGS[tried];
  return build.choose(
    rounding.eq(mode),
    () => unary(name, value),
    () => toWhole(lanes, value, rounding, tried + 1),
  );
}

export function inlineRoundToIntegral(lanes: Lanes, value: Value, { mask, controls }: RoundingFields): Value {
  const { build, any, ne } = lanes;
  build.slowPathIf(any(ne(value, value)));
  const whole = toWhole(lanes, value, roundingOf(build, mask));
  finishIntegral(build, () => any(ne(whole, value)), controls);
  return whole;
}

/** `lanes` must be scalar. */
export function inlineToIntegers(
  lanes: Lanes,
  to: IntegerFormat,
  values: readonly Value[],
  { mask, controls }: RoundingFields,
): Value<Integer>[] {
  const { build } = lanes;
  const rounding = roundingOf(build, mask);
  const wholes = values.map((value) => toWhole(lanes, value, rounding));
  // The host's conversion truncates by itself.
  const sources = rounding.constant === Rounding.towardZero ? values : wholes;
  const limit = Number(to.greatest + 1n);
  for (const source of sources) {
    const fits = to.sign === 'signed' ? source.float('abs').lt(limit) : source.gt(-1).and(source.lt(limit));
    build.slowPathIf(fits.isZero());
  }
  finishIntegral(build, () => anyOf(wholes.map((whole, index) => whole.ne(values[index]))), controls);
  return sources.map((source) => source.convert(`i${to.width}`, to.sign));
}

export function magnitudeOf(integer: Value<Integer>, sign: IntegerFormat['sign']): Value<Integer> {
  if (sign === 'unsigned') return integer;
  const fill = integer.shrS(-1);
  return integer.xor(fill).sub(fill);
}

/** `lanes` must be scalar. */
export function inlineFromIntegers(
  { build, format, shape }: Lanes,
  from: IntegerFormat,
  integers: readonly Value<Integer>[],
  { mask, controls }: RoundingFields,
): Value[] {
  requireNearest(build, mask);
  const hasTooManyBits = (integer: Value<Integer>): I32 => {
    const magnitude = magnitudeOf(integer, from.sign);
    return magnitude
      .unary('clz')
      .add(magnitude.unary('ctz'))
      .lt(from.width - format.precision);
  };
  if (from.width > format.precision) finishNearest(build, () => anyOf(integers.map(hasTooManyBits)), controls);
  return integers.map((integer) => integer.convert(shape as Float, from.sign));
}

export function inlineLengthen(build: Builder, value: F32): F64 {
  build.slowPathIf(value.ne(value));
  return value.convert('f64');
}

/** `lanes` are those of a short scalar. */
export function inlineShorten(
  { build, isExtreme }: Lanes,
  values: readonly F64[],
  { mask, controls }: RoundingFields,
): F32[] {
  requireNearest(build, mask);
  const results = values.map((value) => value.convert('f32'));
  const isInexact = (result: F32, index: number): I32 => result.convert('f64').ne(values[index]);
  for (const [index, result] of results.entries()) {
    build.rarely(isExtreme(result) as I32, () => build.slowPathIf(isInexact(result, index)));
  }
  finishNearest(build, () => anyOf(results.map(isInexact)), controls);
  return results;
}
