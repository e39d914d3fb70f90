import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';

// Each flag comes with the last Node known to have it, since V8 complains aloud of a flag that it lacks.

/** V8 tunes its WebAssembly compiler for ordinary modules. These flags suit the JIT's better, and change no result. */
const WASM_FLAGS = {
  // Keeps the paths that leave compiled code out of the way. Later versions take the hints unasked.
  '--experimental-wasm-branch-hinting': 24,
  // Gives the host's fused multiply-add. Later versions have it unasked.
  '--experimental-wasm-relaxed-simd': 20,
  // Guest loops are unrolled already, and doing it again only takes time.
  '--no-wasm-loop-unrolling': 26,
  '--no-wasm-loop-peeling': 26,
  // Compiled code bounds its own depth and leaves loops by its own budget.
  '--no-wasm-stack-checks': 26,
  '--wasm-lazy-validation': 26,
};
/** The JIT's own JavaScript gets fast sooner, and does not keep the optimiser from the guest's code for a second. */
const JAVASCRIPT_FLAGS = ['--no-lazy-feedback-allocation', '--max-inlined-bytecode-size-cumulative=60'];
const LAST_NODE_WITH_FLAGS = 26;
/** How many bytes of a function run before it asks V8 to optimise it. */
const FIRST_BUDGET = 5_000_000;
/** Asking again moves a function up in V8's queue, but is a slow call, which a large function would make all the time. */
const LATER_BUDGET = 50_000_000;

const nodeVersion = (): number => Number.parseInt(process.versions.node, 10);

/** Call it before any WebAssembly module exists: V8 aborts if one of these flags changes while it compiles one. */
export function prepareWebAssembly(): void {
  for (const [flag, lastNode] of Object.entries(WASM_FLAGS)) if (nodeVersion() <= lastNode) setFlagsFromString(flag);
}

export function tuneJavaScript(): void {
  if (nodeVersion() <= LAST_NODE_WITH_FLAGS) JAVASCRIPT_FLAGS.forEach(setFlagsFromString);
}

/** These flags would slow the start-up, so this waits until a guest has run long enough to need the JIT. */
export function tuneCompiler(): void {
  const { availableParallelism }: typeof import('node:os') = createRequire(import.meta.url)('node:os');
  tuneJavaScript();
  // By default the optimiser takes four threads, and so on a small machine the guest's core.
  setFlagsFromString(`--wasm-num-compilation-tasks=${Math.max(availableParallelism() - 1, 1)}`);
}

/** An instance takes its budgets from the flag when it is made, and a function again whenever it has used one up. */
export function instantiateTier(_tier: 1 | 2, instantiate: () => WebAssembly.Instance): WebAssembly.Instance {
  setFlagsFromString(`--wasm-tiering-budget=${FIRST_BUDGET}`);
  try {
    return instantiate();
  } finally {
    setFlagsFromString(`--wasm-tiering-budget=${LATER_BUDGET}`);
  }
}
