import {
  type AddressSpace,
  type CpuExit,
  type PhysicalMemory,
  type Subscribable,
  type Token,
  token,
} from '@emu390/core';
import type { Instruction } from '../definition/instruction.js';
import type { CpuStatistics, SymbolLookup } from '../s390x-cpu.js';
import type { Registers } from '../state/registers.js';
import type { Supervised, Supervisor } from './supervisor.js';

/** Runs the threads of one machine. */
export interface ThreadRunner {
  readonly supervisor: Supervisor;
  run(thread: Registers, space: AddressSpace, budget: number, onlyOne: boolean): CpuExit;
  statistics(): CpuStatistics;
  nameCodeWith?(lookup: SymbolLookup): void;
}

/** An instruction's `bits` are a 48-bit number, padded on the right. */
export interface RowSource {
  /** The row of an instruction that this CPU can run. */
  decode(bits: number): Instruction | undefined;
  /** The place in `standardInstructionList()` of the row that `decode` would give, or -1. It makes no row. */
  standardIndexOf(bits: number): number;
  /** Names the plugin whose row threw `error`. */
  blame(row: Instruction, error: unknown): unknown;
}

/** What the CPU gives to a back end. */
export interface BackEndContext extends RowSource {
  readonly physical: PhysicalMemory;
  /** As in `CpuOptions`. */
  readonly statistics: boolean;
  readonly compileAfter: number | undefined;
  /** Fires when a plugin adds or removes rows or facilities. */
  readonly instructionsChanged: Subscribable<[]>;
  facilityBits(): number[];
  supervise(engine: Supervised): Supervisor;
}

/** A way to run guest code as the host's own. Its plugin must precede `cpu-s390x`. */
export interface BackEnd {
  /** @throws Error that says why this host cannot have it. The CPU then uses WebAssembly. */
  start(context: BackEndContext): ThreadRunner;
}

export const BACK_END: Token<BackEnd> = token('cpu-s390x.back-end');
