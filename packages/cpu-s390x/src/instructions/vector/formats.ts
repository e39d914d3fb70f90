import { operand } from '../../definition/operands.js';

const { addressBits, gpr, mask, signed, storage, unsigned, vr } = operand;

const [v1, v2, v3, v4] = [vr(8), vr(12), vr(16), vr(32)];

// Masks are named for their job: `size` is the element size, `index` picks an element.
export const UNARY = { v1, v2 };
export const SIZED_UNARY = { v1, v2, size: mask(32) };
export const FLAGGED_UNARY = { ...SIZED_UNARY, flags: mask(24) };
export const BINARY = { v1, v2, v3 };
export const SIZED_BINARY = { ...BINARY, size: mask(32) };
export const FLAGGED_BINARY = { ...SIZED_BINARY, flags: mask(24) };
export const TERNARY = { v1, v2, v3, v4 };
export const SIZED_TERNARY = { ...TERNARY, size: mask(20) };
export const FLAGGED_TERNARY = { ...SIZED_TERNARY, flags: mask(24) };
export const BINARY_IMMEDIATE = { ...BINARY, i4: unsigned(24, 8) };
export const VRIa = { v1, i2: signed(16, 16), m3: mask(32) };
export const VRSa = { v1, v3: vr(12), a2: addressBits(16), size: mask(32) };
export const VRSb = { v1, r3: gpr(12), a2: storage(16) };
export const VRX = { v1, a2: storage(16, { index: 12 }), m3: mask(32) };
