import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { tuneJavaScript } from './compiler-tuning.js';

/** Translating makes much short-lived garbage, which a large young generation spares from being copied. */
const YOUNG_GENERATION_MB = 20;
/** V8 lets garbage pile up in proportion to this. A translator that runs out is replaced by one on the guest's thread. */
const OLD_GENERATION_MB = { native: 128, wasm: undefined };
const BACKGROUND_NICENESS = 8;
const LOWEST_PRIORITY = 19;

/** Runs an engine's translator on a second core, if there is one. */
export function startTranslatorThread(engine: 'wasm' | 'native'): BackgroundTranslator | undefined {
  const require = createRequire(import.meta.url);
  const os: typeof import('node:os') = require('node:os');
  if (os.availableParallelism() < 2) return undefined;
  lowerHelperThreads(os);
  try {
    return startWorker(require('node:worker_threads'), engine);
  } catch {
    // The host allows no more threads, so the JIT translates on this one.
    return undefined;
  }
}

function startWorker(threads: typeof import('node:worker_threads'), engine: 'wasm' | 'native'): BackgroundTranslator {
  const { port1: here, port2: there } = new threads.MessageChannel();
  let hasFailed = false;
  let hasStarted = false;
  // The launcher keeps the thread's bytecode as it does the command's.
  const worker = new threads.Worker(new URL('../bin/emu390.cjs', import.meta.url), {
    argv: ['\0', engine],
    workerData: there,
    transferList: [there],
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
    // Otherwise Node would open this process's streams, which belong to the guest.
    stdout: true,
    stderr: true,
    resourceLimits: {
      maxYoungGenerationSizeMb: YOUNG_GENERATION_MB,
      maxOldGenerationSizeMb: OLD_GENERATION_MB[engine],
    },
  });
  worker.on('error', () => {
    hasFailed = true;
  });
  worker.unref();
  return {
    post: (job) => here.postMessage(job),
    poll(): unknown {
      if (hasFailed) return null;
      // A changed flag makes V8 refuse the bytecode of Node's own modules, which would double the thread's start.
      if (!hasStarted && threads.receiveMessageOnPort(here)) {
        hasStarted = true;
        if (engine === 'native') tuneJavaScript();
      }
      return hasStarted ? threads.receiveMessageOnPort(here)?.message : undefined;
    },
    dispose(): void {
      here.close();
      void worker.terminate();
    },
  };
}

/** With few cores, V8's optimising threads would otherwise take turns with the guest and the translator. */
function lowerHelperThreads({ getPriority, setPriority }: typeof import('node:os')): void {
  if (process.platform !== 'linux') return;
  try {
    const priority = Math.min(getPriority() + BACKGROUND_NICENESS, LOWEST_PRIORITY);
    const threads = readdirSync('/proc/self/task').map(Number);
    for (const thread of threads) if (thread !== process.pid) setPriority(thread, priority);
  } catch {
    // It is only a matter of speed.
  }
}
