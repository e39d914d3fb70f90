import { propagateNaN } from './binary-arithmetic.js';
import type { BinaryFormat } from './binary-format.js';
import { packExact, round, roundToUnits, scaleBy } from './binary-rounding.js';
import { fitInteger, type IntegerFormat, saturate } from './integers.js';
import type { FloatStatus } from './status.js';

/** An infinity or a NaN in another format. A payload keeps its leftmost bits, and a signaling NaN stays one. */
function resizeSpecial(from: BinaryFormat, to: BinaryFormat, value: bigint): bigint {
  const payload = from.fraction(value) << (to.fractionBits - from.fractionBits);
  return to.signed(from.isNegative(value), to.infinity | payload);
}

/** The same value in a longer format. A signaling NaN stays one. */
export function lengthen(from: BinaryFormat, to: BinaryFormat, value: bigint): bigint {
  return from.isFinite(value) ? packExact(to, from.unpack(value)) : resizeSpecial(from, to, value);
}

/** LOAD LENGTHENED and LOAD ROUNDED. If `status.isScaled` afterwards, the result is in the format `from`. */
export function convert(from: BinaryFormat, to: BinaryFormat, value: bigint, status: FloatStatus): bigint {
  if (!from.isFinite(value)) return resizeSpecial(from, to, propagateNaN(from, status, value) ?? value);
  const scale = (from.maxExponent + 1) / 2;
  return round(to, from.unpack(value), status, (rounded, direction) =>
    packExact(from, scaleBy(rounded, direction * scale)),
  );
}

export function fromInteger(format: BinaryFormat, integer: bigint, status: FloatStatus): bigint {
  const negative = integer < 0n;
  return round(format, { negative, significand: negative ? -integer : integer, exponent: 0 }, status);
}

/** The result is a signed or unsigned number, not its bits. */
export function toInteger(from: BinaryFormat, to: IntegerFormat, value: bigint, status: FloatStatus): bigint {
  if (!from.isFinite(value)) return saturate(to, from.isNegative(value) || from.isNaN(value), status);
  const exact = from.unpack(value);
  return fitInteger(to, exact.negative, roundToUnits(exact, 0, status.rounding), status);
}
