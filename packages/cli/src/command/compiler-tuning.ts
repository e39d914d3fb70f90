import { createRequire } from 'node:module';

/**
 * V8 tunes its WebAssembly compiler for ordinary modules. These suit the JIT's better, and change no result. They are
 * only known to exist in these versions, and V8 complains aloud of a flag that it lacks.
 */
const FLAGS: readonly { readonly flag: string; readonly untilNode: number }[] = [
  // Keeps the paths that leave compiled code out of the way. Later versions take the hints unasked.
  { flag: '--experimental-wasm-branch-hinting', untilNode: 24 },
  // Gives the host's fused multiply-add. Later versions have it unasked.
  { flag: '--experimental-wasm-relaxed-simd', untilNode: 20 },
  // Guest loops are unrolled already, and doing it again only takes time.
  { flag: '--no-wasm-loop-unrolling', untilNode: 26 },
  { flag: '--no-wasm-loop-peeling', untilNode: 26 },
  // Compiled code bounds its own depth and leaves loops by its own budget.
  { flag: '--no-wasm-stack-checks', untilNode: 26 },
  { flag: '--wasm-lazy-validation', untilNode: 26 },
  // The JIT's own JavaScript gets fast sooner, and does not keep the optimiser from the guest's code for a second.
  { flag: '--no-lazy-feedback-allocation', untilNode: 26 },
  { flag: '--max-inlined-bytecode-size-cumulative=60', untilNode: 26 },
];

const USUAL_BUDGET = 1_800_000;
const LARGEST_BUDGET = 2 ** 31 - 1;

/** Changing a flag voids V8's bytecode caches, so this waits until a guest has run long enough to need the JIT. */
export function tuneCompiler(): void {
  const require = createRequire(import.meta.url);
  const { setFlagsFromString }: typeof import('node:v8') = require('node:v8');
  const { availableParallelism }: typeof import('node:os') = require('node:os');
  const major = Number.parseInt(process.versions.node, 10);
  for (const { flag, untilNode } of FLAGS) if (major <= untilNode) setFlagsFromString(flag);
  // By default the optimiser takes four threads, and so on a small machine the guest's core.
  setFlagsFromString(`--wasm-num-compilation-tasks=${Math.max(availableParallelism() - 1, 1)}`);
}

/** An instance takes its budget, of bytes to run before V8 optimises a function, from the flag when it is made. */
export function withoutOptimising(instantiate: () => WebAssembly.Instance): WebAssembly.Instance {
  const { setFlagsFromString }: typeof import('node:v8') = createRequire(import.meta.url)('node:v8');
  setFlagsFromString(`--wasm-tiering-budget=${LARGEST_BUDGET}`);
  try {
    return instantiate();
  } finally {
    setFlagsFromString(`--wasm-tiering-budget=${USUAL_BUDGET}`);
  }
}
