import { qemu } from '../../../../test/support/run.js';
import { BACKGROUND } from './arena.js';
import type { BareRunner } from './runners/bare-runner.js';
import { runAsGuest } from './runners/guest-runner.js';
import type { Outcome, Program } from './state.js';

/** A program, and all that it takes to judge and report it. */
export interface Trial {
  /** A mnemonic, or a kind of sequence. */
  readonly subject: string;
  /** With the subject and the seed, this gives the same trial again. */
  readonly number: number;
  readonly program: Program;
  readonly asksQemu: boolean;
  /** Whether known deviations explain why these parts differ from qemu's. */
  explains(run: number, parts: readonly string[], ours: Outcome, theirs: Outcome): boolean;
  describe(run: number): string;
}

export interface Tally {
  cases: number;
  /** The cases that qemu ran too. */
  againstQemu: number;
  /** Those of them that differed for a known reason. */
  explained: number;
  failures: number;
  /** The first few failures. */
  readonly reports: string[];
}

/** The first is the interpreter, which the others and qemu are compared with. */
export type Engines = Readonly<Record<string, BareRunner>>;

const CASES_PER_BATCH = 10_000;
const MOST_REPORTS = 2;
const MOST_PARTS_SHOWN = 8;

export const qemuWithAllFacilities: typeof qemu = (args, options) => qemu(['-cpu', 'max', ...args], options);

function partOf(parts: Map<string, string>, name: string): string {
  const offset = Number.parseInt(name.slice('memory+'.length), 16);
  return parts.get(name) ?? Buffer.from(BACKGROUND.subarray(offset, offset + 8)).toString('hex');
}

/** The two values of each part that differs. */
export function differences(one: Outcome, other: Outcome): Map<string, string[]> {
  const sides = [one.parts(), other.parts()];
  const names = new Set(sides.flatMap((parts) => [...parts.keys()]));
  const unequal = [...names].filter((name) => sides[0].get(name) !== sides[1].get(name));
  return new Map(unequal.map((name) => [name, sides.map((parts) => partOf(parts, name))]));
}

function tabulate(unequal: Map<string, string[]>, rival: string): string {
  const lines = [...unequal].map(([name, [ours, theirs]]) => `  ${name}: interpreter ${ours}, ${rival} ${theirs}`);
  const more = lines.length > MOST_PARTS_SHOWN ? [`  and ${lines.length - MOST_PARTS_SHOWN} more`] : [];
  return [...lines.slice(0, MOST_PARTS_SHOWN), ...more].join('\n');
}

function judge(trial: Trial, engines: Engines, oracle: Outcome[] | string | undefined, tally: Tally): void {
  let isReported = false;
  const fail = (run: number, explain: () => string): void => {
    tally.failures++;
    if (isReported || tally.reports.length >= MOST_REPORTS) return;
    isReported = true;
    tally.reports.push(`${trial.subject} --only ${trial.number}, run ${run}: ${trial.describe(run)}\n${explain()}`);
  };
  const attempt = (name: string): Outcome[] => {
    try {
      return engines[name].run(trial.program);
    } catch (error) {
      fail(0, () => `  ${name} threw ${(error as Error).stack}`);
      return [];
    }
  };
  const [reference, ...rivals] = Object.keys(engines);
  const expected = attempt(reference);
  tally.cases += expected.length;
  for (const rival of expected.length > 0 ? rivals : []) {
    for (const [run, outcome] of attempt(rival).entries()) {
      if (!outcome.bytes.equals(expected[run].bytes))
        fail(run, () => tabulate(differences(expected[run], outcome), rival));
    }
  }
  if (typeof oracle === 'string') fail(0, () => `  qemu died in one of the runs, with ${oracle}`);
  if (typeof oracle !== 'object') return;
  tally.againstQemu += expected.length;
  for (const [run, ours] of expected.entries()) {
    if (ours.bytes.equals(oracle[run].bytes)) continue;
    const unequal = differences(ours, oracle[run]);
    if (trial.explains(run, [...unequal.keys()], ours, oracle[run])) tally.explained++;
    else fail(run, () => tabulate(unequal, 'qemu'));
  }
}

function* inBatches(trials: Iterable<Trial>): Generator<Trial[]> {
  let batch: Trial[] = [];
  let cases = 0;
  for (const trial of trials) {
    batch.push(trial);
    cases += trial.program.states.length;
    if (cases < CASES_PER_BATCH) continue;
    yield batch;
    [batch, cases] = [[], 0];
  }
  yield batch;
}

/** Runs trials in our engines and in qemu. @returns A tally for each subject. */
export async function runTrials(trials: Iterable<Trial>, engines: Engines): Promise<Map<string, Tally>> {
  const tallies = new Map<string, Tally>();
  for (const batch of inBatches(trials)) {
    const programs = batch.filter(({ asksQemu }) => asksQemu).map(({ program }) => program);
    const answers = await runAsGuest(qemuWithAllFacilities, programs);
    for (const trial of batch) {
      const tally = tallies.get(trial.subject) ?? { cases: 0, againstQemu: 0, explained: 0, failures: 0, reports: [] };
      tallies.set(trial.subject, tally);
      judge(trial, engines, trial.asksQemu ? answers.shift() : undefined, tally);
    }
  }
  return tallies;
}
