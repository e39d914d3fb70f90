import { operand } from '../../definition/operands.js';
import { RXa, RXYa } from '../formats.js';

const { fpr, fprPair, gpr } = operand;

export const RR = { r1: fpr(8), r2: fpr(12) };
export const RRE = { r1: fpr(24), r2: fpr(28) };
export const RRE_PAIRS = { r1: fprPair(24), r2: fprPair(28) };
export const RRE_FROM_GENERAL = { r1: fpr(24), r2: gpr(28) };
export const RRE_TO_GENERAL = { r1: gpr(24), r2: fpr(28) };
export const RX = { r1: fpr(8), a2: RXa.a2 };
export const RXY = { r1: fpr(8), a2: RXYa.a2 };
