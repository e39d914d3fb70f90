import type { Plugin } from '@emu390/core';
import type { Engine } from './s390x-cpu.js';

export interface CpuOptions {
  /** A model and facilities to drop, as in `z14,vx=off`. */
  readonly cpu?: string;
  readonly engine?: Engine;
  /** Counts the instructions that run in compiled code, which slows that code a little. */
  readonly statistics?: boolean;
}

export function cpuS390x(_options: CpuOptions = {}): Plugin {
  return {
    name: 'cpu-s390x',
    activate(): void {
      throw new Error('the s390x CPU has no engine yet');
    },
  };
}
