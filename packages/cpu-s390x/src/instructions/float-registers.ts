import { type Operand, operand } from '../definition/operands.js';
import type { VectorRegister } from '../definition/register-operands.js';
import type { IntegerFormat } from '../ieee/integers.js';
import type { I32 } from '../ir/value.js';
import type { Registers } from '../state/registers.js';

// How numbers of either radix lie in registers: a short one in the left half, an extended one in a pair.

export type Width = 32 | 64 | 128;

export const floatOperand = (width: Width, start: number): Operand<VectorRegister, number> =>
  width === 128 ? operand.fprPair(start) : operand.fpr(start);

type Mask = Operand<I32, number>;
/** The format of a conversion: M3 is its rounding mask, and M4 holds the bits that control its exceptions. */
export type RoundingFormat<First, Second> = { r1: First; m3: Mask; r2: Second; m4: Mask };

export function roundingFormat<First, Second>(r1: First, r2: Second): RoundingFormat<First, Second> {
  return { r1, m3: operand.mask(16), r2, m4: operand.mask(20) };
}

export function readFloat(registers: Registers, width: Width, register: number): bigint {
  const bits = registers.fpr(register);
  if (width === 128) return (bits << 64n) | registers.fpr(register + 2);
  return width === 32 ? bits >> 32n : bits;
}

export function writeFloat(registers: Registers, width: Width, register: number, bits: bigint): void {
  if (width === 128) {
    registers.setFpr(register, bits >> 64n);
    registers.setFpr(register + 2, bits);
  } else {
    registers.setFpr(register, width === 32 ? (bits << 32n) | BigInt.asUintN(32, registers.fpr(register)) : bits);
  }
}

export function writeInteger(registers: Registers, { width }: IntegerFormat, register: number, integer: bigint): void {
  if (width === 64) registers.setGpr(register, integer);
  else registers.setGprLow(register, Number(integer));
}
