import { operand } from '../definition/operands.js';

const { gpr, mask, relative, signed, storage, unsigned } = operand;

// The formats that several families share, under the architecture's names. `a2` is an address.
export const I = { i: unsigned(8, 8) };
export const RR = { r1: gpr(8), r2: gpr(12) };
export const RRE = { r1: gpr(24), r2: gpr(28) };
export const RRFa = { r1: gpr(24), r2: gpr(28), r3: gpr(16) };
export const RIa = { r1: gpr(8), i2: signed(16, 16) };
export const RILa = { r1: gpr(8), i2: signed(16, 32) };
export const RILb = { r1: gpr(8), a2: relative(16, 32) };
export const RXa = { r1: gpr(8), a2: storage(16, { index: 12 }) };
export const RXb = { m1: mask(8), a2: RXa.a2 };
export const RXYa = { r1: gpr(8), a2: storage(16, { index: 12, long: true }) };
export const RSa = { r1: gpr(8), r3: gpr(12), a2: storage(16) };
export const RSYa = { r1: gpr(8), r3: gpr(12), a2: storage(16, { long: true }) };
export const S = { a2: storage(16) };
