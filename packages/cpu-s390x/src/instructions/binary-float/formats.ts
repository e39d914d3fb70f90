import { type Operand, operand } from '../../definition/operands.js';
import type { I32 } from '../../ir/value.js';
import { RXa, RXYa } from '../formats.js';

const { fpr, fprPair, gpr, mask } = operand;

export const RR = { r1: fpr(8), r2: fpr(12) };
export const RRE = { r1: fpr(24), r2: fpr(28) };
export const RRE_PAIRS = { r1: fprPair(24), r2: fprPair(28) };
export const RRE_FROM_GENERAL = { r1: fpr(24), r2: gpr(28) };
export const RRE_TO_GENERAL = { r1: gpr(24), r2: fpr(28) };
export const RX = { r1: fpr(8), a2: RXa.a2 };
export const RXY = { r1: fpr(8), a2: RXYa.a2 };

type Mask = Operand<I32, number>;
/** The format of a conversion: M3 is its rounding mask, and M4 holds the bits that control its exceptions. */
export type RoundingFormat<First, Second> = { r1: First; m3: Mask; r2: Second; m4: Mask };

export function roundingFormat<First, Second>(r1: First, r2: Second): RoundingFormat<First, Second> {
  return { r1, m3: mask(16), r2, m4: mask(20) };
}
