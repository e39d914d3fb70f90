// Compares instructions that qemu lacks or gets wrong with Debian's Hercules 3.13: `npm run test:hercules -- [CASES]`.
import { isInstalled } from '../../../../scripts/lib/host-tools.js';
import type { Instruction } from '../../src/definition/instruction.js';
import { disassemble } from '../../src/disassembler.js';
import { Exception, Fpc } from '../../src/ieee/fpc.js';
import { CODE_SIZE, DATA } from '../differential/arena.js';
import { drawCase, drawEncoding, FIRST_ENTRY } from '../differential/draw.js';
import { type Encoding, ROWS } from '../differential/encoding.js';
import type { Case } from '../differential/hints/hint.js';
import { knownAbout } from '../differential/hints/index.js';
import { Random } from '../differential/random.js';
import { partsOf, RECORDS_PER_RUN, recordOf, runHere, runInHercules, WINDOW_SIZE } from './records.js';

// Hercules 3.13 lacks what came with the z196, and errs in QUANTIZE, REROUND, TEST DATA CLASS, CUXTR and CSXTR.
const SUBJECTS = [
  /^(AP|SP|ZAP|CP|MP|DP|SRP|TP|CV[BD][YG]?|ED|EDMK|PACK|UNPK[AU]?|PK[AU]|MVO)$/,
  /^([ASMDCK]|LT|FI|EE|ES|CE|IE|CG)[DX]TR$/,
  /^(C[DX][GSU]TR|C[SU]DTR|L(DE|ED|XD|DX)TR|S[LR][DX]T|TDG[EDX]T|DI[ED]BR)$/,
];
const LONGEST_OPERAND = 256;
const MOST_REPORTS = 20;

/** The bits of M4 that Hercules knows, where it is no rounding mask. */
const KNOWN_CONTROLS: Readonly<Record<string, number>> = { FI: 4, LD: 8, LE: 8, LX: 8, CS: 1 };

/** Leaves only the masks that Hercules has. It cannot round for a shorter precision, nor a quotient's tie away from 0. */
function restrictMasks(encoding: Encoding, random: Random): void {
  const { mnemonic, format } = encoding.row;
  if ('m3' in format) encoding.set('m3', /^C[DX]G/.test(mnemonic) ? 0 : random.pick([0, random.between(8, 14)]));
  if (mnemonic.startsWith('DI')) encoding.set('m4', random.pick([0, random.between(4, 7)]));
  else if ('m4' in format) encoding.set('m4', encoding.get('m4') & (KNOWN_CONTROLS[mnemonic.slice(0, 2)] ?? 0));
  // Hercules does not ask for a register pair here.
  if (mnemonic === 'LDXTR') encoding.set('r1', encoding.get('r1') & ~2);
}

function isComparable({ encoding, addressOf }: Case): boolean {
  const offsets = encoding.operands.flatMap(([name, { kind }]) => (kind === 'storage' ? addressOf(name) - DATA : []));
  // Editing operands that overlap is unpredictable.
  if (encoding.row.mnemonic.startsWith('ED') && Math.abs(offsets[0] - offsets[1]) < LONGEST_OPERAND) return false;
  return offsets.every((offset) => offset >= 0 && offset < WINDOW_SIZE - LONGEST_OPERAND);
}

function drawComparable(row: Instruction, random: Random): Case {
  const hints = [...knownAbout(row).hints, { mnemonics: /./, target: () => DATA + random.below(WINDOW_SIZE) }];
  for (;;) {
    const encoding = drawEncoding(row, hints, FIRST_ENTRY, Buffer.alloc(CODE_SIZE), random);
    restrictMasks(encoding, random);
    const drawn = drawCase(encoding, hints, FIRST_ENTRY, random);
    // Hercules has no scaled results, and loses the inexact flag on an overflow.
    const traps = random.pick([0, Exception.invalid | Exception.divideByZero]);
    const modes = (random.below(7) << 4) | random.below(4);
    drawn.state.setFpc((traps << Fpc.maskShift) | (Exception.inexact << Fpc.flagShift) | modes);
    if (isComparable(drawn)) return drawn;
  }
}

function differences({ mnemonic }: Instruction, ours: Map<string, string>, theirs: Map<string, string>): string[] {
  const isIgnored = (name: string, value: string): boolean => {
    if (!mnemonic.startsWith('ED')) return false;
    // Bad data ends an edit at no defined point, and Hercules has 24-bit addresses.
    if (ours.get('interruption') !== '0000') return name !== 'interruption';
    return name === 'r1' && value.slice(-6) === theirs.get(name)?.slice(-6);
  };
  const unequal = [...ours].filter(([name, value]) => theirs.get(name) !== value && !isIgnored(name, value));
  return unequal.map(([name, value]) => `${name} ${value}, Hercules ${theirs.get(name)}`);
}

const count = Number(process.argv[2] ?? 1000);
if (!Number.isInteger(count) || count < 1 || !isInstalled('hercules')) {
  console.error("usage: npm run test:hercules -- [CASES]\nIt needs Debian's package hercules.");
  process.exit(2);
}
const rows = [...ROWS.values()].filter(({ mnemonic }) => SUBJECTS.some((pattern) => pattern.test(mnemonic)));
const random = new Random('hercules');
let failures = 0;
for (let first = 0; first < rows.length * count; first += RECORDS_PER_RUN) {
  const length = Math.min(RECORDS_PER_RUN, rows.length * count - first);
  const cases = Array.from({ length }, (_, index) => drawComparable(rows[Math.floor((first + index) / count)], random));
  const records = cases.map(recordOf);
  for (const [index, result] of runInHercules(records).entries()) {
    const { row, bits } = cases[index].encoding;
    const unequal = differences(row, partsOf(runHere(records[index])), partsOf(result));
    if (unequal.length > 0 && failures++ < MOST_REPORTS)
      console.log(`${disassemble(row, bits, 0)}: ${unequal.join('; ')}`);
  }
}
console.log(`${rows.length} instructions, ${rows.length * count} cases, ${failures} failures.`);
process.exitCode = failures > 0 ? 1 : 0;
