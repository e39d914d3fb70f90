import {
  type AddressSpace,
  CPU,
  type Cpu,
  type CpuExit,
  type Disposable,
  type GuestMemory,
  type MemoryFault,
  type Token,
} from '@emu390/core';
import type { Registers } from './state/registers.js';

/** The choices that every host has. `jit` is the best engine that it can run. */
export type Engine = 'jit' | 'interpreter';
/** `native` is the host's machine code, and gives way to `wasm` where no back end can run. */
export type EngineChoice = Engine | 'native' | 'wasm';

export interface EngineInUse {
  readonly name: Exclude<EngineChoice, 'jit'>;
  /** Why it is this one. */
  readonly reason: string;
}

export interface CpuModel {
  /** As `--cpu` spells it: `z15`. */
  readonly name: string;
  /** As AT_PLATFORM spells it. */
  readonly platform: string;
  /** The machine type: 0x8561. */
  readonly machineType: number;
  /** The level of the architecture, as in `-march=arch13`. */
  readonly architectureLevel: number;
}

export interface CpuStatistics {
  readonly interpretedInstructions: number;
  /** Counted only if the plugin was given `statistics: true`. */
  readonly compiledInstructions: number;
  /** How many pages the native engine has compiled. The WebAssembly engine compiles regions, and gives 0. */
  readonly pages: number;
  readonly regions: number;
  readonly modules: number;
  readonly codeBytes: number;
  readonly tlbMisses: number;
  /** With the native engine: how many pages' code came from the cache on disk. */
  readonly cachedPages?: number;
  /** Time by activity. Empty unless the plugin was given `statistics: true`. */
  readonly milliseconds: Readonly<Record<string, number>>;
}

/** Gets the live registers, valid only during the call. Answering `'stop'` makes `run` return the exit `hook`. */
export type AddressHook = (registers: Registers) => unknown;

export interface MemoryAccess {
  readonly address: number;
  readonly length: number;
  /** An instruction that reads and then writes the same bytes reports one `write`. */
  readonly access: 'read' | 'write';
}

/** Like {@link AddressHook}. It is called before the access, and a stop comes after the instruction. */
export type MemoryHook = (access: MemoryAccess, registers: Registers) => unknown;

/**
 * Another thread, which answers each job with what `translate` of `@emu390/cpu-s390x/translator` makes of it. Both
 * survive the structured clone. It has one job at a time.
 */
export interface BackgroundTranslator extends Disposable {
  post(job: unknown): void;
  /** The answer; undefined if it is not there yet; null if it will never come. */
  poll(): unknown;
}

/** What a host can do to speed up the JIT. None of it may change a result. */
export interface JitHost {
  /** Called once, before any WebAssembly module exists, unless the engine is the native one. */
  beforeWebAssembly?(): void;
  /** Called once, before the first module is made: the moment to tune the host's compiler. */
  beforeCompiling?(): void;
  /** Calls `instantiate`, for a module of guest code. `tier` is always 2: worth the host's optimising compiler. */
  instantiateTier?(tier: 1 | 2, instantiate: () => WebAssembly.Instance): WebAssembly.Instance;
  /** Called once, when code first gets hot. With a translator, the guest runs on while that code is compiled. */
  startTranslator?(): BackgroundTranslator | undefined;
}

/** Names the function at an address. */
export type SymbolLookup = (space: AddressSpace, address: number) => string | undefined;

/**
 * After a `memory-fault` exit the thread stands at the instruction. After an `exception` exit it stands past it,
 * where the hardware leaves the PSW. The `number` of a `syscall` exit is the SVC's own byte, 0 included.
 */
export interface S390xCpu extends Cpu<Registers> {
  readonly model: CpuModel;
  /** Absent in a CPU that has only one. */
  readonly engine?: EngineInUse;
  /** The STFLE bits that are on, in rising order. Plugins add to them, so ask once the machine is composed. */
  facilityBits(): number[];
  /** The text of the instruction at `address`, which names its opcode if it is unknown. */
  disassemble(memory: GuestMemory, address: number): { readonly text: string; readonly length: number };
  /** All 64 bits of the address that the thread's instruction failed to reach, which a fault rounds above 2^53. */
  exactFaultAddress?(thread: Registers, memory: GuestMemory, fault: MemoryFault): bigint;
  statistics(): CpuStatistics;
  /** Runs one instruction. */
  step(thread: Registers, space: AddressSpace): CpuExit;
  /**
   * Calls `hook` before the instruction at `address`, in any address space. A thread that it stopped goes on without
   * another call. Only the hooked page is slowed.
   */
  hookAddress(address: number, hook: AddressHook): Disposable;
  /** Calls `hook` for each access by an instruction that overlaps the range. Only the hooked pages are slowed. */
  hookMemory(address: number, length: number, hook: MemoryHook): Disposable;
  /** Compiled code takes its names from `lookup`, for profilers. */
  nameCodeWith(lookup: SymbolLookup): void;
}

export const S390X_CPU: Token<S390xCpu> = CPU as Token<S390xCpu>;
