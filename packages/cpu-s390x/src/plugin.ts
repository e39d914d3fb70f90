import { CLAIMS, CLOCK, PHYSICAL_MEMORY, type Plugin, type PluginContext } from '@emu390/core';
import { fetchInstruction, lengthOfInstruction } from './definition/encoding.js';
import { disassemble } from './disassembler.js';
import { exactOperandAddress } from './exact-address.js';
import { BACK_END, type ThreadRunner } from './execution/back-end.js';
import { Supervisor } from './execution/supervisor.js';
import { INSTRUCTION_SET, InstructionSet } from './instruction-set.js';
import { DEFAULT_MODEL, parseCpuChoice } from './models.js';
import {
  type CpuModel,
  type EngineChoice,
  type EngineInUse,
  type JitHost,
  S390X_CPU,
  type S390xCpu,
} from './s390x-cpu.js';
import { Registers } from './state/registers.js';
import { WasmRunner } from './wasm/engine.js';
import { Slot } from './wasm/runtime/layout.js';

export interface CpuOptions {
  /** A model and facilities to drop, as in `z14,vx=off`. */
  readonly cpu?: string;
  readonly engine?: EngineChoice;
  /** Counts the instructions that run in compiled code and splits the time by activity, which slows the CPU. */
  readonly statistics?: boolean;
  /** @deprecated It is ignored, as the JIT compiles no whole pages. Use `compileAfter`. */
  readonly compilePageAfter?: number;
  /** How often a block runs before the JIT considers it. 0 compiles all code before it first runs. */
  readonly compileAfter?: number;
  readonly jitHost?: JitHost;
}

const DEFAULT_COMPILE_AFTER = 2000;
/** The first compilation takes longer than interpreting this many instructions, by which time small programs end. */
const WARM_UP = 1_500_000;

const ENGINES: readonly EngineChoice[] = ['jit', 'native', 'wasm', 'interpreter'];

export function cpuS390x(options: CpuOptions = {}): Plugin {
  const { engine = 'jit' } = options;
  if (!ENGINES.includes(engine))
    throw new RangeError(`unknown engine "${engine}": use jit, native, wasm or interpreter`);
  const choice = parseCpuChoice(options.cpu ?? DEFAULT_MODEL);
  return {
    name: 'cpu-s390x',
    description: 'The processor, with its interpreter and JIT',
    activate(context): void {
      const instructions = context.provide(INSTRUCTION_SET, new InstructionSet(choice, context.resolve(CLAIMS)));
      const [runner, engine] = startEngine(context, instructions, options);
      context.provide(S390X_CPU, createCpu(choice.model, instructions, runner, engine));
    },
  };
}

function startEngine(
  context: PluginContext,
  instructions: InstructionSet,
  options: CpuOptions,
): [ThreadRunner, EngineInUse] {
  const { engine = 'jit' } = options;
  let reason = engine === 'jit' ? 'the best that this host has' : 'it was asked for';
  if (engine === 'jit' || engine === 'native') {
    try {
      return [startBackEnd(context, instructions, options), { name: 'native', reason }];
    } catch (error) {
      reason = (error as Error).message;
    }
  }
  return [startWasm(context, instructions, options), { name: engine === 'interpreter' ? engine : 'wasm', reason }];
}

function startBackEnd(
  { resolve, resolveOptional }: PluginContext,
  instructions: InstructionSet,
  { statistics = false, compileAfter }: CpuOptions,
): ThreadRunner {
  const backEnd = resolveOptional(BACK_END);
  if (!backEnd) throw new Error('the machine has no plugin with a native engine');
  const physical = resolve(PHYSICAL_MEMORY);
  return backEnd.start({
    physical,
    statistics,
    compileAfter,
    instructionsChanged: instructions.changed,
    decode: (bits) => instructions.decode(bits),
    standardIndexOf: (bits) => instructions.standardIndexOf(bits),
    facilityBits: () => instructions.facilityBits(),
    blame: (row, error) => instructions.blame(row, error),
    supervise: (engine) => new Supervisor(physical, instructions, resolve(CLOCK), engine),
  });
}

function startWasm({ own, resolve }: PluginContext, instructions: InstructionSet, options: CpuOptions): ThreadRunner {
  const { statistics = false, jitHost: host = {} } = options;
  const { compileAfter = DEFAULT_COMPILE_AFTER } = options;
  const compiles = options.engine !== 'interpreter';
  const hotCount = compiles ? Math.min(compileAfter, Slot.largestHotCount) : undefined;
  const warmUp = options.compileAfter === undefined ? WARM_UP : 0;
  const engineOptions = { hotCount, warmUp, statistics, host };
  host.beforeWebAssembly?.();
  const runner = new WasmRunner(resolve(PHYSICAL_MEMORY), instructions, resolve(CLOCK), engineOptions);
  own(runner.jit.compiler);
  return runner;
}

function createCpu(model: CpuModel, instructions: InstructionSet, runner: ThreadRunner, engine: EngineInUse): S390xCpu {
  const { claims } = instructions;
  const { hooks } = runner.supervisor;
  return {
    architecture: 's390x',
    model,
    engine,
    createThread: () => new Registers(),
    run: (thread, space, budget) => runner.run(thread, space, budget, false),
    step: (thread, space) => runner.run(thread, space, 1, true),
    hookAddress: (address, hook) => hooks.addAddress(address, claims.blaming('in an address hook', hook)),
    hookMemory: (address, length, hook) => hooks.addMemory(address, length, claims.blaming('in a memory hook', hook)),
    facilityBits: () => instructions.facilityBits(),
    nameCodeWith: (lookup) => runner.nameCodeWith?.(lookup),
    disassemble(memory, address) {
      const bits = fetchInstruction(memory, address);
      return { text: disassemble(instructions.rowOf(bits), bits, address), length: lengthOfInstruction(bits) };
    },
    exactFaultAddress(thread, memory, { address }) {
      if (address <= Number.MAX_SAFE_INTEGER) return BigInt(address);
      if (thread.pc > Number.MAX_SAFE_INTEGER) return thread.exactPc;
      const bits = fetchInstruction(memory, thread.pc);
      return exactOperandAddress(instructions.rowOf(bits), bits, thread, address);
    },
    statistics: () => runner.statistics(),
  };
}
