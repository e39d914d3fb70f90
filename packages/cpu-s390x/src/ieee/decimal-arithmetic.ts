import {
  DEFAULT_NAN,
  type Decimal,
  type DecimalFormat,
  digitCount,
  finite,
  infinity,
  isNotANumber,
  isZero,
  leadingExponent,
  tenTo,
} from './decimal-format.js';
import { round, roundToDigits, roundToUnits, withoutZeros } from './decimal-rounding.js';
import { Exception } from './fpc.js';
import { Rounding, type RoundingMode } from './rounding.js';
import type { FloatStatus } from './status.js';

export type DecimalOperation = (format: DecimalFormat, left: Decimal, right: Decimal, status: FloatStatus) => Decimal;

function invalid(status: FloatStatus): Decimal {
  status.signal(Exception.invalid);
  return DEFAULT_NAN;
}

/** The first signaling NaN made quiet, or else the first quiet one, if there is any. */
function propagateNaN(status: FloatStatus, ...operands: Decimal[]): Decimal | undefined {
  const signaling = operands.find(({ kind }) => kind === 'signalingNaN');
  if (!signaling) return operands.find(isNotANumber);
  status.signal(Exception.invalid);
  return { ...signaling, kind: 'quietNaN' };
}

/** What an operation makes of a lone operand that it leaves alone: a NaN is quiet, and an infinity has no payload. */
export function passThrough(value: Decimal, status: FloatStatus): Decimal {
  return value.kind === 'infinity' ? infinity(value.negative) : (propagateNaN(status, value) ?? value);
}

const isInfinite = ({ kind }: Decimal): boolean => kind === 'infinity';
const negated = (value: Decimal): Decimal => (isNotANumber(value) ? value : { ...value, negative: !value.negative });
const signedCoefficient = ({ negative, coefficient }: Decimal): bigint => (negative ? -coefficient : coefficient);

/** Further apart than this, the smaller term of a sum matters only by its sign. */
const NEGLIGIBLE_GAP = 80;

function exactSum(one: Decimal, other: Decimal, rounding: RoundingMode): Decimal {
  const [high, low] = one.exponent >= other.exponent ? [one, other] : [other, one];
  const gap = Math.min(high.exponent - low.exponent, NEGLIGIBLE_GAP);
  const sum = signedCoefficient(high) * tenTo(gap) + signedCoefficient(low);
  const isZeroNegative = high.negative === low.negative ? high.negative : rounding === Rounding.down;
  return finite(
    sum === 0n ? isZeroNegative : sum < 0n,
    sum < 0n ? -sum : sum,
    isZero(high) ? low.exponent : high.exponent - gap,
  );
}

export const add: DecimalOperation = (format, left, right, status) => {
  const nan = propagateNaN(status, left, right);
  if (nan) return nan;
  if (isInfinite(left) && isInfinite(right) && left.negative !== right.negative) return invalid(status);
  if (isInfinite(left) || isInfinite(right)) return infinity((isInfinite(left) ? left : right).negative);
  return round(format, exactSum(left, right, status.rounding), status);
};

export const subtract: DecimalOperation = (format, left, right, status) => add(format, left, negated(right), status);

export const multiply: DecimalOperation = (format, left, right, status) => {
  const nan = propagateNaN(status, left, right);
  if (nan) return nan;
  const negative = left.negative !== right.negative;
  if (isInfinite(left) || isInfinite(right))
    return isZero(left) || isZero(right) ? invalid(status) : infinity(negative);
  return round(format, finite(negative, left.coefficient * right.coefficient, left.exponent + right.exponent), status);
};

export const divide: DecimalOperation = (format, left, right, status) => {
  const nan = propagateNaN(status, left, right);
  if (nan) return nan;
  const negative = left.negative !== right.negative;
  if (isInfinite(left)) return isInfinite(right) ? invalid(status) : infinity(negative);
  if (isInfinite(right)) return finite(negative, 0n, format.leastExponent);
  if (isZero(right)) {
    if (isZero(left)) return invalid(status);
    status.signal(Exception.divideByZero);
    return infinity(negative);
  }
  const preferred = left.exponent - right.exponent;
  const shift = format.precision + 1 + digitCount(right.coefficient) - digitCount(left.coefficient);
  const widened = left.coefficient * tenTo(shift);
  const quotient = widened / right.coefficient;
  // One more digit stands for all that follow.
  const value =
    quotient * right.coefficient === widened
      ? withoutZeros(finite(negative, quotient, preferred - shift), preferred)
      : finite(negative, quotient * 10n + 1n, preferred - shift - 1);
  return round(format, value, status, { preferred });
};

/** 0 equal, 1 low, 2 high, 3 unordered. A `signaling` comparison finds a quiet NaN invalid too. */
export function compare(left: Decimal, right: Decimal, status: FloatStatus, signaling: boolean): number {
  if (propagateNaN(status, left, right)) {
    if (signaling) status.signal(Exception.invalid);
    return 3;
  }
  const rank = (value: Decimal): number => (isInfinite(value) ? (value.negative ? -1 : 1) : 0);
  if (isInfinite(left) || isInfinite(right)) return [1, 0, 2][Math.sign(rank(left) - rank(right)) + 1];
  const difference = exactSum(left, negated(right), status.rounding);
  return isZero(difference) ? 0 : difference.negative ? 1 : 2;
}

function withExponent(value: Decimal, exponent: number, status: FloatStatus): Decimal {
  const { units, inexact, incremented } = roundToUnits(value, exponent, status.rounding);
  if (inexact) status.signalInexact(incremented);
  if (exponent !== value.exponent) status.signal(Exception.quantum);
  return finite(value.negative, units, exponent);
}

/** `value` with the exponent of `pattern`. It never underflows. */
export const quantize: DecimalOperation = (format, pattern, value, status) => {
  const nan = propagateNaN(status, pattern, value);
  if (nan) return nan;
  if (isInfinite(pattern) && isInfinite(value)) return infinity(value.negative);
  if (isInfinite(pattern) || isInfinite(value)) return invalid(status);
  const fits = isZero(value) || leadingExponent(value) - pattern.exponent < format.precision;
  return fits ? withExponent(value, pattern.exponent, status) : invalid(status);
};

export function roundToIntegral(value: Decimal, status: FloatStatus): Decimal {
  return value.kind === 'finite' && value.exponent < 0 ? withExponent(value, 0, status) : passThrough(value, status);
}

/** `value` with at most `digits` significant digits; 0 asks for no change. */
export function reround(format: DecimalFormat, value: Decimal, digits: number, status: FloatStatus): Decimal {
  if (value.kind !== 'finite' || digits === 0 || digitCount(value.coefficient) <= digits)
    return passThrough(value, status);
  const { value: result, inexact, incremented } = roundToDigits(value, digits, status.rounding);
  if (result.exponent > format.greatestExponent) return invalid(status);
  if (inexact) status.signalInexact(incremented);
  status.signal(Exception.quantum);
  return result;
}
