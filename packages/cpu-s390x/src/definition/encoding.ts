import type { GuestMemory } from '@emu390/core';
import type { I32 } from '../ir/value.js';
import type { Builder } from './builder.js';
import type { Instruction } from './instruction.js';
import { type Field, readField } from './operands.js';

const FIRST_BYTE: Field = { start: 0, width: 8 };

/** Where the opcode goes on, for each first byte after which it does. */
export const OPCODE_EXTENSIONS: ReadonlyMap<number, Field> = new Map<number, Field>([
  ...[0x01, 0xb2, 0xb3, 0xb9, 0xe5].map((first) => [first, { start: 8, width: 8 }] as const),
  ...[0xa5, 0xa7, 0xc0, 0xc2, 0xc4, 0xc6, 0xc8, 0xcc].map((first) => [first, { start: 12, width: 4 }] as const),
  ...[0xe3, 0xe6, 0xe7, 0xeb, 0xec, 0xed].map((first) => [first, { start: 40, width: 8 }] as const),
]);

export function lengthOf(firstByte: number): number {
  return firstByte < 0x40 ? 2 : firstByte < 0xc0 ? 4 : 6;
}

/** Instructions are passed around as 48-bit numbers, padded on the right. */
export function lengthOfInstruction(bits: number): number {
  return lengthOf(readField(bits, FIRST_BYTE));
}

const EXTENSIONS_BY_BYTE = Array.from({ length: 256 }, (_, first) => OPCODE_EXTENSIONS.get(first));

export function opcodeOf(bits: number): number {
  const first = readField(bits, FIRST_BYTE);
  const extension = EXTENSIONS_BY_BYTE[first];
  return extension ? (first << extension.width) | readField(bits, extension) : first;
}

/** The instruction with this opcode and all other bits zero, if the opcode is well formed. */
export function encodeOpcode(opcode: number): number | undefined {
  for (const width of [0, 4, 8]) {
    const first = opcode >> width;
    const extension = OPCODE_EXTENSIONS.get(first);
    if (first > 0xff || (extension?.width ?? 0) !== width) continue;
    return first * 2 ** 40 + (extension ? (opcode % 2 ** width) * 2 ** (48 - extension.start - width) : 0);
  }
  return undefined;
}

/** @throws MemoryFault */
export function fetchInstruction(memory: Pick<GuestMemory, 'readU16'>, address: number): number {
  const first = memory.readU16(address);
  const length = lengthOf(first >> 8);
  const second = length > 2 ? memory.readU16(address + 2) : 0;
  return first * 2 ** 32 + second * 2 ** 16 + (length > 4 ? memory.readU16(address + 4) : 0);
}

export function buildInstruction(
  { format, semantics }: Instruction,
  build: Builder,
  read: (field: Field) => I32,
): void {
  const operands: Record<string, unknown> = {};
  for (const name in format) operands[name] = format[name].build(build, read);
  semantics(build, operands);
}
