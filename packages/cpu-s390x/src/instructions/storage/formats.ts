import { operand } from '../../definition/operands.js';

const { addressBits, gpr, gprPair, mask, sizedStorage, storage } = operand;

export const SSa = { first: sizedStorage(16, 8, 8), a2: storage(32) };
export const SSE = { a1: storage(16), a2: storage(32) };

// The even register of a pair holds an address, and the odd one a length.
export const RR_PAIRS = { r1: gprPair(8), r2: gprPair(12) };
export const RRE_PAIRS = { r1: gprPair(24), r2: gprPair(28) };
export const RRF_PAIRS = { ...RRE_PAIRS, m3: mask(16) };
export const RRE_FIRST_PAIR = { r1: gprPair(24), r2: gpr(28) };
export const RRE_SECOND_PAIR = { r1: gpr(24), r2: gprPair(28) };
export const RRF_FIRST_PAIR = { ...RRE_FIRST_PAIR, m3: mask(16) };
export const RS_PADDED = { r1: gprPair(8), r3: gprPair(12), padding: addressBits(16) };
export const RSY_PADDED = { ...RS_PADDED, padding: addressBits(16, { long: true }) };
