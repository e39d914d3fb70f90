import { standardMachine } from '@emu390/cli';
import { INSTRUCTION_SET, type Instruction } from '@emu390/cpu-s390x';
import { expect, it } from 'vitest';
import { absentInstruction } from '../packages/cpu-s390x/src/absent-instructions.js';
import { STANDARD_FACILITIES } from '../packages/cpu-s390x/src/models.js';
import { FAMILIES } from '../packages/cpu-s390x/test/differential/hints/index.js';
import { ASSEMBLER, assemblerOpcodes, OBJDUMP } from '../packages/cpu-s390x/test/support/binutils.js';
import { describeWith } from './support/index.js';

/** The only reasons for which an instruction may be missing, and what Linux then sends. */
const REASONS: Readonly<Record<string, string>> = {
  privileged: 'Only a kernel may use them. `si_code` is ILL_PRVOPC.',
  semiprivileged: 'They need authority or tables that a Linux process is not given.',
  'hexadecimal floating point': 'Linux compilers use binary and decimal floating point.',
  'transactional execution': 'The facility is not announced, so glibc elides no locks.',
  'vector packed decimal': 'The facility is not announced.',
  sorting: 'The facility of SORTL is not announced. CFC and UPT need none.',
  compression: 'The facility of DFLTCC is not announced, so zlib uses its own code. CMPSC needs none.',
};

const MODELS = ['z196', 'zEC12', 'z13', 'z14', 'z15'];
const FIRST_LEVEL = 9;
const FROM_PLUGINS = 'plugins';

const modelOf = (row: Instruction) =>
  MODELS[(STANDARD_FACILITIES.find(({ bit }) => bit === row.facility)?.since ?? FIRST_LEVEL) - FIRST_LEVEL];
const familyOf = ({ opcode }: Instruction) =>
  Object.keys(FAMILIES).find((name) => FAMILIES[name].rows.some((row) => row.opcode === opcode)) ?? FROM_PLUGINS;
const heading = (name: string) =>
  name[0].toUpperCase() + name.slice(1).replace('-flow', ' flow').replace('-float', ' floating point');
const names = (items: readonly { mnemonic: string }[]) =>
  items
    .map(({ mnemonic }) => mnemonic.toUpperCase())
    .sort()
    .join(' ');
const table = (header: readonly string[], lines: readonly (string | number)[][]) =>
  [header, header.map(() => '---'), ...lines].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function implementedLines(rows: readonly Instruction[]) {
  return [...Object.keys(FAMILIES), FROM_PLUGINS].flatMap((family) =>
    MODELS.flatMap((model) => {
      const members = rows.filter((row) => familyOf(row) === family && modelOf(row) === model);
      return members.length === 0
        ? []
        : [[heading(family), family === FROM_PLUGINS ? '' : model, members.length, names(members)]];
    }),
  );
}

function page(rows: readonly Instruction[], listed: readonly number[], missing: readonly number[]) {
  const absent = missing.flatMap((opcode) => absentInstruction(opcode) ?? []);
  const missingLines = Object.entries(REASONS).map(([reason, note]) => {
    const members = absent.filter((instruction) => instruction.reason === reason);
    return [heading(reason), members.length, note, names(members)];
  });
  return `# Instructions

GNU as knows ${listed.length} opcodes for \`-march=z15\`. The standard machine has ${listed.length - missing.length} of them, in both engines. Each is
listed once, under its base mnemonic. \`npx vitest run test/instruction-list.test.ts --update\` writes this page.

## Implemented

An instruction raises SIGILL on an older \`--cpu\` than the one shown, or if its facility is switched off.

${table(['Family', 'From', 'Count', 'Instructions'], implementedLines(rows))}

The assembler has no name for ${names(rows.filter(({ opcode }) => !listed.includes(opcode)))}.

A model announces the facilities of its generation that have implemented instructions. Unlike a real machine it has none
of those for hexadecimal floating point or for a kernel's use.

Some answer for the emulator rather than for a real machine:

| Instructions | Behaviour |
| --- | --- |
| SAM24, SAM31, BSM, BASSM | Only the 64-bit addressing mode exists. Asking for another raises SIGILL. |
| ECAG | It reports two private levels of cache, of 128 KiB and 4 MiB, with lines of 256 bytes. |
| ECTG | The CPU timer counts the machine's time, not the thread's. |
| KM, KMA, KMAC, KMC, KMCTR, KMF, KMO, KIMD, KLMD, KDSA, PCC, PRNO | Each has only its query, so libraries use their own cryptography. Any other function raises SIGILL. |
| PFD, PFDRL, BPP, BPRP, NIAI, PPA, MC | They have no effect. |

## Not implemented

Each raises SIGILL. If that ends the program, emu390 prints the mnemonic and its group. A [plugin](plugins.md) can add
any of them.

${table(['Group', 'Count', 'Note', 'Instructions'], missingLines)}
`;
}

describeWith([ASSEMBLER, OBJDUMP], "the assembler's instructions for the z15", () => {
  it('are each implemented or missing for a known reason, as the manual says', async () => {
    const machine = standardMachine();
    const rows = machine.resolve(INSTRUCTION_SET).list();
    machine.dispose();
    const listed = await assemblerOpcodes();
    const missing = [...listed.keys()].filter((opcode) => !rows.some((row) => row.opcode === opcode));

    const isExplained = (opcode: number) => {
      const absent = absentInstruction(opcode);
      return absent && absent.reason in REASONS && listed.get(opcode)?.includes(absent.mnemonic);
    };
    expect(missing.filter((opcode) => !isExplained(opcode)).map((opcode) => listed.get(opcode))).toEqual([]);
    expect(names(rows.filter(({ opcode }) => absentInstruction(opcode))), 'implemented, yet listed as absent').toBe('');
    await expect(page(rows, [...listed.keys()], missing)).toMatchFileSnapshot('../docs/instructions.md');
  });
});
