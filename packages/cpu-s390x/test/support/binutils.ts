import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run, runChecked, scratchFolder } from '../../../../test/support/index.js';
import { encodeOpcode, lengthOfInstruction, OPCODE_EXTENSIONS, opcodeOf } from '../../src/definition/encoding.js';

export const ASSEMBLER = 's390x-linux-gnu-as';
export const OBJDUMP = 's390x-linux-gnu-objdump';

/** One line of objdump's listing. `bits` are 48, padded on the right. */
export interface Listed {
  readonly address: number;
  readonly bits: number;
  readonly length: number;
  readonly mnemonic: string;
  readonly operands: string;
}

export async function objdump(args: readonly string[]): Promise<Listed[]> {
  const listing = await runChecked(OBJDUMP, ['-z', ...args]);
  return [...listing.matchAll(/^ *([\da-f]+):\t([\da-f ]+)\t(\S+)\t?(\S*)/gm)].map(
    ([, at, bytes, mnemonic, operands]) => {
      const hex = bytes.replaceAll(' ', '');
      const bits = Number.parseInt(hex.padEnd(12, '0'), 16);
      return { address: Number.parseInt(at, 16), bits, length: hex.length / 2, mnemonic, operands };
    },
  );
}

/** What objdump makes of each instruction. One that it does not know has a mnemonic such as `.long`. */
export async function listInstructions(instructions: readonly number[]): Promise<Listed[]> {
  // After an unknown instruction objdump may be out of step, and the padding lets it catch up.
  const slot = 12;
  const bytes = Buffer.alloc(instructions.length * slot, 0x07);
  for (const [index, bits] of instructions.entries()) {
    const length = lengthOfInstruction(bits);
    bytes.writeUIntBE(Math.floor(bits / 256 ** (6 - length)), index * slot, length);
  }
  const file = join(scratchFolder(), 'code');
  writeFileSync(file, bytes);
  const listed = await objdump(['-D', '-b', 'binary', '-m', 's390:64-bit', file]);
  return listed.filter(({ address }) => address % slot === 0);
}

/** Assembles for the z15. @returns The object file, and the complaints by the index of their line. */
export async function assembleLines(lines: readonly string[]) {
  const object = join(scratchFolder(), 'code.o');
  const { stderr } = await run(ASSEMBLER, ['-march=z15', '-W', '-o', object], { input: `${lines.join('\n')}\n` });
  const errors = [...stderr.matchAll(/:(\d+): Error: (.*)/g)].map(
    ([, line, text]) => [Number(line) - 1, text] as const,
  );
  return { object, errors: new Map(errors) };
}

function everyOpcode(): number[] {
  return Array.from({ length: 256 }, (_, first) => {
    const width = OPCODE_EXTENSIONS.get(first)?.width ?? 0;
    return Array.from({ length: 2 ** width }, (_, rest) => (first << width) | rest);
  }).flat();
}

/** Fillings for the second to fifth bytes, since objdump refuses some registers and prefers some masks. */
const FILLINGS = [0, 0x0000_0100, 0x0000_0200, 0x0010_0000, 0x0001_0000];

/** Each opcode that the assembler knows for the z15, with the mnemonics that objdump has for it. */
export async function assemblerOpcodes(): Promise<Map<number, string[]>> {
  const probes = everyOpcode().flatMap((opcode) =>
    FILLINGS.map((filling) => (encodeOpcode(opcode) as number) + filling * 256),
  );
  const known = (await listInstructions(probes)).filter(({ mnemonic }) => !mnemonic.startsWith('.'));
  const { errors } = await assembleLines(known.map(({ mnemonic }) => mnemonic));
  const opcodes = new Map<number, string[]>();
  for (const [index, { bits, mnemonic }] of known.entries()) {
    if (errors.get(index)?.startsWith('Unrecognized opcode')) continue;
    opcodes.set(opcodeOf(bits), [...new Set(opcodes.get(opcodeOf(bits))).add(mnemonic)]);
  }
  return opcodes;
}
