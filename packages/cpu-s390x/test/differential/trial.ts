import type { BareRunner } from './runners/bare-runner.js';
import { GuestRunner } from './runners/guest-runner.js';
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
  readonly subject: string;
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

const CASES_PER_BATCH = 1000;
const MOST_REPORTS = 2;
const MOST_PARTS_SHOWN = 8;

const QEMU_COMMAND = ['qemu-s390x', '-cpu', 'max'];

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
        fail(run, () => tabulate(expected[run].differencesFrom(outcome), rival));
    }
  }
  if (typeof oracle === 'string') fail(0, () => `  qemu died in one of the runs, with ${oracle}`);
  if (typeof oracle !== 'object') return;
  tally.againstQemu += expected.length;
  for (const [run, ours] of expected.entries()) {
    if (ours.bytes.equals(oracle[run].bytes)) continue;
    const unequal = ours.differencesFrom(oracle[run]);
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

/** Runs trials, which must be grouped by subject, in our engines and in qemu. It yields a tally for each subject. */
export async function* runTrials(trials: Iterable<Trial>, engines: Engines): AsyncGenerator<Tally> {
  const qemu = new GuestRunner(QEMU_COMMAND);
  let tally: Tally | undefined;
  try {
    for (const batch of inBatches(trials)) {
      const answers = await qemu.run(batch.filter(({ asksQemu }) => asksQemu).map(({ program }) => program));
      for (const trial of batch) {
        if (tally?.subject !== trial.subject) {
          if (tally) yield tally;
          tally = { subject: trial.subject, cases: 0, againstQemu: 0, explained: 0, failures: 0, reports: [] };
        }
        judge(trial, engines, trial.asksQemu ? answers.shift() : undefined, tally);
      }
    }
    if (tally) yield tally;
  } finally {
    qemu.end();
  }
}
