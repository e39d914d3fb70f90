import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';

// Only flags that may change while V8 compiles belong here. The launcher sets the others.

/** The JIT's own JavaScript gets fast sooner, and does not keep the optimiser from the guest's code for a second. */
const JAVASCRIPT_FLAGS = ['--no-lazy-feedback-allocation', '--max-inlined-bytecode-size-cumulative=60'];
/** V8 complains aloud of a flag that it lacks. */
const LAST_NODE_WITH_FLAGS = 26;
/** How many bytes of a function run before it asks V8 to optimise it. */
const FIRST_BUDGET = 5_000_000;
/** Asking again moves a function up in V8's queue, but is a slow call, which a large function would make all the time. */
const LATER_BUDGET = 50_000_000;

/** These flags would slow the start-up, so this waits until a guest has run long enough to need the JIT. */
export function tuneCompiler(): void {
  const { availableParallelism }: typeof import('node:os') = createRequire(import.meta.url)('node:os');
  if (Number.parseInt(process.versions.node, 10) <= LAST_NODE_WITH_FLAGS) JAVASCRIPT_FLAGS.forEach(setFlagsFromString);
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
