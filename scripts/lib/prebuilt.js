import { join } from 'node:path';
import { build } from 'esbuild';
import { REPOSITORY } from './project.js';

const PREBUILT_FILE = /\.prebuilt\.ts$/;

/**
 * Runs the functions of a file named *.prebuilt.ts, which take no arguments and return JSON values.
 * @param {string} path
 * @returns {Promise<string>} A module of functions that return the results.
 */
async function precompute(path) {
  const tsconfig = join(REPOSITORY, 'tsconfig.json');
  const { outputFiles } = await build({ entryPoints: [path], bundle: true, format: 'esm', write: false, tsconfig });
  const module = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  return Object.entries(module)
    .map(([name, compute]) => `export function ${name}() { return ${JSON.stringify(compute())}; }`)
    .join('\n');
}

/** @type {import('esbuild').Plugin} */
export const prebuilt = {
  name: 'prebuilt',
  setup({ onLoad }) {
    onLoad({ filter: PREBUILT_FILE }, async ({ path }) => ({ contents: await precompute(path) }));
  },
};

/**
 * The same for Vitest, so that the results are computed once and not in each test file.
 * @type {import('vitest/config').Plugin}
 */
export const prebuiltForTests = {
  name: 'prebuilt',
  load: (path) => (PREBUILT_FILE.test(path) ? precompute(path) : undefined),
};
