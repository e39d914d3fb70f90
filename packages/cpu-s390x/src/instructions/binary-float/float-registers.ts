import { type Operand, operand } from '../../definition/operands.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import type { IntegerFormat } from '../../ieee/integers.js';
import type { Registers } from '../../state/registers.js';

// How numbers of either radix lie in registers: a short one in the left half, an extended one in a pair.

export type Width = 32 | 64 | 128;

export const floatOperand = (width: Width, start: number): Operand<VectorRegister, number> =>
  width === 128 ? operand.fprPair(start) : operand.fpr(start);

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
