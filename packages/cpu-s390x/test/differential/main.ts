// The long form of the differential tests: `npm run test:cpu -- --help`.
import { parseArgs } from 'node:util';
import { ROWS } from './encoding.js';
import { FAMILIES } from './hints/index.js';
import { SHAPES } from './programs/draw-program.js';
import { programEngines, programTrials } from './programs/trials.js';
import { instructionEngines, instructionTrials } from './single-instructions.js';
import { type Plan, runTrials, type Tally } from './trial.js';

const USAGE = `usage: npm run test:cpu -- [--cases N] [--seed TEXT] [--only N] [SUBJECT...]

Compares the interpreter, the JIT and qemu-s390x on random cases: 1000 for each subject, with seed 1, by default.
A subject is one of these; with none, all are run.
  a mnemonic, or a pattern such as 'VF.*'
  a family of instructions: ${Object.keys(FAMILIES).join(', ')}
  a shape of program: ${Object.keys(SHAPES).join(', ')}
  "programs" for all shapes, or "instructions" for all families
--only repeats the one trial that a report names.`;

function fail(message: string): never {
  console.error(`${message}\n\n${USAGE}`);
  process.exit(2);
}

function wholeNumber(name: string, text: string): number {
  return /^\d+$/.test(text) ? Number(text) : fail(`--${name} takes a whole number, not "${text}"`);
}

/** The mnemonics or shapes that a subject stands for. */
function expand(subject: string): string[] {
  if (subject === 'programs') return Object.keys(SHAPES);
  if (subject === 'instructions') return [...ROWS.keys()];
  if (Object.hasOwn(SHAPES, subject)) return [subject];
  if (Object.hasOwn(FAMILIES, subject)) return FAMILIES[subject].rows.map(({ mnemonic }) => mnemonic);
  const pattern = new RegExp(`^(${subject})$`, 'i');
  const matches = [...ROWS.keys()].filter((mnemonic) => pattern.test(mnemonic));
  return matches.length > 0 ? matches : fail(`nothing is called "${subject}"`);
}

function parseCommandLine(): { plan: Plan; subjects: string[] } {
  const text = { type: 'string' } as const;
  const options = { cases: text, seed: text, only: text, help: { type: 'boolean' } } as const;
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (values.help) {
      console.log(USAGE);
      process.exit(0);
    }
    const only = values.only === undefined ? undefined : wholeNumber('only', values.only);
    const plan = { seed: values.seed ?? '1', cases: wholeNumber('cases', values.cases ?? '1000'), only };
    return {
      plan,
      subjects: [...new Set((positionals.length > 0 ? positionals : ['instructions', 'programs']).flatMap(expand))],
    };
  } catch (error) {
    return fail((error as Error).message);
  }
}

function report({ subject, cases, againstQemu, explained, failures, reports }: Tally): void {
  for (const text of reports) console.log(`\n${text}`);
  if (failures > 0) console.log(`${subject}: ${failures} failures in ${cases} cases`);
  else if (explained > againstQemu / 4) console.log(`${subject}: deviations explain ${explained} of ${cases} cases`);
}

const { plan, subjects } = parseCommandLine();
const rows = subjects.flatMap((mnemonic) => ROWS.get(mnemonic) ?? []);
const shapes = subjects.filter((subject) => !ROWS.has(subject));
const tallies: Tally[] = [];
for (const run of [
  runTrials(instructionTrials(rows, plan), instructionEngines()),
  runTrials(programTrials(shapes, plan), programEngines()),
]) {
  for await (const tally of run) {
    report(tally);
    tallies.push(tally);
  }
}
const total = (key: 'cases' | 'againstQemu' | 'explained' | 'failures'): number =>
  tallies.reduce((sum, tally) => sum + tally[key], 0);
console.log(
  `\nSeed ${plan.seed}: ${tallies.length} subjects, ${total('cases')} cases, ${total('againstQemu')} also in qemu, ` +
    `${total('explained')} known deviations, ${total('failures')} failures.`,
);
process.exitCode = total('failures') > 0 ? 1 : 0;
