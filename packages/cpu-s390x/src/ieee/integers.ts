import { Exception } from './fpc.js';
import type { Rounded } from './rounding.js';
import type { FloatStatus } from './status.js';

/** A fixed-point format that floating-point numbers are converted to and from. */
export interface IntegerFormat {
  readonly width: 32 | 64;
  readonly sign: 'signed' | 'unsigned';
  readonly least: bigint;
  readonly greatest: bigint;
}

export const INT32: IntegerFormat = { width: 32, sign: 'signed', least: -(2n ** 31n), greatest: 2n ** 31n - 1n };
export const INT64: IntegerFormat = { width: 64, sign: 'signed', least: -(2n ** 63n), greatest: 2n ** 63n - 1n };
export const UINT32: IntegerFormat = { width: 32, sign: 'unsigned', least: 0n, greatest: 2n ** 32n - 1n };
export const UINT64: IntegerFormat = { width: 64, sign: 'unsigned', least: 0n, greatest: 2n ** 64n - 1n };

/** The integer in the rightmost bits of `bits`. */
export function integerIn({ width, sign }: IntegerFormat, bits: bigint): bigint {
  return sign === 'signed' ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits);
}

/** The result of a conversion that is out of range, which is inexact as well as invalid. A NaN counts as negative. */
export function saturate(format: IntegerFormat, negative: boolean, status: FloatStatus): bigint {
  status.signal(Exception.invalid | Exception.inexact);
  return negative ? format.least : format.greatest;
}

export function fitInteger(format: IntegerFormat, negative: boolean, rounded: Rounded, status: FloatStatus): bigint {
  const integer = negative ? -rounded.units : rounded.units;
  if (integer < format.least || integer > format.greatest) return saturate(format, negative, status);
  if (rounded.inexact) status.signalInexact(rounded.incremented);
  return integer;
}
