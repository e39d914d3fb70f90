import { Fpc } from './fpc.js';

/** The ways to round. The first six have the numbers that a binary instruction's rounding mask gives them. */
export const Rounding = {
  nearestAway: 1,
  /** Prepares for a second rounding to a shorter precision: in binary, rounds to odd. */
  forShorter: 3,
  nearestEven: 4,
  towardZero: 5,
  up: 6,
  down: 7,
  nearestTowardZero: 8,
  awayFromZero: 9,
} as const;

export type RoundingMode = (typeof Rounding)[keyof typeof Rounding];

/** A magnitude rounded to a whole number of units. */
export interface Rounded {
  readonly units: bigint;
  readonly inexact: boolean;
  readonly incremented: boolean;
}

/** Turns the FPC's binary rounding mode into a {@link Rounding} when XORed with it. */
export const FPC_MODE_TO_ROUNDING = 4;

/** Bit n is set if n is not a rounding mask of a binary instruction. */
export const UNDEFINED_ROUNDING_MASKS = 0xff04;

export const isRoundingMask = (mask: number): boolean => ((UNDEFINED_ROUNDING_MASKS >> mask) & 1) === 0;

/** By the FPC's decimal rounding mode, which is also a rounding mask less 8. */
const DECIMAL_MODES = [
  Rounding.nearestEven,
  Rounding.towardZero,
  Rounding.up,
  Rounding.down,
  Rounding.nearestAway,
  Rounding.nearestTowardZero,
  Rounding.awayFromZero,
  Rounding.forShorter,
] as const;

/** What the rounding mask of a decimal instruction stands for. Both 0 and 2 name the FPC's mode. */
export function decimalRounding(mask: number, fpc: number): RoundingMode {
  if (mask === 0 || mask === 2) return DECIMAL_MODES[(fpc & Fpc.decimalRounding) >> 4];
  return mask < 8 ? (mask as RoundingMode) : DECIMAL_MODES[mask - 8];
}

/**
 * Whether a magnitude that lost digits goes up by one. `lastDigit` is the last one kept, in either radix, and
 * `againstHalf` has the sign of what was lost minus half a unit.
 */
export function roundsAway(mode: RoundingMode, negative: boolean, lastDigit: number, againstHalf: number): boolean {
  switch (mode) {
    case Rounding.nearestEven:
      return againstHalf > 0 || (againstHalf === 0 && lastDigit % 2 === 1);
    case Rounding.nearestAway:
      return againstHalf >= 0;
    case Rounding.nearestTowardZero:
      return againstHalf > 0;
    case Rounding.forShorter:
      return lastDigit % 5 === 0;
    case Rounding.up:
      return !negative;
    case Rounding.down:
      return negative;
    default:
      return mode === Rounding.awayFromZero;
  }
}

/** Whether an overflow gives infinity rather than the largest finite number. */
export const overflowsToInfinity = (mode: RoundingMode, negative: boolean): boolean => roundsAway(mode, negative, 9, 1);

export const order = (left: bigint, right: bigint): number => (left < right ? -1 : left > right ? 1 : 0);
