export { compileNatively, crossCompile, type Source } from './compile.js';
export { type CodeBlock, codeBlocksOf } from './markdown.js';
export { CROSS_GCC, CROSS_GXX, describeWith, QEMU } from './needs.js';
export {
  COMPILING_ENGINES,
  ENGINES,
  type Engine,
  expectSameAsNative,
  expectSameAsQemu,
  itInEachEngine,
} from './oracles.js';
export { CACHE, CROSS_ROOT, DEBIAN_ROOT, EMU390, inRoot, REPOSITORY } from './paths.js';
export { emu390, ON_ONE_CORE, type Outcome, qemu, type RunOptions, run, runChecked } from './run.js';
export { scratchFolder } from './scratch.js';
