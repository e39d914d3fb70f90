import { operand } from '../../definition/operands.js';

const { sizedStorage, storage } = operand;

export const SSa = { a1: sizedStorage(16, 8, 8), a2: storage(32) };
export const SSb = { a1: sizedStorage(16, 8, 4), a2: sizedStorage(32, 12, 4) };
