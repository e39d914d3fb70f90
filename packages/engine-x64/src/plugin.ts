import type { Plugin } from '@emu390/core';
import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { BACK_END } from '@emu390/cpu-s390x/back-end';
import { DEFAULT_CACHE_LIMIT, defaultCacheFolder } from './cache/cache-folder.js';
import { NativeRunner } from './runtime/native-runner.js';

export interface EngineX64Options {
  /** The folder that keeps translations between runs, or false for none. By default, {@link defaultCacheFolder}. */
  readonly cache?: string | false;
  /** The most bytes that the folder may take; 256 MiB by default. */
  readonly cacheLimit?: number;
  /**
   * Called once, when code first gets hot. With a thread that answers each job, in order, with what `translate` of
   * `@emu390/engine-x64/translator` makes of it, the guest runs on while its code is translated.
   */
  readonly startTranslator?: () => BackgroundTranslator | undefined;
}

/** Lets `cpuS390x` run guest code as x86-64 machine code. On a host that cannot, the CPU uses WebAssembly. */
export function engineX64({
  cache,
  cacheLimit: limit = DEFAULT_CACHE_LIMIT,
  startTranslator,
}: EngineX64Options = {}): Plugin {
  return {
    name: 'engine-x64',
    description: 'Runs guest code as x86-64 machine code',
    precedes: ['cpu-s390x'],
    activate({ provide, own }): void {
      const folder = cache ?? defaultCacheFolder();
      const options = { cache: folder ? { folder, limit } : undefined, startTranslator };
      provide(BACK_END, { start: (context) => own(new NativeRunner(context, options)) });
    },
  };
}
