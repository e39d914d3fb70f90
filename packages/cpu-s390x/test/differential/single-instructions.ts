import { PAGE_SIZE } from '@emu390/core';
import type { Instruction } from '../../src/definition/instruction.js';
import { disassemble } from '../../src/disassembler.js';
import { CODE, CODE_SIZE } from './arena.js';
import { drawCase, drawEncoding, FIRST_ENTRY } from './draw.js';
import { assemble } from './encoding.js';
import { type Case, type Deviation, type Hint, isRejected } from './hints/hint.js';
import { knownAbout } from './hints/index.js';
import { Random } from './random.js';
import { BareRunner, interpreterRunner } from './runners/bare-runner.js';
import type { Program } from './state.js';
import { type Engines, numberedTrials, type Plan, type Trial } from './trial.js';

const STATES_PER_ENCODING = 20;
const BRANCH_IF_UNFINISHED = 1;

export function instructionEngines(statistics = false): Engines {
  return {
    interpreter: interpreterRunner(),
    JIT: new BareRunner({ compileAfter: 0, statistics }),
    'native interpreter': new BareRunner({ engine: 'native', compileAfter: Number.POSITIVE_INFINITY }),
    native: new BareRunner({ engine: 'native', compileAfter: 0, statistics }),
  };
}

function describeCase({ encoding, state, entry, addressOf }: Case): string {
  const hex = (value: number | bigint): string => value.toString(16);
  const inputs = new Set([`cc=${state.cc} program-mask=${hex(state.programMask)} fpc=${hex(state.fpc)}`]);
  const show = (prefix: 'r' | 'f' | 'v', number: number): unknown => {
    const value = { r: state.gpr, f: state.fpr, v: state.vr }[prefix].call(state, number);
    return inputs.add(`${prefix}${number}=${hex(value).padStart(prefix === 'v' ? 32 : 16, '0')}`);
  };
  for (const [name, { kind }] of encoding.operands) {
    const number = encoding.get(name);
    if (kind.startsWith('gpr')) show('r', number);
    if (kind === 'gpr-pair') show('r', number | 1);
    if (kind.startsWith('fpr')) show('f', number);
    if (kind === 'fpr-pair') show('f', number | 2);
    if (kind === 'vr') show('v', number);
    if (kind === 'address-bits') inputs.add(`${name}=${hex(addressOf(name))}`);
    if (kind === 'storage' || kind === 'relative') {
      inputs.add(`${name}=${hex(addressOf(name))}:[${state.read(addressOf(name), 16).toString('hex')}]`);
    }
  }
  for (const implied of [0, 1]) show('r', implied);
  const text = disassemble(encoding.row, encoding.bits, entry);
  return `${text} (${encoding.bytes().toString('hex')} at ${hex(entry)})\n  from ${[...inputs].join(' ')}`;
}

/** One encoding and its cases. Encodings that are specification exceptions are made rare, and get few cases. */
function drawProgram(row: Instruction, hints: readonly Hint[], random: Random): { program: Program; cases: Case[] } {
  const entry = random.chance(0.05)
    ? CODE + PAGE_SIZE - 2 * random.below(4)
    : FIRST_ENTRY + 64 + 2 * random.below(3800);
  const code = Buffer.alloc(CODE_SIZE);
  const isInvalid = (cases: Case[]): boolean => {
    try {
      const outcomes = interpreterRunner().run({ code, entry, states: cases.map(({ state }) => state) });
      return outcomes.every(isRejected);
    } catch {
      // The trial will meet the same error, and report it.
      return false;
    }
  };
  for (let patience = random.chance(0.2) ? 0 : 40; ; patience--) {
    const encoding = drawEncoding(row, hints, entry, code, random);
    code.set(encoding.bytes(), entry - CODE);
    if (hints.some(({ resumes }) => resumes)) {
      code.set(assemble('BRC', BRANCH_IF_UNFINISHED, -encoding.length / 2).bytes(), entry - CODE + encoding.length);
    }
    const drawCases = (length: number): Case[] =>
      Array.from({ length }, () => drawCase(encoding, hints, entry, random));
    const cases = drawCases(2);
    if (!isInvalid(cases)) cases.push(...drawCases(STATES_PER_ENCODING - cases.length));
    else if (patience > 0) continue;
    return { program: { code, entry, states: cases.map(({ state }) => state) }, cases };
  }
}

function drawTrial(
  row: Instruction,
  hints: readonly Hint[],
  deviations: readonly Deviation[],
  seed: string,
  number: number,
): Trial {
  const { program, cases } = drawProgram(row, hints, new Random(seed, row.mnemonic, number));
  return {
    subject: row.mnemonic,
    number,
    program,
    asksQemu: !deviations.some(({ when, parts, kills }) => (kills ? kills(cases[0].encoding) : !when && !parts)),
    explains(run, unequal, ours, qemu) {
      const applying = deviations.filter(
        ({ when, kills }) => !kills && (when?.({ ...cases[run], ours, qemu }) ?? true),
      );
      return unequal.every((part) => applying.some(({ parts }) => parts?.test(part) ?? true));
    },
    describe: (run) => describeCase(cases[run]),
  };
}

/** Trials of one instruction each. */
export function* instructionTrials(rows: readonly Instruction[], plan: Plan): Generator<Trial> {
  for (const row of rows) {
    const { hints, deviations } = knownAbout(row);
    if (hints.some(({ untestable }) => untestable)) continue;
    yield* numberedTrials(plan, (number) => drawTrial(row, hints, deviations, plan.seed, number));
  }
}
