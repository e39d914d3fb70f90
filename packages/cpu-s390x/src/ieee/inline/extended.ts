import type { Builder } from '../../definition/builder.js';
import type { F64, I32, I64, Integer, Value } from '../../ir/value.js';
import { EXTENDED, LONG } from '../binary-format.js';
import type { IntegerFormat } from '../integers.js';
import { Rounding } from '../rounding.js';
import { magnitudeOf, type RoundingFields } from './conversion.js';
import { finishIntegral, finishNearest, requireNearest } from './mode.js';
import type { Wide } from './wide.js';
import * as wide from './wide.js';

// The host has no 128-bit floats, so these work on the bits. They leave all but normal numbers and zeros to the slow path.

export type InlineExtended = (build: Builder, left: Wide, right: Wide) => Wide;

export const SIGN = -(2n ** 63n);
/** The fraction's bits in the left half. */
const HIGH_FRACTION = 48;
const BIAS = EXTENDED.maxExponent;
const SPECIAL_EXPONENT = 2 * BIAS + 1;
/** The bits to spare in 128. */
const SPARE = 128 - EXTENDED.precision;
/** How much wider the exponent field is than a long number's. */
const WIDER = 4;

const magnitude = ({ high, low }: Wide): Wide => ({ high: high.and(~SIGN), low });
const exponentOf = ({ high }: Wide): I32 => high.shrU(HIGH_FRACTION).low().and(SPECIAL_EXPONENT);
const isZero = (value: Wide): I32 => wide.isZero(magnitude(value));

function requireOrdinary(build: Builder, value: Wide): void {
  build.rarely(
    exponentOf(value)
      .sub(1)
      .geU(SPECIAL_EXPONENT - 1),
    () => build.slowPathIf(isZero(value).isZero()),
  );
}

function significandOf(value: Wide): Wide {
  const leadingBit = exponentOf(value).ne(0).zeroExtend().shl(HIGH_FRACTION);
  return { high: value.high.and(2 ** HIGH_FRACTION - 1).or(leadingBit), low: value.low };
}

/** What to add to `kept` so that it is rounded to nearest even, when `rest` is the `count` bits that follow it. */
const roundingCarry = (kept: I64, rest: I64, count: number): I64 =>
  rest
    .add(kept.and(1))
    .add(2n ** BigInt(count - 1) - 1n)
    .shrU(count);

/** Rounds to nearest. `exponent` is the biased one of the leftmost bit of `significand`, which need not be a one. */
function roundAndPack(build: Builder, sign: I64, exponent: I32, significand: Wide): Wide {
  const zeros = wide.leadingZeros(significand);
  const normalized = wide.shiftLeft(significand, zeros);
  // The leading bit adds one to the exponent field, and rounding may add another.
  const field = wide.isZero(significand).select(0, exponent.sub(zeros).sub(1));
  build.slowPathIf(field.geU(SPECIAL_EXPONENT - 2));
  const rest = normalized.low.and(2 ** SPARE - 1);
  finishNearest(build, () => rest.ne(0));
  const kept = wide.shiftRight(normalized, SPARE);
  const { high, low } = wide.addSmall(kept, roundingCarry(kept.low, rest, SPARE));
  return { high: high.add(field.zeroExtend().shl(HIGH_FRACTION)).or(sign), low };
}

export const addExtended: InlineExtended = (build, left, right) => {
  const swaps = wide.isBelow(magnitude(left), magnitude(right));
  const [larger, smaller] = [wide.select(swaps, right, left), wide.select(swaps, left, right)];
  requireOrdinary(build, larger);
  requireOrdinary(build, smaller);
  const [first, unaligned] = [larger, smaller].map((term) => wide.shiftLeft(significandOf(term), SPARE - 1));
  const gap = exponentOf(larger).sub(exponentOf(smaller));
  const shift = gap.lt(127).select(gap, 127);
  const second = wide.withSticky(wide.shiftRight(unaligned, shift), wide.trailingZeros(unaligned).lt(shift));
  const total = wide.select(left.high.xor(right.high).lt(0), wide.subtract(first, second), wide.add(first, second));
  const sign = wide.isZero(total).select(left.high.and(right.high), larger.high).and(SIGN);
  return roundAndPack(build, sign, exponentOf(larger).add(1), total);
};

export const subtractExtended: InlineExtended = (build, left, { high, low }) =>
  addExtended(build, left, { high: high.xor(SIGN), low });

/** Four digits hold a significand, and a column of their products cannot overflow 64 bits. */
const DIGIT = 29;
const DIGIT_MASK = 2 ** DIGIT - 1;

function digitsOf(value: Wide): I64[] {
  const { high, low } = significandOf(value);
  const straddling = wide.shiftRight({ high, low }, 2 * DIGIT).low;
  return [low, low.shrU(DIGIT), straddling, high.shrU(3 * DIGIT - 64)].map((digit) => digit.and(DIGIT_MASK));
}

export const multiplyExtended: InlineExtended = (build, left, right) => {
  requireOrdinary(build, left);
  requireOrdinary(build, right);
  const [leftDigits, rightDigits] = [digitsOf(left), digitsOf(right)];
  const columns: I64[] = [];
  for (let column = 0; column < 7; column++) {
    let sum = column > 0 ? columns[column - 1].shrU(DIGIT) : build.i64(0);
    for (const [place, digit] of leftDigits.entries()) {
      if (rightDigits[column - place]) sum = sum.add(digit.mul(rightDigits[column - place]));
    }
    columns.push(sum);
  }
  // The product has 226 bits. Keep the leftmost 128, which start 11 bits into its fourth digit.
  const [d0, d1, d2, d3, d4, d5] = columns.map((column) => column.and(DIGIT_MASK));
  const kept = { high: columns[6].shl(12).or(d5.shrU(17)), low: d5.shl(47).or(d4.shl(18)).or(d3.shrU(11)) };
  const product = wide.withSticky(kept, d0.or(d1).or(d2).or(d3.and(0x7ff)).ne(0));
  const exponent = exponentOf(left)
    .add(exponentOf(right))
    .sub(BIAS - 1);
  return roundAndPack(build, left.high.xor(right.high).and(SIGN), exponent, product);
};

/** Long division. Each digit is estimated in floating point, never too high, and the next makes up what it lacks. */
export const divideExtended: InlineExtended = (build, left, right) => {
  requireOrdinary(build, left);
  build.slowPathIf(
    exponentOf(right)
      .sub(1)
      .geU(SPECIAL_EXPONENT - 1),
  );
  const estimate = (value: Wide): F64 => wide.shiftRight(value, 52).low.convert('f64');
  const divisor = significandOf(right);
  const reciprocal = build.constant('f64', 2 ** DIGIT * (1 - 2 ** -40)).div(estimate(divisor));
  let remainder = significandOf(left);
  let quotient: Wide = { high: build.i64(0), low: build.i64(0) };
  for (let step = 0; step < 4; step++) {
    const digit = estimate(remainder).mul(reciprocal).convert('i64');
    remainder = wide.subtract(wide.shiftLeft(remainder, DIGIT), wide.multiplySmall(divisor, digit));
    quotient = wide.addSmall(wide.shiftLeft(quotient, DIGIT), digit);
  }
  const isSettled = wide.isBelow(remainder, divisor);
  quotient = wide.addSmall(quotient, isSettled.isZero().zeroExtend());
  remainder = wide.select(isSettled, remainder, wide.subtract(remainder, divisor));
  const exponent = exponentOf(left)
    .sub(exponentOf(right))
    .add(BIAS + 127 - 4 * DIGIT);
  const sticky = wide.withSticky(quotient, wide.isZero(remainder).isZero());
  return roundAndPack(build, left.high.xor(right.high).and(SIGN), exponent, sticky);
};

/** The left half, whose last bit also stands for the right half. It has the number's class. */
export const condensed = ({ high, low }: Wide): I64 => high.or(low.ne(0).zeroExtend());

export const isExtendedNaN = (value: Wide): I32 => condensed(magnitude(value)).gt(EXTENDED.infinity >> 64n);

/** 0 zero, 1 negative, 2 positive, for anything but a NaN. */
export const signCode = (value: Wide): I32 => isZero(value).select(0, value.high.lt(0).select(1, 2));

/** 0 equal, 1 low, 2 high. */
export function compareExtended(build: Builder, left: Wide, right: Wide): I32 {
  build.slowPathIf(isExtendedNaN(left).or(isExtendedNaN(right)));
  const middle = { high: build.i64(SIGN), low: build.i64(0) };
  const [first, second] = [left, right].map((value) =>
    wide.select(value.high.lt(0), wide.subtract(middle, magnitude(value)), { ...value, high: value.high.or(SIGN) }),
  );
  return wide.isBelow(second, first).shl(1).or(wide.isBelow(first, second));
}

const rebias = BigInt(BIAS - LONG.maxExponent);

export function extendLong(build: Builder, value: F64): Wide {
  const bits = value.reinterpret();
  const size = bits.and(~SIGN);
  build.rarely(size.sub(LONG.leastNormal).geU(LONG.infinity - LONG.leastNormal), () => build.slowPathIf(size.ne(0)));
  const high = size.isZero().select(0, size.shrU(WIDER).add(rebias << BigInt(HIGH_FRACTION)));
  return { high: high.or(bits.and(SIGN)), low: bits.shl(64 - WIDER) };
}

export function roundToLong(build: Builder, value: Wide, { mask, controls }: RoundingFields): F64 {
  requireNearest(build, mask);
  const isOutOfRange = exponentOf(value)
    .sub(rebias + 1n)
    .geU(2 * LONG.maxExponent - 1);
  build.rarely(isOutOfRange, () => build.slowPathIf(isZero(value).isZero()));
  const rest = value.low.and(2n ** BigInt(64 - WIDER) - 1n);
  finishNearest(build, () => rest.ne(0), controls);
  const kept = wide.shiftLeft(value, WIDER).high.sub(rebias << LONG.fractionBits);
  const size = isOutOfRange.select(0, kept.add(roundingCarry(kept, rest, 64 - WIDER)));
  return size.or(value.high.and(SIGN)).reinterpret();
}

export function extendInteger(
  build: Builder,
  from: IntegerFormat,
  integer: Value<Integer>,
  { mask }: RoundingFields,
): Wide {
  requireNearest(build, mask);
  const sign = from.sign === 'signed' ? integer.signExtend().and(SIGN) : build.i64(0);
  const high = magnitudeOf(integer, from.sign).zeroExtend();
  return roundAndPack(build, sign, build.i32(BIAS + 63), { high, low: build.i64(0) });
}

/** Only rounding toward zero, as C does, stays in line. */
export function truncateExtended(
  build: Builder,
  to: IntegerFormat,
  value: Wide,
  { mask, controls }: RoundingFields,
): Value<Integer> {
  const isSigned = to.sign === 'signed';
  const power = exponentOf(value).sub(BIAS);
  const isTooLarge = power.ge(isSigned ? to.width - 1 : to.width);
  build.slowPathIf(
    mask
      .ne(Rounding.towardZero)
      .or(isTooLarge)
      .or(isSigned ? 0 : value.high.lt(0)),
  );
  const significand = significandOf(value);
  const shift = power.lt(0).select(127, build.i32(EXTENDED.precision - 1).sub(power));
  finishIntegral(build, () => wide.trailingZeros(significand).lt(shift), controls);
  const fill = value.high.shrS(63);
  const integer = wide.shiftRight(significand, shift).low.xor(fill).sub(fill);
  return to.width === 32 ? integer.low() : integer;
}
