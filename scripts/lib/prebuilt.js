import { join } from 'node:path';
import { build } from 'esbuild';
import { REPOSITORY } from './project.js';

/**
 * Runs the functions of a file named *.prebuilt.ts now, and leaves functions that return the results. They take no
 * arguments and return JSON values. Tests that import the source compute the same values as they go.
 * @type {import('esbuild').Plugin}
 */
export const prebuilt = {
  name: 'prebuilt',
  setup({ onLoad }) {
    onLoad({ filter: /\.prebuilt\.ts$/ }, async ({ path }) => {
      const tsconfig = join(REPOSITORY, 'tsconfig.json');
      const { outputFiles } = await build({ entryPoints: [path], bundle: true, format: 'esm', write: false, tsconfig });
      const module = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
      const functions = Object.entries(module).map(
        ([name, compute]) => `export function ${name}() { return ${JSON.stringify(compute())}; }`,
      );
      return { contents: functions.join('\n') };
    });
  },
};
