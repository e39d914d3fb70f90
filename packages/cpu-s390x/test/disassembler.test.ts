import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEBIAN_ROOT, describeWith, inRoot } from '../../../test/support/index.js';
import { absentInstruction } from '../src/absent-instructions.js';
import { encodeOpcode, lengthOfInstruction, opcodeOf } from '../src/definition/encoding.js';
import type { Instruction } from '../src/definition/instruction.js';
import { disassemble } from '../src/disassembler.js';
import { standardInstructions } from '../src/instructions/index.js';
import { ASSEMBLER, assembleLines, type Listed, listInstructions, OBJDUMP, objdump } from './support/binutils.js';

const rows = new Map(standardInstructions().map((row) => [row.opcode, row]));
const textOf = (bits: number, address = 0) => disassemble(rows.get(opcodeOf(bits)), bits, address);
const hex = (bits: number) => bits.toString(16).padStart(12, '0');

/** Far enough from zero that no relative address wraps around. */
const ORIGIN = 2 ** 40;

/** objdump has many more aliases than we do, so the assembler is asked whether our text means the same bits. */
async function disagreements(instructions: readonly number[]): Promise<string[]> {
  const lines = instructions.map((bits) =>
    textOf(bits, ORIGIN).replace(/0x[\da-f]+/g, (target) => `.+(${Number(target) - ORIGIN})`),
  );
  const { object, errors } = await assembleLines(lines);
  if (errors.size > 0) return [...errors].map(([index, error]) => `${lines[index]}: ${error}`);
  const again = await objdump(['-d', object]);
  return instructions.flatMap((bits, index) =>
    again[index].bits === bits ? [] : `${lines[index]} is ${hex(again[index].bits)}, not ${hex(bits)}`,
  );
}

/** Where both use one mnemonic the operands must be alike too, but that objdump leaves out final zeros. */
function operandsDiffer({ bits, address, mnemonic, operands }: Listed): boolean {
  if (!rows.has(opcodeOf(bits))) return false;
  const [ourMnemonic, ours = ''] = textOf(bits, address).split(' ');
  const plain = (text: string) => text.replace(/(,0)+$/, '').replace(/0x|\(%v0,%r0\)|(?<=\()%v0,|^%r0$/g, '');
  return ourMnemonic === mnemonic && plain(ours) !== plain(operands);
}

const EVEN_REGISTERS = { 'gpr-pair': ~1, 'fpr-pair': ~2 } as Record<string, number>;

function randomInstances({ opcode, format }: Instruction): number[] {
  const fields = Object.values(format).flatMap(({ kind, fields }) =>
    Object.values(fields).flatMap((field) => (field ? { ...field, allowed: EVEN_REGISTERS[kind] ?? -1 } : [])),
  );
  const placed = fields.map(({ start, width, allowed }) =>
    fc.noBias(fc.nat(2 ** width - 1)).map((value) => ((value & allowed) >>> 0) * 2 ** (48 - start - width)),
  );
  const samples = fc.sample(fc.tuple(...placed), { seed: opcode, numRuns: 40 });
  return samples.map((parts) => parts.reduce((bits, part) => bits + part, encodeOpcode(opcode) as number));
}

describe('the disassembler', () => {
  it.each([
    [0xa774_fffe_0000, 'jne 0xffc'],
    [0x07fe_0000_0000, 'br %r14'],
    [0xebbf_f058_0024, 'stmg %r11,%r15,88(%r15)'],
    [0xe3f0_ff60_ff71, 'lay %r15,-160(%r15)'],
    [0xec12_0008_2064, 'cgrjh %r1,%r2,0x1010'],
    [0xb9e2_8012_0000, 'locgre %r1,%r2'],
    [0xb395_0023_0000, 'cdfbr %f2,%r3'],
    [0xb395_5023_0000, 'cdfbra %f2,5,%r3,0'],
    [0xd207_1000_2008, 'mvc 0(8,%r1),8(%r2)'],
    [0xb2b2_1000_0000, 'lpswe (privileged)'],
    [0xb939_0002_0000, 'dfltcc (not implemented: compression)'],
    [0x0000_0000_0000, 'unknown opcode 0x0 (0000)'],
  ])('writes %d as %s', (bits, text) => {
    expect(textOf(bits, 0x1000)).toBe(text);
  });
});

describeWith([ASSEMBLER, OBJDUMP, DEBIAN_ROOT], 'the decoder and the disassembler agree with binutils', () => {
  it('on random operands of every row', async () => {
    const instructions = [...rows.values()].flatMap(randomInstances);
    expect(await disagreements(instructions)).toEqual([]);
    const listed = await listInstructions(instructions);
    expect(listed.filter(operandsDiffer).map(({ bits, operands }) => `${textOf(bits)} ~ ${operands}`)).toEqual([]);
  });

  it.each(['libc.so.6', 'libm.so.6', 'libstdc++.so.6'])("on every instruction of Debian's %s", async (library) => {
    const listing = await objdump(['-d', inRoot(`/usr/lib/s390x-linux-gnu/${library}`)]);
    const listed = listing.filter(({ mnemonic }) => !mnemonic.startsWith('.'));
    expect(listed.length).toBeGreaterThan(50_000);
    expect(listed.filter(({ bits, length }) => lengthOfInstruction(bits) !== length)).toEqual([]);
    expect(listed.filter(operandsDiffer)).toEqual([]);

    const withoutRow = listed.filter(({ bits }) => !rows.has(opcodeOf(bits)));
    expect(withoutRow.filter(({ bits, mnemonic }) => absentInstruction(opcodeOf(bits))?.mnemonic !== mnemonic)).toEqual(
      [],
    );
    const distinct = new Set(listed.map(({ bits }) => bits).filter((bits) => rows.has(opcodeOf(bits))));
    expect(await disagreements([...distinct])).toEqual([]);
  });
});
