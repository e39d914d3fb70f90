import type { PhysicalMemory } from '@emu390/core';
import type { Hooks } from '../../execution/hooks.js';
import type { PhaseTimer } from '../../execution/phases.js';
import type { InstructionSet } from '../../instruction-set.js';
import type { JitHost } from '../../s390x-cpu.js';
import type { CodePages } from '../runtime/code-pages.js';
import type { Spaces } from '../runtime/spaces.js';
import type { Tlb } from '../runtime/tlb.js';

/** The parts of the CPU that the JIT works with. */
export interface JitContext {
  readonly physical: PhysicalMemory;
  readonly instructions: InstructionSet;
  readonly timer: PhaseTimer;
  readonly tlb: Tlb;
  readonly spaces: Spaces;
  readonly codePages: CodePages;
  readonly hooks: Hooks;
  /** The count at which the dispatcher reports a block; undefined if nothing is to be compiled. */
  readonly hotCount: number | undefined;
  /** Nothing is compiled until this many instructions have been interpreted. */
  readonly warmUp: number;
  readonly host: JitHost;
  /** Makes all running code return to TypeScript. */
  leave(): void;
  /** The runtime's exports and the memory. */
  services(): WebAssembly.ModuleImports;
}
