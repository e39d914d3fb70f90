import type { BinaryFormat, Exact } from './binary-format.js';
import { Exception } from './fpc.js';
import { order, overflowsToInfinity, type Rounded, type RoundingMode, roundsAway } from './rounding.js';
import type { FloatStatus } from './status.js';

export function bitLength(value: bigint): number {
  if (value === 0n) return 0;
  const logarithm = Math.log2(Number(value));
  if (logarithm === Number.POSITIVE_INFINITY) return value.toString(2).length;
  // Only next to a power of two can the logarithm's rounding mislead.
  const nearest = Math.round(logarithm);
  if (Math.abs(logarithm - nearest) > 1e-9) return Math.ceil(logarithm);
  return value >> BigInt(nearest) === 0n ? nearest : nearest + 1;
}

/** The exponent of the leading bit. */
export const leadingExponent = ({ significand, exponent }: Exact): number => exponent + bitLength(significand) - 1;

/** The magnitude of `value` as a whole number of units of two to the `unitExponent`. */
export function roundToUnits(value: Exact, unitExponent: number, mode: RoundingMode): Rounded {
  const { negative, significand, exponent } = value;
  const dropped = BigInt(unitExponent - exponent);
  const units = significand >> dropped;
  const lost = dropped > 0n ? significand - (units << dropped) : 0n;
  if (lost === 0n) return { units, inexact: false, incremented: false };
  const incremented = roundsAway(mode, negative, Number(units & 1n), order(lost, 1n << (dropped - 1n)));
  return { units: incremented ? units + 1n : units, inexact: true, incremented };
}

/** A quotient with at least `precision` + 2 bits, the last of which stands for all that follow. */
export function stickyQuotient(dividend: Exact, divisor: Exact, precision: number): Exact {
  const shift = Math.max(precision + 2 + bitLength(divisor.significand) - bitLength(dividend.significand), 0);
  const widened = dividend.significand << BigInt(shift);
  const quotient = widened / divisor.significand;
  return {
    negative: dividend.negative !== divisor.negative,
    significand: quotient * divisor.significand === widened ? quotient : quotient | 1n,
    exponent: dividend.exponent - divisor.exponent - shift,
  };
}

/** `units` has the format's full precision, unless `unitExponent` is its least. A carry out of it is welcome. */
function pack(format: BinaryFormat, units: bigint, unitExponent: number): bigint {
  return (BigInt(unitExponent - format.leastExponent) << format.fractionBits) + units;
}

/** The bits of a value that `format` holds exactly. */
export function packExact(format: BinaryFormat, value: Exact): bigint {
  if (value.significand === 0n) return format.signed(value.negative, 0n);
  const unitExponent = Math.max(leadingExponent(value) - format.precision + 1, format.leastExponent);
  const units = value.significand << BigInt(value.exponent - unitExponent);
  return format.signed(value.negative, pack(format, units, unitExponent));
}

/** Gives the result of a trapped overflow (`direction` -1) or underflow (1) from the value rounded to precision. */
export type Scaler = (rounded: Exact, direction: number) => bigint;

export const scaleBy = (value: Exact, power: number): Exact => ({ ...value, exponent: value.exponent + power });

/** Rounds `value` to `format` and signals what that meets. A value is tiny if it is so before rounding. */
export function round(format: BinaryFormat, value: Exact, status: FloatStatus, scaler?: Scaler): bigint {
  const { negative } = value;
  if (value.significand === 0n) return format.signed(negative, 0n);
  const fullPrecisionUnit = leadingExponent(value) - format.precision + 1;
  const isTiny = fullPrecisionUnit < format.leastExponent;
  const isDenormalized = isTiny && !(status.traps & Exception.underflow);
  const unitExponent = isDenormalized ? format.leastExponent : fullPrecisionUnit;
  const { units, inexact, incremented } = roundToUnits(value, unitExponent, status.rounding);
  const magnitude = pack(format, units, unitExponent);

  if (inexact) status.signalInexact(incremented);
  if (isTiny && (inexact || !isDenormalized)) status.signal(Exception.underflow);
  if (magnitude >= format.infinity) status.signal(Exception.overflow);
  else if (!isTiny || isDenormalized) return format.signed(negative, magnitude);

  if (status.isScaled) {
    const [rounded, direction] = [{ negative, significand: units, exponent: unitExponent }, isTiny ? 1 : -1];
    return scaler ? scaler(rounded, direction) : packExact(format, scaleBy(rounded, direction * format.trapScale));
  }
  const isInfinite = overflowsToInfinity(status.rounding, negative);
  status.signalInexact(isInfinite);
  return format.signed(negative, isInfinite ? format.infinity : format.infinity - 1n);
}
