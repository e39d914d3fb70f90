import type { BinaryFormat, Exact } from './binary-format.js';
import * as binary from './binary-rounding.js';
import { passThrough } from './decimal-arithmetic.js';
import {
  DEFAULT_NAN,
  type Decimal,
  type DecimalFormat,
  finite,
  infinity,
  isNotANumber,
  leadingExponent,
  tenTo,
} from './decimal-format.js';
import { round, roundToUnits, scaleBy, withoutZeros } from './decimal-rounding.js';
import { Exception } from './fpc.js';
import { fitInteger, type IntegerFormat, saturate } from './integers.js';
import type { FloatStatus } from './status.js';

/**
 * LOAD LENGTHENED and LOAD ROUNDED. With `keepsSpecials`, a signaling NaN and the payload of an infinity pass as they
 * are. If `status.isScaled` afterwards, the result is for the format `from`.
 */
export function convert(
  from: DecimalFormat,
  to: DecimalFormat,
  value: Decimal,
  status: FloatStatus,
  keepsSpecials: boolean,
): Decimal {
  if (value.kind !== 'finite') return to.truncate(keepsSpecials ? value : passThrough(value, status));
  if (to.width > from.width) return value;
  return round(to, value, status, {
    scaler: (rounded, direction) => scaleBy(rounded, (direction * from.trapScale) / 3),
  });
}

export function fromInteger(format: DecimalFormat, integer: bigint, status: FloatStatus): Decimal {
  return round(format, finite(integer < 0n, integer < 0n ? -integer : integer, 0), status);
}

export function toInteger(to: IntegerFormat, value: Decimal, status: FloatStatus): bigint {
  if (value.kind !== 'finite') return saturate(to, value.negative || isNotANumber(value), status);
  return fitInteger(to, value.negative, roundToUnits(value, 0, status.rounding), status);
}

/** A result in the other radix. If an overflow or underflow traps, it has been divided by that radix to the `scale`. */
export interface RadixResult {
  readonly bits: bigint;
  readonly scale: number;
}

/** A binary NaN's payload counts from the left, so that shortening it loses the high digits. */
function mirrored(format: BinaryFormat, payload: bigint): bigint {
  const bits = payload.toString(2).padStart(format.precision - 2, '0');
  return BigInt(`0b${[...bits].reverse().join('')}`);
}

function specialToDecimal(from: BinaryFormat, to: DecimalFormat, bits: bigint, status: FloatStatus): Decimal {
  const negative = from.isNegative(bits);
  if (from.isInfinite(bits)) return infinity(negative);
  if (from.isSignaling(bits)) status.signal(Exception.invalid);
  const payload = mirrored(from, bits % from.quietBit);
  return { ...DEFAULT_NAN, negative, coefficient: payload < tenTo(to.precision - 1) ? payload : 0n };
}

/** An exact result has the greatest exponent it can have, or with `prefersUnits` the one nearest to zero. */
export function binaryToDecimal(
  from: BinaryFormat,
  to: DecimalFormat,
  bits: bigint,
  status: FloatStatus,
  prefersUnits: boolean,
): RadixResult {
  if (!from.isFinite(bits)) return { bits: to.encode(specialToDecimal(from, to, bits, status)), scale: 0 };
  const { negative, significand, exponent } = from.unpack(bits);
  const exact =
    exponent < 0
      ? finite(negative, significand * 5n ** BigInt(-exponent), exponent)
      : finite(negative, significand << BigInt(exponent), 0);
  const limit = prefersUnits || significand === 0n ? 0 : to.greatestExponent;
  let scale = 0;
  const scaler = (rounded: Decimal): Decimal => {
    scale = leadingExponent(rounded);
    return scaleBy(rounded, -scale);
  };
  const result = round(to, withoutZeros(exact, limit), status, { scaler });
  return { bits: to.encode(result), scale };
}

function specialToBinary(to: BinaryFormat, value: Decimal, status: FloatStatus): bigint {
  const { kind, negative, coefficient } = passThrough(value, status);
  const payload = coefficient < to.quietBit ? mirrored(to, coefficient) : 0n;
  return to.signed(negative, kind === 'infinity' ? to.infinity : to.defaultNaN | payload);
}

export function decimalToBinary(to: BinaryFormat, value: Decimal, status: FloatStatus): RadixResult {
  if (value.kind !== 'finite') return { bits: specialToBinary(to, value, status), scale: 0 };
  const { negative, coefficient, exponent } = value;
  const fives = (power: number): bigint => 5n ** BigInt(Math.max(power, 0));
  const numerator = { negative, significand: coefficient * fives(exponent), exponent };
  const exact = binary.stickyQuotient(
    numerator,
    { negative: false, significand: fives(-exponent), exponent: 0 },
    to.precision,
  );
  let scale = 0;
  const bits = binary.round(to, exact, status, (rounded: Exact) => {
    scale = binary.leadingExponent(rounded);
    return binary.packExact(to, binary.scaleBy(rounded, -scale));
  });
  return { bits, scale };
}
