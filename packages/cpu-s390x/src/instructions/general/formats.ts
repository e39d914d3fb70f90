import { operand } from '../../definition/operands.js';
import { RIa, RILa, RRE, RRFa, RSa, RSYa, RXYa } from '../formats.js';

const { gpr, gprPair, mask, signed, storage, unsigned } = operand;

// Variants of the architecture's formats that several general families share.
export const RIaUnsigned = { ...RIa, i2: unsigned(16, 16) };
export const RILaUnsigned = { ...RILa, i2: unsigned(16, 32) };
export const RRFc = { ...RRE, m3: mask(16) };
export const RSb = { r1: gpr(8), m3: mask(12), a2: RSa.a2 };
export const RSYb = { r1: gpr(8), m3: mask(12), a2: RSYa.a2 };
export const SI = { a1: RSa.a2, i2: unsigned(8, 8) };
export const SIY = { a1: RSYa.a2, i2: SI.i2 };
export const SIL = { a1: RSa.a2, i2: signed(32, 16) };
export const SSF = { a1: RSa.a2, a2: storage(32), r3: gpr(8) };

// The first operand is an even-odd pair of registers.
export const RREPair = { ...RRE, r1: gprPair(24) };
export const RRFaPair = { ...RRFa, r1: RREPair.r1 };
export const RXYaPair = { ...RXYa, r1: gprPair(8) };
