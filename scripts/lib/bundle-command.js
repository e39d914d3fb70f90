// Joins the packages' sources and their libraries into the files that packages/cli/bin/emu390.cjs starts.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { build, transformSync } from 'esbuild';
import { lazyModules } from './lazy-modules.js';
import { workspacePackages } from './packages.js';
import { prebuilt } from './prebuilt.js';
import { COMMAND_BUNDLE, REPOSITORY } from './project.js';

/** Every program asks for the CPU's facilities as it starts, and the dynamic loader reads its clock. */
const NOT_AT_START = '(?!index|formats|general/(index|formats|machine-queries|clocks))';

/**
 * Modules that most runs do without go into files of their own, which are read when first needed. A pattern is for a
 * module's path, the first that matches counts, and all else is in command.cjs. A wrong guess costs only time.
 */
const LATE_PARTS = {
  options: ['node_modules/commander/', 'cli/src/command/(command-line|option-values|disk-option|config/sizes)'],
  tools: [
    'node_modules/',
    'rootfs/src/',
    'gdb/src/(?!plugin)',
    'cli/src/command/(rootfs/|config/|plugin-|statistics|cache-|cpu-listing|log-file|seeded-random)',
  ],
  disks: ['dev-sd/src/(?!plugin|naming|disk-set|system-files)'],
  network: ['linux/src/(syscalls/)?(net|ipc)/'],
  terminals: ['linux/src/terminal/(?!terminals)'],
  'rare-calls': [
    'linux/src/proc/(ipc-|memory-|name|network-files|process-status|settings-)',
    'linux/src/fs/(inotify/|epoll|eventfd|devices/device-pages)',
    'linux/src/syscalls/files/(copying|extended-attributes|locking|openat2|storage|watching)',
    'linux/src/(vfs/lock|fs/host/(host-locks|confined-attributes))',
    'host-node/src/(file-control|extended-attributes)',
    'linux/src/syscalls/(process/(compare|pidfd|prctl)|signals/signalfd|time/(adjustment|timerfd)|memory/(locking|other-process))',
    'linux/src/run/(host-process|crash-report|streams|strace)',
    'syscall-sthyi/src/(ebcdic|field-types|sections|response|hardware-report|report)',
  ],
  translator: [
    `cpu-s390x/src/(ir/|back-end/(?!digest)|instructions/${NOT_AT_START}(control-flow|general/|storage/))`,
    'cpu-s390x/src/definition/(?!encoding|operands|instruction)',
    'engine-x64/src/(compile/|lowering/|interpreter/|x64/(?!operands)|recipe)',
  ],
  instructions: [`cpu-s390x/src/(instructions/${NOT_AT_START}|ieee/(?!fpc)|disassembler|exact-address|absent-)`],
  wasm: ['cpu-s390x/src/wasm/(?!jit/(?!jit|regions|compiler|code-reader))', 'core/src/wasm/'],
  'wasm-jit': ['cpu-s390x/src/wasm/'],
};

/** @type {(path: string) => number} */
const partOf = (path) =>
  1 + Object.values(LATE_PARTS).findIndex((patterns) => patterns.some((pattern) => new RegExp(pattern).test(path)));

/** Keeps `import.meta.url` pointing into each package's own dist/, from where it finds the files that it ships. */
const URL_OF = `const __urlOf = (folder) => {
  const path = require('node:path').join(__filename, '../../..', folder, 'dist/index.js');
  return /^[\\w/.@+-]+$/.test(path) ? 'file://' + path : require('node:url').pathToFileURL(path).href;
};`;

const CLI = join(REPOSITORY, 'packages/cli');

/**
 * Commander loads this module for a feature that we do not use, which costs milliseconds.
 * @type {import('esbuild').Plugin}
 */
const lazyChildProcess = {
  name: 'lazy-child-process',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      basename(join(importer, '../..')) === 'commander' ? { path, namespace: 'lazy' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `module.exports = new Proxy({}, { get: (_, key) => require('${path}')[key] });`,
    }));
  },
};

/** @type {import('esbuild').Plugin} */
const ownSources = {
  name: 'own-sources',
  setup({ onLoad }) {
    const packages = workspacePackages();
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const owner = packages.find(({ directory }) => path.startsWith(directory + sep));
      if (!owner) return undefined;
      const source = readFileSync(path, 'utf8').replaceAll(
        'import.meta.url',
        `__urlOf('${basename(owner.directory)}')`,
      );
      return { contents: withStaticImports(source), loader: 'ts' };
    });
  },
};

/**
 * Every import will be lazy, and for a dynamic one esbuild would wrap modules in a way that defeats that.
 * @type {(source: string) => string}
 */
function withStaticImports(source) {
  let imports = '';
  const body = source.replace(/await import\(('[^']+')\)/g, (_, specifier, offset) => {
    imports += `import * as imported${offset} from ${specifier};\n`;
    return `imported${offset}`;
  });
  return body + imports;
}

/** @type {(text: string) => string} */
const digestOf = (text) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/**
 * Long constants of bytes go into files, since V8 would read them twice as text: in the source and in the bytecode.
 * @type {(source: string) => string}
 */
function withBytesInFiles(source) {
  return source.replace(/Buffer\.from\("([\w+/=]{4096,})", "base64"\)/g, (_, base64) => {
    const file = `command-${digestOf(base64)}.bin`;
    writeFileSync(join(CLI, 'dist', file), Buffer.from(base64, 'base64'));
    return `require("node:fs").readFileSync(require("node:path").join(__filename, "../${file}"))`;
  });
}

/**
 * The first line names the contents, for the launcher's bytecode cache.
 * @type {(file: string, value: string) => void}
 */
function writePart(file, value) {
  // esbuild leaves other characters than ASCII in comments and regular expressions.
  const escaped = (/** @type {string} */ unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const source = `(function (use, require, __filename) {"use strict";\n${URL_OF}\nreturn ${withBytesInFiles(value)}})`;
  const text = transformSync(source, { minifyWhitespace: true, lineLimit: 120 }).code.replace(
    /[\u0080-\uffff]/g,
    escaped,
  );
  writeFileSync(file, `// ${digestOf(text)}\n${text}`);
}

/** The package that has each engine's `translate`, for the thread of its translator. */
const TRANSLATORS = { wasm: 'cpu-s390x', native: 'engine-x64' };

/** @type {(engine: string, folder: string) => Promise<void>} */
async function bundleTranslator(engine, folder) {
  const { outputFiles } = await build({
    write: false,
    entryPoints: [join(REPOSITORY, 'packages', folder, 'src/translator/index.ts')],
    bundle: true,
    platform: 'node',
    target: 'node20',
    tsconfig: join(REPOSITORY, 'tsconfig.json'),
    plugins: [prebuilt],
    logLevel: 'error',
  });
  const module = `function () {\nconst module = {};\n${outputFiles[0].text}\nreturn module.exports}`;
  writePart(join(CLI, `dist/command-${engine}-thread.cjs`), `{ modules: [${module}] }`);
}

/** @returns {Promise<void>} */
export async function bundleCommand() {
  for (const [engine, folder] of Object.entries(TRANSLATORS)) await bundleTranslator(engine, folder);
  const { outputFiles } = await build({
    write: false,
    absWorkingDir: REPOSITORY,
    entryPoints: [join(CLI, 'src/command/index.ts')],
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    mainFields: ['module', 'main'],
    supported: { 'dynamic-import': false },
    tsconfig: join(REPOSITORY, 'tsconfig.json'),
    legalComments: 'inline',
    plugins: [lazyChildProcess, prebuilt, ownSources],
    logLevel: 'error',
  });
  const flat = outputFiles[0].text.replace(/^(module\.exports = |0 && \(module\.exports = )[^;]*;$/gm, '');
  const { parts, entry } = lazyModules(flat, partOf, 'main');
  const files = [basename(COMMAND_BUNDLE), ...Object.keys(LATE_PARTS).map((name) => `command-${name}.cjs`)];
  // The first is written last, as the sign of a finished build.
  for (const [index, functions] of [...parts.entries()].reverse()) {
    const directory = index === 0 ? `files: ${JSON.stringify(files)}, entry: ${entry}, ` : '';
    writePart(join(CLI, 'dist', files[index]), `{ ${directory}modules: [\n${functions.join(',\n')}\n] }`);
  }
}
