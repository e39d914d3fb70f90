import {
  type Decimal,
  type DecimalFormat,
  digitCount,
  finite,
  infinity,
  leadingExponent,
  tenTo,
} from './decimal-format.js';
import { Exception } from './fpc.js';
import { order, overflowsToInfinity, type Rounded, type RoundingMode, roundsAway } from './rounding.js';
import type { FloatStatus } from './status.js';

/** The magnitude of `value` as a whole number of units of ten to the `unitExponent`. */
export function roundToUnits(value: Decimal, unitExponent: number, mode: RoundingMode): Rounded {
  const { negative, coefficient, exponent } = value;
  if (coefficient === 0n) return { units: 0n, inexact: false, incremented: false };
  if (exponent >= unitExponent)
    return { units: coefficient * tenTo(exponent - unitExponent), inexact: false, incremented: false };
  const unit = tenTo(Math.min(unitExponent - exponent, digitCount(coefficient) + 1));
  const [units, lost] = [coefficient / unit, coefficient % unit];
  const incremented = lost > 0n && roundsAway(mode, negative, Number(units % 10n), order(2n * lost, unit));
  return { units: incremented ? units + 1n : units, inexact: lost > 0n, incremented };
}

export interface RoundedDecimal extends Omit<Rounded, 'units'> {
  readonly value: Decimal;
}

/** `value` with at most `digits` digits, and none below `leastExponent`. */
export function roundToDigits(
  value: Decimal,
  digits: number,
  mode: RoundingMode,
  leastExponent = value.exponent,
): RoundedDecimal {
  const exponent = Math.max(value.exponent, leadingExponent(value) - digits + 1, leastExponent);
  const { units, inexact, incremented } = roundToUnits(value, exponent, mode);
  const carries = units === tenTo(digits);
  return {
    value: finite(value.negative, carries ? units / 10n : units, exponent + Number(carries)),
    inexact,
    incremented,
  };
}

/** The same value without trailing zeros, as far as that keeps its exponent from passing `limit`. */
export function withoutZeros({ negative, coefficient, exponent }: Decimal, limit: number): Decimal {
  if (coefficient === 0n) return finite(negative, 0n, limit);
  const digits = coefficient.toString();
  let count = 0;
  while (exponent + count < limit && digits[digits.length - 1 - count] === '0') count++;
  return finite(negative, coefficient / tenTo(count), exponent + count);
}

/** Trades an exponent that is too great for trailing zeros. */
function foldDown(format: DecimalFormat, value: Decimal): Decimal {
  const excess = value.exponent - format.greatestExponent;
  return excess > 0
    ? finite(value.negative, value.coefficient && value.coefficient * tenTo(excess), format.greatestExponent)
    : value;
}

const exceedsRange = (format: DecimalFormat, value: Decimal): boolean =>
  value.coefficient > 0n && leadingExponent(value) >= format.greatestExponent + format.precision;

export const scaleBy = (value: Decimal, power: number): Decimal => ({ ...value, exponent: value.exponent + power });

export interface RoundingOptions {
  /** The exponent that an exact result should have, if not that of the value. */
  readonly preferred?: number;
  /** Gives the result of a trapped overflow (`direction` -1) or underflow (1) from the value rounded to precision. */
  readonly scaler?: (rounded: Decimal, direction: number) => Decimal;
}

/** Rounds `exact` to `format`, keeping its exponent as far as possible, and signals what that meets. */
export function round(
  format: DecimalFormat,
  exact: Decimal,
  status: FloatStatus,
  options: RoundingOptions = {},
): Decimal {
  const { preferred = exact.exponent, scaler } = options;
  const isTiny = exact.coefficient > 0n && format.isSubnormal(exact);
  const trapsTiny = isTiny && (status.traps & Exception.underflow) !== 0;
  const leastExponent = trapsTiny ? exact.exponent : format.leastExponent;
  const { value, inexact, incremented } = roundToDigits(exact, format.precision, status.rounding, leastExponent);
  const overflows = exceedsRange(format, value);

  if (inexact) status.signalInexact(incremented);
  if (trapsTiny || (isTiny && inexact)) status.signal(Exception.underflow);
  if (overflows) status.signal(Exception.overflow);
  if (status.isScaled) {
    const direction = isTiny ? 1 : -1;
    return scaler ? scaler(value, direction) : scaleBy(value, direction * format.trapScale);
  }

  const result = overflows ? overflowed(format, exact.negative, status) : foldDown(format, value);
  if (inexact || overflows || result.exponent !== preferred) status.signal(Exception.quantum);
  return result;
}

function overflowed(format: DecimalFormat, negative: boolean, status: FloatStatus): Decimal {
  const isInfinite = overflowsToInfinity(status.rounding, negative);
  status.signalInexact(isInfinite);
  return isInfinite ? infinity(negative) : finite(negative, tenTo(format.precision) - 1n, format.greatestExponent);
}
