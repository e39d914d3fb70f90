#!/usr/bin/env node
// Starts the command from one bundled file, and keeps V8's bytecode for it, as parsing would double the start-up time.
// This is CommonJS because Node takes longer to start an ES module.
const fs = require('node:fs');
const { join } = require('node:path');
const { setFlagsFromString } = require('node:v8');
const { Script } = require('node:vm');

const bundle = join(__dirname, '../dist/command.cjs');
const built = fs.statSync(bundle, { throwIfNoEntry: false });
if (!built) {
  console.error('emu390: this checkout is not built; run npm run setup in it');
  process.exit(125);
}

// V8 tunes its WebAssembly compiler for ordinary modules. These flags suit the JIT's better, and change no result.
// They must be set before any module exists: V8 aborts if one changes while it compiles on another thread.
// Each comes with the last Node known to have it, since V8 complains aloud of a flag that it lacks.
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
const nodeVersion = Number.parseInt(process.versions.node, 10);
for (const [flag, untilNode] of Object.entries(WASM_FLAGS)) if (nodeVersion <= untilNode) setFlagsFromString(flag);

// V8 checks a cache against its own version and flags, but of the source only against the length.
const cacheFile = `${bundle}.${process.version}-${process.arch}-${Math.round(built.mtimeMs)}.cache`;
const cachedData = fs.existsSync(cacheFile) ? fs.readFileSync(cacheFile) : undefined;
// The bundle is ASCII. Read as Latin-1, it needs no decoding and stays off V8's heap.
const script = new Script(fs.readFileSync(bundle, 'latin1'), { filename: bundle, cachedData });

let isKept = cachedData !== undefined && !script.cachedDataRejected;

function keepBytecode() {
  if (isKept) return;
  isKept = true;
  const partialFile = `${cacheFile}.${process.pid}`;
  try {
    fs.accessSync(join(bundle, '..'), fs.constants.W_OK);
    fs.writeFileSync(partialFile, script.createCachedData());
    fs.renameSync(partialFile, cacheFile);
  } catch {
    // A read-only installation starts more slowly, and that is all.
  }
}

const command = { exports: {} };
script.runInThisContext()(command, require, bundle);
command.exports.main(process.argv.slice(2), { importModule: (url) => import(url), keepBytecode });
