import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { build } from 'esbuild';
import { REPOSITORY } from './project.js';

const PREBUILT_FILE = /\.prebuilt\.ts$/;

/**
 * Runs the functions of a file named *.prebuilt.ts, which take no arguments and return JSON values. Code
 * for Node may have a `Uint8Array` among them.
 * They may call `prebuiltDigest()` for a hash of all the code that the file uses.
 * @param {string} path
 * @returns {Promise<string>} A module of functions that return the results.
 */
async function precompute(path) {
  const tsconfig = join(REPOSITORY, 'tsconfig.json');
  /** @type {import('esbuild').Plugin} */
  const others = {
    name: 'other-prebuilt',
    setup({ onLoad }) {
      onLoad({ filter: PREBUILT_FILE }, async (file) =>
        file.path === path ? undefined : { contents: await precomputeOnce(file.path) },
      );
    },
  };
  const settings = {
    bundle: true,
    write: false,
    tsconfig,
    platform: /** @type {const} */ ('node'),
    absWorkingDir: REPOSITORY,
    plugins: [others],
  };
  const { outputFiles = [] } = await build({ ...settings, entryPoints: [path], format: 'esm' });
  const [{ text }] = outputFiles;
  const digest = createHash('sha256').update(text).digest('hex').slice(0, 16);
  // Libraries that are CommonJS need this.
  const requiring = `const require = (await import('node:module')).createRequire(${JSON.stringify(path)});`;
  const source = `${requiring}\nconst prebuiltDigest = () => '${digest}';\n${text}`;
  const module = await import(`data:text/javascript,${encodeURIComponent(source)}`);
  return Object.entries(module)
    .map(([name, compute]) => `export function ${name}() { return ${sourceOf(compute())}; }`)
    .join('\n');
}

/** @type {(value: unknown) => string} */
function sourceOf(value) {
  const mark = (/** @type {string} */ _key, /** @type {unknown} */ member) =>
    member instanceof Uint8Array ? { base64: Buffer.from(member).toString('base64') } : member;
  return JSON.stringify(value, mark).replace(/\{"base64":("[^"]*")\}/g, 'Buffer.from($1, "base64")');
}

/** @type {Map<string, Promise<string>>} */
const results = new Map();

/**
 * @param {string} path
 * @returns {Promise<string>}
 */
function precomputeOnce(path) {
  const result = results.get(path) ?? precompute(path);
  results.set(path, result);
  return result;
}

/** @type {import('esbuild').Plugin} */
export const prebuilt = {
  name: 'prebuilt',
  setup({ onLoad }) {
    onLoad({ filter: PREBUILT_FILE }, async ({ path }) => ({ contents: await precomputeOnce(path) }));
  },
};

/**
 * The same for Vitest, so that the results are computed once and not in each test file.
 * @type {import('vitest/config').Plugin}
 */
export const prebuiltForTests = {
  name: 'prebuilt',
  load: (path) => (PREBUILT_FILE.test(path) ? precomputeOnce(path) : undefined),
};
