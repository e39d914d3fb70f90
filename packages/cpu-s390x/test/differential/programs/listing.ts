import { disassemble } from '../../../src/disassembler.js';
import { CODE, CODE_SIZE } from '../arena.js';
import { assemble, type Encoding, type OperandValue } from '../encoding.js';

export class Label {}

/** What a relative operand points at: a label and a distance from it, or an address. */
type Target = readonly [Label, number] | number;

export type Line =
  | Label
  | { readonly encoding: Encoding; readonly target?: Target }
  /** Aligned doublewords, which the label stands before. */
  | { readonly label: Label; readonly addresses: readonly Label[] };

/** Lines that belong together. A program is still safe to run, and still ends, without an optional chunk. */
export interface Chunk {
  readonly lines: readonly Line[];
  readonly isOptional: boolean;
}

export const optional = (...lines: Line[]): Chunk => ({ lines, isOptional: true });
export const required = (...lines: Line[]): Chunk => ({ lines, isOptional: false });

export function op(mnemonic: string, ...operands: OperandValue[]): Line {
  return { encoding: assemble(mnemonic, ...operands) };
}

/** An instruction whose last operand is relative. */
export function opTo(target: Label | Target, mnemonic: string, ...operands: OperandValue[]): Line {
  return { encoding: assemble(mnemonic, ...operands), target: target instanceof Label ? [target, 0] : target };
}

/** Lines that were given addresses. */
export class Listing {
  readonly code: Buffer = Buffer.alloc(CODE_SIZE);
  private readonly addresses = new Map<Line, number>();

  /** Two bytes of zeros, which end a run, follow the last line. */
  constructor(chunks: readonly Chunk[], start: number) {
    let address = start;
    for (const line of chunks.flatMap(({ lines }) => lines)) {
      if ('addresses' in line) {
        address += -address & 7;
        this.addresses.set(line.label, address);
      }
      this.addresses.set(line, address);
      address += 'encoding' in line ? line.encoding.length : 'addresses' in line ? line.addresses.length * 8 : 0;
    }
    for (const [line, at] of this.addresses) this.emit(line, at);
  }

  addressOf(label: Label): number {
    return this.addresses.get(label) as number;
  }

  text(): string {
    const hex = (address: number): string => (address % 2 ** 16).toString(16);
    const lines = [...this.addresses].flatMap(([line, at]) => {
      if ('addresses' in line) return `${hex(at)}: .quad ${line.addresses.map((each) => hex(this.addressOf(each)))}`;
      return 'encoding' in line
        ? `${hex(at)}: ${disassemble(line.encoding.row, line.encoding.bits, at % 2 ** 16)}`
        : [];
    });
    return lines.map((line) => `    ${line}`).join('\n');
  }

  private emit(line: Line, at: number): void {
    if ('addresses' in line) {
      for (const [index, label] of line.addresses.entries()) {
        this.code.writeBigUInt64BE(BigInt(this.addressOf(label)), at - CODE + index * 8);
      }
    } else if ('encoding' in line) {
      const { encoding, target } = line;
      const relative = encoding.operands.find(([, { kind }]) => kind === 'relative');
      if (relative && target) {
        const address = typeof target === 'number' ? target : this.addressOf(target[0]) + target[1];
        encoding.set(relative[0], (address - at) / 2);
      }
      this.code.set(encoding.bytes(), at - CODE);
    }
  }
}
