import type { Plugin } from '@emu390/core';
import { type CpuOptions, cpuS390x, S390X_CPU } from '@emu390/cpu-s390x';
import { engineX64 } from '@emu390/engine-x64';

/**
 * The plugins of a CPU that has every engine, and no cache. The machine fails to start with another engine than the one
 * asked for, since a silent fallback would leave that one untested.
 */
export function cpuWithEngine({ engine = 'native', ...options }: CpuOptions = {}): Plugin[] {
  const check: Plugin = {
    name: 'engine-check',
    requires: ['cpu-s390x'],
    activate({ resolve }): void {
      const inUse = resolve(S390X_CPU).engine;
      if (inUse?.name !== engine) throw new Error(`the engine is ${inUse?.name}, not ${engine}: ${inUse?.reason}`);
    },
  };
  return [engineX64({ cache: false }), cpuS390x({ ...options, engine }), check];
}
