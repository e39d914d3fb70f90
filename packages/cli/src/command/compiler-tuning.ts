import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';

// Only flags that may change while V8 compiles belong here. The launcher sets the others.

/** The JIT's own JavaScript gets fast sooner, and does not keep the optimiser from the guest's code for a second. */
const JAVASCRIPT_FLAGS = ['--no-lazy-feedback-allocation', '--max-inlined-bytecode-size-cumulative=60'];
/** V8 complains aloud of a flag that it lacks. */
const LAST_NODE_WITH_FLAGS = 26;
const USUAL_BUDGET = 1_800_000;
const LARGEST_BUDGET = 2 ** 31 - 1;

/** These flags would slow the start-up, so this waits until a guest has run long enough to need the JIT. */
export function tuneCompiler(): void {
  const { availableParallelism }: typeof import('node:os') = createRequire(import.meta.url)('node:os');
  if (Number.parseInt(process.versions.node, 10) <= LAST_NODE_WITH_FLAGS) JAVASCRIPT_FLAGS.forEach(setFlagsFromString);
  // By default the optimiser takes four threads, and so on a small machine the guest's core.
  setFlagsFromString(`--wasm-num-compilation-tasks=${Math.max(availableParallelism() - 1, 1)}`);
}

/** An instance takes its budget, of bytes to run before V8 optimises a function, from the flag when it is made. */
export function withoutOptimising(instantiate: () => WebAssembly.Instance): WebAssembly.Instance {
  setFlagsFromString(`--wasm-tiering-budget=${LARGEST_BUDGET}`);
  try {
    return instantiate();
  } finally {
    setFlagsFromString(`--wasm-tiering-budget=${USUAL_BUDGET}`);
  }
}
