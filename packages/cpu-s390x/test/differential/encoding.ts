import { encodeOpcode, lengthOfInstruction } from '../../src/definition/encoding.js';
import type { Instruction } from '../../src/definition/instruction.js';
import { type Field, type Operand, readField } from '../../src/definition/operands.js';
import { standardInstructions } from '../../src/instructions/index.js';

export const ROWS: ReadonlyMap<string, Instruction> = new Map(standardInstructions().map((row) => [row.mnemonic, row]));

/** `value` takes in the fifth bit of a vector register's number, and `displacement` its high byte. */
type Part = 'value' | 'base' | 'index' | 'displacement' | 'length';

/** One instruction, whose operands are read and set by the names that its row's format gives them. */
export class Encoding {
  bits: number;

  constructor(readonly row: Instruction) {
    this.bits = encodeOpcode(row.opcode) as number;
  }

  get length(): number {
    return lengthOfInstruction(this.bits);
  }

  get operands(): [name: string, operand: Operand][] {
    return Object.entries(this.row.format);
  }

  /** 0 for a part that the operand does not have. */
  get(name: string, part: Part = 'value'): number {
    const [low, high] = this.fieldsOf(name, part);
    return low ? readField(this.bits, low) + (high ? readField(this.bits, high) * 2 ** low.width : 0) : 0;
  }

  set(name: string, value: number, part: Part = 'value'): this {
    const [low, high] = this.fieldsOf(name, part);
    if (low) this.write(low, value);
    if (low && high) this.write(high, Math.floor(value / 2 ** low.width));
    return this;
  }

  bytes(): Buffer {
    const bytes = Buffer.alloc(6);
    bytes.writeUIntBE(this.bits, 0, 6);
    return bytes.subarray(0, this.length);
  }

  private fieldsOf(name: string, part: Part): (Field | undefined)[] {
    const fields = this.row.format[name]?.fields;
    if (!fields) throw new RangeError(`${this.row.mnemonic} has no operand ${name}`);
    if (part === 'value') return [fields.value, fields.extension];
    return [fields[part], part === 'displacement' ? fields.displacementHigh : undefined];
  }

  private write({ start, width }: Field, value: number): void {
    const [unit, range] = [2 ** (48 - start - width), 2 ** width];
    const old = Math.floor(this.bits / unit) % range;
    this.bits += ((((value % range) + range) % range) - old) * unit;
  }
}

/** A length is the field's value: one less than the number of bytes. */
export type OperandValue = number | Partial<Record<Part, number>>;

/** Operands are in the assembler's order; those left out are 0. A relative one counts halfwords. */
export function assemble(mnemonic: string, ...values: readonly OperandValue[]): Encoding {
  const row = ROWS.get(mnemonic);
  if (!row) throw new RangeError(`there is no instruction ${mnemonic}`);
  const encoding = new Encoding(row);
  const names = Object.keys(row.format);
  for (const [index, value] of values.entries()) {
    const parts = typeof value === 'number' ? { value } : value;
    for (const [part, number] of Object.entries(parts)) encoding.set(names[index], number, part as Part);
  }
  return encoding;
}
