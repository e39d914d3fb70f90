import { absentInstruction } from './absent-instructions.js';
import { lengthOfInstruction, opcodeOf } from './definition/encoding.js';
import type { Instruction } from './definition/instruction.js';
import { type Field, type Operand, readField } from './definition/operands.js';
import { Interruption } from './program-interruption.js';

const REGISTER_PREFIXES: Partial<Record<Operand['kind'], string>> = {
  gpr: '%r',
  'gpr-pair': '%r',
  fpr: '%f',
  'fpr-pair': '%f',
  vr: '%v',
  'access-register': '%a',
};

/** The names of the masks 1 to 14. */
const CONDITIONS = ['o', 'h', 'nle', 'l', 'nhe', 'lh', 'ne', 'e', 'nlh', 'he', 'nl', 'le', 'nh', 'no'];
const RELATIONS: Readonly<Record<number, string>> = { 2: 'h', 4: 'l', 6: 'ne', 8: 'e', 10: 'nl', 12: 'nh' };
const ALWAYS = 15;

/** The extended mnemonics of a branch: with a star where the condition goes, and for the mask 0. */
const BRANCHES: Readonly<Record<string, readonly [taken: string, never?: string]>> = {
  BC: ['b*', 'nop'],
  BCR: ['b*r', 'nopr'],
  BRC: ['j*', 'jnop'],
  BRCL: ['jg*', 'jgnop'],
  BIC: ['bi*'],
};
const ON_CONDITION = /^(LOC|STOC|SEL)/;
const ON_RELATION = /^C(L?G?[RI][JB]|(L?G?[RI]|LFI|LG?)T)$/;

/** The mnemonic that stands for both this instruction and its mask, if the assembler has one. */
function extendedMnemonic(mnemonic: string, mask: number): string | undefined {
  const condition = CONDITIONS[mask - 1];
  if (Object.hasOwn(BRANCHES, mnemonic)) {
    const [taken, never] = BRANCHES[mnemonic];
    return mask === 0 ? never : taken.replace('*', mask === ALWAYS ? '' : condition);
  }
  const suffix = ON_CONDITION.test(mnemonic) ? condition : ON_RELATION.test(mnemonic) ? RELATIONS[mask] : undefined;
  return suffix && mnemonic.toLowerCase() + suffix;
}

/** The floating-point extension gave these all of their masks, or the last. With one set, the mnemonic ends in A. */
const GAINED_ALL_MASKS = /^(L(ED|DX|EX)B|C[EDX][FG]B|C[DX]GT)R$/;
const GAINED_LAST_MASK = /^(FI[EDX]B|C[FG][EDX]B|(CG|[ADMS])[DX]T)R$/;

/** The mnemonic to write, and the masks that it makes needless. */
function spelling({ mnemonic, format }: Instruction, bits: number): [mnemonic: string, implied: readonly Operand[]] {
  const name = mnemonic.toLowerCase();
  const masks = Object.values(format).filter(({ kind }) => kind === 'mask');
  const valueIn = ({ fields }: Operand): number => readField(bits, fields.value as Field);
  const extended = masks.length === 1 && extendedMnemonic(mnemonic, valueIn(masks[0]));
  if (extended) return [extended, masks];
  const gained = GAINED_ALL_MASKS.test(mnemonic) ? masks : GAINED_LAST_MASK.test(mnemonic) ? masks.slice(-1) : [];
  return gained.some(valueIn) ? [`${name}a`, []] : [name, gained];
}

function operandText({ kind, fields }: Operand, bits: number, address: number): string {
  const read = (field?: Field): number => (field ? readField(bits, field) : 0);
  const value = read(fields.extension) * 16 + read(fields.value);
  if (kind === 'relative') return `0x${BigInt.asUintN(64, BigInt(address + value * 2)).toString(16)}`;
  if (!fields.base) return `${REGISTER_PREFIXES[kind] ?? ''}${value}`;
  const displacement = read(fields.displacementHigh) * 4096 + read(fields.displacement);
  const index = read(fields.index) ? `%r${read(fields.index)}` : undefined;
  const first = fields.length ? `${read(fields.length) + 1}` : fields.value ? `%v${value}` : index;
  const base = `%r${read(fields.base)}`;
  if (first) return `${displacement}(${first},${base})`;
  return read(fields.base) ? `${displacement}(${base})` : `${displacement}`;
}

function describeAbsent(bits: number): string {
  const absent = absentInstruction(opcodeOf(bits));
  if (absent?.interruption === Interruption.operation) return `${absent.mnemonic} (not implemented: ${absent.reason})`;
  if (absent) return `${absent.mnemonic} (${absent.reason})`;
  const bytes = bits
    .toString(16)
    .padStart(12, '0')
    .slice(0, lengthOfInstruction(bits) * 2);
  return `unknown opcode 0x${opcodeOf(bits).toString(16)} (${bytes})`;
}

/**
 * The GNU assembler's text for the instruction `bits` at `address`. A condition becomes part of the mnemonic, as in
 * `jne`; element sizes and other masks stay operands. An instruction without a row is only named.
 */
export function disassemble(row: Instruction | undefined, bits: number, address: number): string {
  if (!row) return describeAbsent(bits);
  const [mnemonic, implied] = spelling(row, bits);
  const written = Object.values(row.format).filter((operand) => !implied.includes(operand));
  return `${mnemonic} ${written.map((operand) => operandText(operand, bits, address)).join(',')}`.trimEnd();
}
