import type { PhysicalMemory } from '@emu390/core';
import type { InstructionSet } from '../instruction-set.js';
import type { CodePages } from '../runtime/code-pages.js';
import type { Hooks } from '../runtime/hooks.js';
import type { PhaseTimer } from '../runtime/phases.js';
import type { Spaces } from '../runtime/spaces.js';
import type { Tlb } from '../runtime/tlb.js';
import type { SymbolLookup } from '../s390x-cpu.js';

export interface JitContext {
  readonly physical: PhysicalMemory;
  readonly instructions: InstructionSet;
  readonly timer: PhaseTimer;
  readonly tlb: Tlb;
  readonly spaces: Spaces;
  readonly codePages: CodePages;
  readonly hooks: Hooks;
  readonly hotCount: number | undefined;
  /** Makes all running code return to TypeScript. */
  leave(): void;
  services(): WebAssembly.ModuleImports;
}

export class Jit {
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: 64 });
  readonly totals = { regions: 0, modules: 0, codeBytes: 0 };
  symbols: SymbolLookup | undefined;

  constructor(private readonly context: JitContext) {
    context.physical.watchedFrameFreed.subscribe((frame) => context.codePages.remove(frame));
  }

  compileHotCode(_address: number): boolean {
    return false;
  }
  validate(_region: number): void {}
  reconsider(_region: number): void {}
  recordJump(_from: number, _to: number): void {}
  excuseBail(): void {}
  flush(): void {
    this.context.codePages.clear();
    this.context.tlb.flush();
  }
}
