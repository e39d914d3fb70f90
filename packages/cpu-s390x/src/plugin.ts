import { CLAIMS, CLOCK, PHYSICAL_MEMORY, type Plugin } from '@emu390/core';
import { fetchInstruction, lengthOfInstruction } from './definition/encoding.js';
import { disassemble } from './disassembler.js';
import { INSTRUCTION_SET, InstructionSet } from './instruction-set.js';
import { DEFAULT_MODEL, parseCpuChoice } from './models.js';
import { Engine } from './runtime/engine.js';
import { Control, Slot } from './runtime/layout.js';
import { type CpuModel, type Engine as EngineName, type JitHost, S390X_CPU, type S390xCpu } from './s390x-cpu.js';
import { Registers } from './state/registers.js';

export interface CpuOptions {
  /** A model and facilities to drop, as in `z14,vx=off`. */
  readonly cpu?: string;
  readonly engine?: EngineName;
  /** Counts the instructions that run in compiled code and splits the time by activity, which slows the CPU. */
  readonly statistics?: boolean;
  /** How many blocks are interpreted on a page before the JIT's first tier considers it. 0 compiles it at once. */
  readonly compilePageAfter?: number;
  /** How often a block runs before the JIT's second tier considers it. 0 optimises all code before it first runs. */
  readonly compileAfter?: number;
  readonly jitHost?: JitHost;
}

const DEFAULT_COMPILE_PAGE_AFTER = 600;
const DEFAULT_COMPILE_AFTER = 10_000;
/** The first compilation takes longer than interpreting this many instructions, by which time small programs end. */
const WARM_UP = 1_500_000;

export function cpuS390x(options: CpuOptions = {}): Plugin {
  const { engine = 'jit', statistics = false, jitHost: host = {} } = options;
  const { compilePageAfter = DEFAULT_COMPILE_PAGE_AFTER, compileAfter = DEFAULT_COMPILE_AFTER } = options;
  if (engine !== 'jit' && engine !== 'interpreter')
    throw new RangeError(`unknown engine "${engine}": use jit or interpreter`);
  const choice = parseCpuChoice(options.cpu ?? DEFAULT_MODEL);
  return {
    name: 'cpu-s390x',
    description: 'The processor, with its interpreter and JIT',
    activate({ own, provide, resolve }): void {
      const instructions = provide(INSTRUCTION_SET, new InstructionSet(choice, resolve(CLAIMS)));
      const hotCount = engine === 'jit' ? Math.min(compileAfter, Slot.largestHotCount) : undefined;
      const pagePatience = engine === 'jit' ? compilePageAfter : undefined;
      const warmUp = (options.compileAfter ?? options.compilePageAfter) === undefined ? WARM_UP : 0;
      const engineOptions = { hotCount, pagePatience, warmUp, statistics, host };
      const running = new Engine(resolve(PHYSICAL_MEMORY), instructions, resolve(CLOCK), engineOptions);
      own(running.jit.compiler);
      provide(S390X_CPU, createCpu(choice.model, instructions, running));
    },
  };
}

function createCpu(model: CpuModel, instructions: InstructionSet, engine: Engine): S390xCpu {
  const { claims } = instructions;
  return {
    architecture: 's390x',
    model,
    createThread: () => new Registers(),
    run: (thread, space, budget) => engine.run(thread, space, budget, false),
    step: (thread, space) => engine.run(thread, space, 1, true),
    hookAddress: (address, hook) => engine.hooks.addAddress(address, claims.blaming('in an address hook', hook)),
    hookMemory: (address, length, hook) =>
      engine.hooks.addMemory(address, length, claims.blaming('in a memory hook', hook)),
    facilityBits: () => instructions.facilityBits(),
    nameCodeWith(lookup) {
      engine.jit.symbols = lookup;
    },
    disassemble(memory, address) {
      const bits = fetchInstruction(memory, address);
      return { text: disassemble(instructions.rowOf(bits), bits, address), length: lengthOfInstruction(bits) };
    },
    statistics: () => ({
      interpretedInstructions: engine.doubleword(Control.interpretedInstructions),
      compiledInstructions: engine.doubleword(Control.compiledInstructions),
      ...engine.jit.totals,
      tlbMisses: engine.tlb.misses,
      milliseconds: engine.timer.milliseconds(),
    }),
  };
}
