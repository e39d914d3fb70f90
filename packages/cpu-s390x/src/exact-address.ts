import type { Instruction } from './definition/instruction.js';
import { type Field, type Operand, readField } from './definition/operands.js';
import type { Registers } from './state/registers.js';

/** Further than an operand is long, and than a number is rounded. */
const NEAR = 8192n;
const REGISTER_COUNT = 16;

function addressOf({ fields }: Operand, bits: number, registers: Registers): bigint {
  const read = (field?: Field): number => (field ? readField(bits, field) : 0);
  const part = (field?: Field): bigint => (read(field) === 0 ? 0n : registers.gpr(read(field)));
  const displacement = read(fields.displacementHigh) * 4096 + read(fields.displacement);
  return BigInt.asUintN(64, part(fields.base) + part(fields.index) + BigInt(displacement));
}

/**
 * Engines give the address of a fault as a number, which is rounded above 2^53. Nothing is mapped there, so an access
 * fails at its first byte: that of a storage operand, or one that a register names.
 */
export function exactOperandAddress(
  row: Instruction | undefined,
  bits: number,
  registers: Registers,
  rounded: number,
): bigint {
  const operands = Object.values(row?.format ?? {});
  const named = operands.filter(({ kind }) => kind === 'gpr' || kind === 'gpr-pair');
  const candidates = [
    ...operands.filter(({ kind }) => kind === 'storage').map((operand) => addressOf(operand, bits, registers)),
    ...named.map(({ fields }) => registers.gpr(readField(bits, fields.value as Field))),
    ...Array.from({ length: REGISTER_COUNT }, (_, number) => registers.gpr(number)),
  ];
  const target = BigInt(rounded);
  return candidates.find((address) => address > target - NEAR && address < target + NEAR) ?? BigInt.asUintN(64, target);
}
