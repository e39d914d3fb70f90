import { lengthOfInstruction, opcodeOf } from './definition/encoding.js';
import type { Instruction } from './definition/instruction.js';
import { type Field, type Operand, readField } from './definition/operands.js';

const REGISTER_PREFIXES: Partial<Record<Operand['kind'], string>> = {
  gpr: '%r',
  'gpr-pair': '%r',
  fpr: '%f',
  'fpr-pair': '%f',
  vr: '%v',
  'access-register': '%a',
};

function operandText({ kind, fields }: Operand, bits: number, address: number): string {
  const read = (field?: Field): number => (field ? readField(bits, field) : 0);
  const value = read(fields.extension) * 16 + read(fields.value);
  if (kind === 'relative') return `0x${(address + value * 2).toString(16)}`;
  if (!fields.base) return `${REGISTER_PREFIXES[kind] ?? ''}${value}`;
  const displacement = read(fields.displacementHigh) * 4096 + read(fields.displacement);
  const index = read(fields.index) ? `%r${read(fields.index)}` : undefined;
  const first = fields.length ? `${read(fields.length) + 1}` : fields.value ? `%v${value}` : index;
  const base = `%r${read(fields.base)}`;
  if (first) return `${displacement}(${first},${base})`;
  return read(fields.base) ? `${displacement}(${base})` : `${displacement}`;
}

/** The assembler's text for the instruction `bits` at `address`. */
export function disassemble(row: Instruction | undefined, bits: number, address: number): string {
  if (!row) {
    const bytes = bits
      .toString(16)
      .padStart(12, '0')
      .slice(0, lengthOfInstruction(bits) * 2);
    return `unknown opcode 0x${opcodeOf(bits).toString(16)} (${bytes})`;
  }
  const operands = Object.values(row.format).map((operand) => operandText(operand, bits, address));
  return `${row.mnemonic.toLowerCase()} ${operands.join(',')}`.trimEnd();
}
