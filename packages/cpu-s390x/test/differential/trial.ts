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
  /** A trial with less code that still fails. */
  shrink?(fails: (smaller: Trial) => Promise<boolean>): Promise<Trial>;
}

export interface Plan {
  readonly seed: string;
  /** For each subject. */
  readonly cases: number;
  /** The number of the one trial to run. */
  readonly only?: number;
}

/** As many trials of one subject as the plan asks for. */
export function* numberedTrials({ cases, only }: Plan, draw: (number: number) => Trial): Generator<Trial> {
  for (let number = only ?? 0, done = 0; done < (only === undefined ? cases : 1); number++) {
    const trial = draw(number);
    done += trial.program.states.length;
    yield trial;
  }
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

interface Failure {
  readonly run: number;
  explain(): string;
}

/** What qemu gave, what it said as it died, or nothing if it was not asked. */
type Answer = Outcome[] | string | undefined;

function judge(trial: Trial, engines: Engines, answer: Answer): { failures: Failure[]; explained: number } {
  const failures: Failure[] = [];
  let explained = 0;
  const [expected, ...rivals] = Object.entries(engines).map(([name, engine]) => {
    try {
      return { name, outcomes: engine.run(trial.program) };
    } catch (error) {
      failures.push({ run: 0, explain: () => `  ${name} threw ${(error as Error).stack}` });
      return { name, outcomes: [] };
    }
  });
  if (typeof answer === 'string') failures.push({ run: 0, explain: () => `  qemu died in some run, with ${answer}` });
  if (typeof answer === 'object') rivals.push({ name: 'qemu', outcomes: answer });
  for (const { name, outcomes } of expected.outcomes.length > 0 ? rivals : []) {
    for (const [run, theirs] of outcomes.entries()) {
      const ours = expected.outcomes[run];
      if (ours.bytes.equals(theirs.bytes)) continue;
      const unequal = ours.differencesFrom(theirs);
      if (outcomes === answer && trial.explains(run, [...unequal.keys()], ours, theirs)) explained++;
      else failures.push({ run, explain: () => tabulate(unequal, name) });
    }
  }
  return { failures, explained };
}

async function reportOn(trial: Trial, failure: Failure, engines: Engines, qemu: GuestRunner): Promise<string> {
  const failureOf = async (candidate: Trial): Promise<Failure | undefined> => {
    const [answer] = candidate.asksQemu ? await qemu.run([candidate.program]) : [];
    return judge(candidate, engines, answer).failures[0];
  };
  const smaller = await trial.shrink?.(async (candidate) => (await failureOf(candidate)) !== undefined);
  const smallerFailure = smaller && (await failureOf(smaller));
  const [shown, { run, explain }] = smallerFailure ? [smaller, smallerFailure] : [trial, failure];
  return `${trial.subject} --only ${trial.number}, run ${run}: ${shown.describe(run)}\n${explain()}`;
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
        const { failures, explained } = judge(trial, engines, trial.asksQemu ? answers.shift() : undefined);
        const { length } = trial.program.states;
        tally.cases += length;
        tally.againstQemu += trial.asksQemu ? length : 0;
        tally.explained += explained;
        tally.failures += failures.length;
        if (failures.length > 0 && tally.reports.length < MOST_REPORTS) {
          tally.reports.push(await reportOn(trial, failures[0], engines, qemu));
        }
      }
    }
    if (tally) yield tally;
  } finally {
    qemu.end();
  }
}
