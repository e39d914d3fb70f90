import type { Plugin } from '@emu390/core';
import { type CpuOptions, cpuS390x, type EngineChoice, S390X_CPU } from '@emu390/cpu-s390x';
import { type EngineX64Options, engineX64 } from '@emu390/engine-x64';

export type EngineOptions = CpuOptions & Pick<EngineX64Options, 'startTranslator'>;

/** vitest.config.ts runs some tests again with another. */
const DEFAULT_ENGINE = (process.env.TEST_ENGINE ?? 'native') as EngineChoice;

/**
 * The plugins of a CPU that has every engine, and no cache. The machine fails to start with another engine than the one
 * asked for, since a silent fallback would leave that one untested.
 */
export function cpuWithEngine({ engine = DEFAULT_ENGINE, startTranslator, ...options }: EngineOptions = {}): Plugin[] {
  const check: Plugin = {
    name: 'engine-check',
    requires: ['cpu-s390x'],
    activate({ resolve }): void {
      const inUse = resolve(S390X_CPU).engine;
      if (inUse?.name !== engine) throw new Error(`the engine is ${inUse?.name}, not ${engine}: ${inUse?.reason}`);
    },
  };
  return [engineX64({ cache: false, startTranslator }), cpuS390x({ ...options, engine }), check];
}
