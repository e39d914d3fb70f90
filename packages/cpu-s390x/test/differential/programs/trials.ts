import { PAGE_SIZE } from '@emu390/core';
import { lateNativeTranslator, lateTranslator } from '../../support/late-translator.js';
import { CODE, DATA_MIDDLE, READ_ONLY } from '../arena.js';
import { drawBackground, FIRST_ENTRY } from '../draw.js';
import { bothFault } from '../hints/hint.js';
import { Random } from '../random.js';
import { BareRunner, interpreterRunner } from '../runners/bare-runner.js';
import type { State } from '../state.js';
import { type Engines, numberedTrials, type Plan, type Trial } from '../trial.js';
import { binaryFloat, integer, RelatedValues } from '../values.js';
import {
  ALIAS,
  BASE,
  FREE_REGISTERS,
  FUEL,
  FUNCTION_POINTERS,
  HEAP,
  REACH_BACK,
  STACK,
  WALKER,
} from './conventions.js';
import { type Draft, drawDraft, SHAPES } from './draw-program.js';
import { Listing } from './listing.js';

const STATES_PER_PROGRAM = 10;
/** A recursion that ends when the fuel is down to 512 goes deeper than the JIT nests calls. */
const DEEP_FUEL = 790;
const FPC_TRAP_MASKS = 0xf800_0000;

/** JITs that take different paths: with no profile, with a thin one, and under constant interruption. */
export function programEngines(statistics = false): Engines {
  const jitHost = { startTranslator: () => lateTranslator(3) };
  return {
    interpreter: interpreterRunner(),
    'eager JIT': new BareRunner({ compileAfter: 0, statistics }),
    'profiled JIT': new BareRunner({ compileAfter: 4, statistics }, { reversesFrames: true }),
    'preempted JIT': new BareRunner({ compileAfter: 8, jitHost, statistics }, { budget: 150, flushesTlb: true }),
    'stitched native': new BareRunner(
      { engine: 'native', compileAfter: Number.POSITIVE_INFINITY },
      { budget: 150, flushesTlb: true },
    ),
    'eager native': new BareRunner({ engine: 'native', compileAfter: 0, statistics }),
    'profiled native': new BareRunner({ engine: 'native', compileAfter: 4, statistics }, { reversesFrames: true }),
    'preempted native': new BareRunner(
      { engine: 'native', compileAfter: 12, startTranslator: () => lateNativeTranslator(3), statistics },
      { budget: 150, flushesTlb: true },
    ),
  };
}

function drawPointer(random: Random): number {
  const boundary = random.chance(0.1) ? READ_ONLY : DATA_MIDDLE;
  const address = random.chance(0.4) ? boundary - random.small(700) : HEAP + REACH_BACK + random.below(PAGE_SIZE);
  return address - (address % random.pick([1, 8, 16, 16, 16, 16]));
}

function drawState(random: Random, asksQemu: boolean, fuel: number): State {
  const state = drawBackground(random);
  if (asksQemu) state.setProgramStatus(state.cc, 0);
  if (asksQemu || random.chance(0.7)) state.setFpc(state.fpc & ~FPC_TRAP_MASKS);
  const numbers = new RelatedValues(random, integer);
  for (let number = 0; number < FREE_REGISTERS; number++) state.setGpr(number, numbers.next(64));
  const floats = new RelatedValues(random, binaryFloat);
  for (let number = 0; number < 16; number++)
    state.setFpr(number, random.chance(0.7) ? floats.next(64) : floats.next(32) << 32n);
  const base = drawPointer(random);
  state.setGpr(BASE, base);
  state.setGpr(ALIAS, random.chance(0.7) ? base + random.pick([0, 0, 4, 8, 16]) : drawPointer(random));
  state.setGpr(WALKER, drawPointer(random));
  state.setGpr(FUEL, fuel);
  state.setGpr(STACK, FUNCTION_POINTERS);
  for (let offset = 0; offset < 64; offset += 8)
    state.storeNumber(base + offset, 8, random.pick([numbers, floats]).next(64));
  return state;
}

function describeState(state: State): string {
  const registers = Array.from({ length: 16 }, (_, number) => `r${number}=${state.gpr(number).toString(16)}`);
  return `cc=${state.cc} program-mask=${state.programMask.toString(16)} fpc=${state.fpc.toString(16)} ${registers.join(' ')}`;
}

/** All of a trial but its code. */
interface Setting extends Pick<Trial, 'subject' | 'number' | 'asksQemu'> {
  readonly entry: number;
  readonly states: readonly State[];
}

function trialOf(setting: Setting, draft: Draft): Trial {
  const { subject, number, asksQemu, entry } = setting;
  const listing = new Listing(draft.chunks, entry);
  const states = setting.states.map((original, run) => {
    const state = original.copy();
    // The functions behind the pointers change once the JIT has come to rely on them.
    for (const slot of draft.leaves.length > 0 ? [0, 1] : []) {
      const leaf = draft.leaves[(slot + (run >> 3)) % draft.leaves.length];
      state.storeNumber(FUNCTION_POINTERS + slot * 8, 8, listing.addressOf(leaf));
    }
    return state;
  });
  return {
    subject,
    number,
    asksQemu,
    program: { code: listing.code, entry, states, modifiesItself: SHAPES[subject].patches !== undefined },
    // What qemu leaves behind at a fault is judged one instruction at a time.
    explains: (_run, _parts, ours, qemu) => bothFault({ ours, qemu }) && ours.pc === qemu.pc,
    describe: (run) => `\n${listing.text()}\n  from ${describeState(states[run])}`,
    async shrink(fails) {
      let { chunks } = draft;
      for (const chunk of draft.chunks.filter(({ isOptional }) => isOptional).reverse()) {
        const fewer = chunks.filter((other) => other !== chunk);
        if (await fails(trialOf(setting, { ...draft, chunks: fewer }))) chunks = fewer;
      }
      return trialOf(setting, { ...draft, chunks });
    },
  };
}

function drawTrial(subject: string, seed: string, number: number): Trial {
  const random = new Random(seed, subject, number);
  // Only a program that keeps to what qemu does right can be given to it.
  const asksQemu = random.chance(0.4);
  const draft = drawDraft(SHAPES[subject], random, asksQemu);
  const entry = random.chance(0.5) ? FIRST_ENTRY : CODE + PAGE_SIZE - 2 * random.below(200);
  // Code that is patched is compiled over and over, so it gets few and short runs.
  const fuels = SHAPES[subject].patches
    ? [random.between(20, 50), random.between(20, 90)]
    : Array.from({ length: STATES_PER_PROGRAM }, () => (random.chance(0.1) ? DEEP_FUEL : random.between(20, 200)));
  const states = fuels.map((fuel) => drawState(random, asksQemu, fuel));
  return trialOf({ subject, number, asksQemu, entry, states }, draft);
}

/** Trials of small programs, of each of these shapes. */
export function* programTrials(shapes: readonly string[], plan: Plan): Generator<Trial> {
  for (const shape of shapes) yield* numberedTrials(plan, (number) => drawTrial(shape, plan.seed, number));
}
