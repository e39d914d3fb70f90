import { CPU, type Cpu, type GuestMemory, type Token } from '@emu390/core';
import type { Registers } from './state/registers.js';

export type Engine = 'jit' | 'interpreter';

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
  readonly regions: number;
  readonly modules: number;
  readonly codeBytes: number;
  readonly tlbMisses: number;
  readonly milliseconds: Readonly<Record<string, number>>;
}

/**
 * After a `memory-fault` exit the thread stands at the instruction. After an `exception` exit it stands past it,
 * where the hardware leaves the PSW. The `number` of a `syscall` exit is the SVC's own byte, 0 included.
 */
export interface S390xCpu extends Cpu<Registers> {
  readonly model: CpuModel;
  /** The STFLE bits that are on, in rising order. Plugins add to them, so ask once the machine is composed. */
  facilityBits(): number[];
  /** The text of the instruction at `address`, which names its opcode if it is unknown. */
  disassemble(memory: GuestMemory, address: number): { readonly text: string; readonly length: number };
  statistics(): CpuStatistics;
}

export const S390X_CPU: Token<S390xCpu> = CPU as Token<S390xCpu>;
