import type { BinaryFormat, Exact } from './binary-format.js';
import {
  bitLength,
  leadingExponent,
  packExact,
  round,
  roundToUnits,
  scaleBy,
  stickyQuotient,
} from './binary-rounding.js';
import { Exception } from './fpc.js';
import { order, Rounding, type RoundingMode } from './rounding.js';
import type { FloatStatus } from './status.js';

export type UnaryOperation = (format: BinaryFormat, value: bigint, status: FloatStatus) => bigint;
export type BinaryOperation = (format: BinaryFormat, left: bigint, right: bigint, status: FloatStatus) => bigint;
export type FusedOperation = typeof multiplyAdd;

function invalid(format: BinaryFormat, status: FloatStatus): bigint {
  status.signal(Exception.invalid);
  return format.defaultNaN;
}

/** The first signaling NaN made quiet, or else the first quiet one, if there is any. */
export function propagateNaN(format: BinaryFormat, status: FloatStatus, ...operands: bigint[]): bigint | undefined {
  let quiet: bigint | undefined;
  for (const operand of operands) {
    if (!format.isNaN(operand)) continue;
    if (format.isSignaling(operand)) {
      status.signal(Exception.invalid);
      return operand | format.quietBit;
    }
    quiet ??= operand;
  }
  return quiet;
}

/** Further apart than this, the smaller term of a sum matters only by its sign: two extended products fit. */
const NEGLIGIBLE_GAP = 512;

function exactSum(one: Exact, other: Exact, rounding: RoundingMode): Exact {
  const [high, low] = one.exponent >= other.exponent ? [one, other] : [other, one];
  if (high.significand === 0n && low.significand !== 0n) return low;
  const gap = Math.min(high.exponent - low.exponent, NEGLIGIBLE_GAP);
  const [aligned, exponent] = [high.significand << BigInt(gap), high.exponent - gap];
  if (high.negative === low.negative)
    return { negative: high.negative, significand: aligned + low.significand, exponent };
  const difference = aligned - low.significand;
  if (difference < 0n) return { negative: low.negative, significand: -difference, exponent };
  return {
    negative: difference === 0n ? rounding === Rounding.down : high.negative,
    significand: difference,
    exponent,
  };
}

function exactProduct(one: Exact, other: Exact): Exact {
  return {
    negative: one.negative !== other.negative,
    significand: one.significand * other.significand,
    exponent: one.exponent + other.exponent,
  };
}

const negated = (format: BinaryFormat, value: bigint): bigint => (format.isNaN(value) ? value : value ^ format.signBit);
const signOfProduct = (format: BinaryFormat, left: bigint, right: bigint): bigint => (left ^ right) & format.signBit;

export const add: BinaryOperation = (format, left, right, status) => {
  if (format.isFinite(left) && format.isFinite(right)) {
    return round(format, exactSum(format.unpack(left), format.unpack(right), status.rounding), status);
  }
  const nan = propagateNaN(format, status, left, right);
  if (nan !== undefined) return nan;
  if ((left ^ right) === format.signBit) return invalid(format, status);
  return format.isInfinite(left) ? left : right;
};

export const subtract: BinaryOperation = (format, left, right, status) =>
  add(format, left, negated(format, right), status);

export const multiply: BinaryOperation = (format, left, right, status) => {
  if (format.isFinite(left) && format.isFinite(right)) {
    return round(format, exactProduct(format.unpack(left), format.unpack(right)), status);
  }
  const nan = propagateNaN(format, status, left, right);
  if (nan !== undefined) return nan;
  if (format.isZero(left) || format.isZero(right)) return invalid(format, status);
  return signOfProduct(format, left, right) | format.infinity;
};

export const divide: BinaryOperation = (format, left, right, status) => {
  const nan = propagateNaN(format, status, left, right);
  if (nan !== undefined) return nan;
  const sign = signOfProduct(format, left, right);
  if (format.isInfinite(left)) return format.isInfinite(right) ? invalid(format, status) : sign | format.infinity;
  if (format.isInfinite(right)) return sign;
  if (format.isZero(right)) {
    if (format.isZero(left)) return invalid(format, status);
    status.signal(Exception.divideByZero);
    return sign | format.infinity;
  }
  return round(format, stickyQuotient(format.unpack(left), format.unpack(right), format.precision), status);
};

/** `left` times `right` plus `addend`, rounded once. NaNs take precedence in that order. */
export function multiplyAdd(
  format: BinaryFormat,
  left: bigint,
  right: bigint,
  addend: bigint,
  status: FloatStatus,
): bigint {
  const hasFiniteProduct = format.isFinite(left) && format.isFinite(right);
  if (hasFiniteProduct && format.isFinite(addend)) {
    const product = exactProduct(format.unpack(left), format.unpack(right));
    return round(format, exactSum(product, format.unpack(addend), status.rounding), status);
  }
  if ((format.isZero(left) && format.isInfinite(right)) || (format.isInfinite(left) && format.isZero(right))) {
    return invalid(format, status);
  }
  const nan = propagateNaN(format, status, left, right, addend);
  if (nan !== undefined) return nan;
  return hasFiniteProduct ? addend : add(format, signOfProduct(format, left, right) | format.infinity, addend, status);
}

export const multiplySubtract: FusedOperation = (format, left, right, subtrahend, status) =>
  multiplyAdd(format, left, right, negated(format, subtrahend), status);

/** Newton's iteration, which comes down to the root from an estimate just above it. */
function integerRoot(square: bigint): bigint {
  let root = BigInt(Math.ceil(Math.sqrt(Number(square)) * (1 + 2 ** -50)));
  while (root * root > square) root = (root + square / root) >> 1n;
  return root;
}

export const squareRoot: UnaryOperation = (format, value, status) => {
  const nan = propagateNaN(format, status, value);
  if (nan !== undefined) return nan;
  if (format.isZero(value) || value === format.infinity) return value;
  if (format.isNegative(value)) return invalid(format, status);
  const { significand, exponent } = format.unpack(value);
  const least = 2 * (format.precision + 2) - bitLength(significand);
  const shift = least + ((exponent - least) & 1);
  const square = significand << BigInt(shift);
  const root = integerRoot(square);
  const sticky = root * root === square ? root : root | 1n;
  return round(format, { negative: false, significand: sticky, exponent: (exponent - shift) / 2 }, status);
};

export const roundToIntegral: UnaryOperation = (format, value, status) => {
  if (!format.isFinite(value)) return propagateNaN(format, status, value) ?? value;
  const exact = format.unpack(value);
  if (exact.exponent >= 0) return value;
  const { units, inexact, incremented } = roundToUnits(exact, 0, status.rounding);
  if (inexact) status.signalInexact(incremented);
  return packExact(format, { negative: exact.negative, significand: units, exponent: 0 });
};

/** 0 equal, 1 low, 2 high, 3 unordered. A `signaling` comparison finds a quiet NaN invalid too. */
export function compare(
  format: BinaryFormat,
  left: bigint,
  right: bigint,
  status: FloatStatus,
  signaling = false,
): number {
  if (propagateNaN(format, status, left, right) !== undefined) {
    if (signaling) status.signal(Exception.invalid);
    return 3;
  }
  const rank = (bits: bigint): bigint => (format.isNegative(bits) ? -format.magnitude(bits) : bits);
  return [1, 0, 2][order(rank(left), rank(right)) + 1];
}

export interface IntegerDivision {
  readonly remainder: bigint;
  readonly quotient: bigint;
  /** 2 if the quotient is only partial, plus 1 if it is scaled or not a number. */
  readonly conditionCode: number;
}

/** DIVIDE TO INTEGER. A quotient with more bits than the format has is cut short, and so is only partial. */
export function divideToInteger(
  format: BinaryFormat,
  dividend: bigint,
  divisor: bigint,
  quotientRounding: RoundingMode,
  status: FloatStatus,
): IntegerDivision {
  const isInvalid = format.isInfinite(dividend) || format.isZero(divisor);
  const nan = propagateNaN(format, status, dividend, divisor) ?? (isInvalid ? invalid(format, status) : undefined);
  if (nan !== undefined) return { remainder: nan, quotient: nan, conditionCode: 1 };
  const top = format.unpack(dividend);
  if (format.isInfinite(divisor) || format.isZero(dividend)) {
    return {
      remainder: round(format, top, status),
      quotient: signOfProduct(format, dividend, divisor),
      conditionCode: 0,
    };
  }

  const bottom = format.unpack(divisor);
  const ratio = stickyQuotient(top, bottom, format.precision);
  const exponent = Math.max(leadingExponent(ratio) - format.precision + 1, 0);
  const { units, inexact } = roundToUnits(ratio, exponent, exponent > 0 ? Rounding.towardZero : quotientRounding);
  const quotient = { negative: ratio.negative, significand: units, exponent };
  const taken = { ...exactProduct(quotient, bottom), negative: !top.negative };
  // An exact division leaves a zero with the dividend's sign.
  const remainder = exactSum(top, taken, top.negative ? Rounding.down : Rounding.up);
  const overflows = leadingExponent(quotient) > format.maxExponent;
  return {
    remainder: round(format, remainder, status),
    quotient: packExact(format, scaleBy(quotient, overflows ? -format.trapScale : 0)),
    conditionCode: (exponent > 0 && inexact ? 2 : 0) + (overflows ? 1 : 0),
  };
}
