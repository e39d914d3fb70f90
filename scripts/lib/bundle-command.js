// Joins the built packages and their libraries into the one file that packages/cli/bin/emu390.cjs starts.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { workspacePackages } from './packages.js';
import { COMMAND_BUNDLE } from './project.js';

/**
 * Commander loads this module for a feature that we do not use, which costs milliseconds at every start.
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

/**
 * Loading this module takes a millisecond, and most runs never call the one function of it that we use.
 * @type {import('esbuild').Plugin}
 */
const lazyCreateRequire = {
  name: 'lazy-create-require',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:module$/, namespace: 'file' }, ({ path, importer }) =>
      importer.includes('node_modules') ? undefined : { path, namespace: 'lazy-require' },
    );
    onLoad({ filter: /./, namespace: 'lazy-require' }, ({ path }) => ({
      contents: `export const createRequire = (from) => require('${path}').createRequire(from);`,
    }));
  },
};

/**
 * esbuild would copy all members of node:fs for each `import * as fs`. This way it does so once.
 * @type {import('esbuild').Plugin}
 */
const sharedFileSystemModule = {
  name: 'shared-file-system-module',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:fs$/, namespace: 'file' }, ({ path, importer }) =>
      importer.includes('node_modules') ? undefined : { path, namespace: 'shared' },
    );
    onLoad({ filter: /./, namespace: 'shared' }, ({ path }) => ({ contents: `export * from '${path}';` }));
  },
};

/**
 * Keeps `import.meta.url` pointing into each package's own dist/, from where it finds the files that it ships.
 * @type {import('esbuild').Plugin}
 */
const ownModuleUrls = {
  name: 'own-module-urls',
  setup({ onLoad }) {
    const packages = workspacePackages();
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      const owner = packages.find(({ directory }) => join(path, '..') === join(directory, 'dist'));
      if (!owner) return undefined;
      const file = `require('node:path').join(__filename, '../../../${basename(owner.directory)}/dist/index.js')`;
      const url = `require('node:url').pathToFileURL(${file}).href`;
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url) };
    });
  },
};

/** @returns {Promise<void>} */
export async function bundleCommand() {
  await build({
    entryPoints: [join(COMMAND_BUNDLE, '../../src/command/translator-worker.ts')],
    outfile: join(COMMAND_BUNDLE, '../translator-worker.cjs'),
    bundle: true,
    platform: 'node',
    target: 'node20',
    tsconfigRaw: {},
    logLevel: 'error',
  });
  const { outputFiles } = await build({
    write: false,
    entryPoints: [join(COMMAND_BUNDLE, '../command.js')],
    outfile: COMMAND_BUNDLE,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    mainFields: ['module', 'main'],
    supported: { 'dynamic-import': false },
    tsconfigRaw: {},
    banner: { js: '(function (module, require, __filename) {"use strict";' },
    footer: { js: '})' },
    plugins: [lazyChildProcess, lazyCreateRequire, sharedFileSystemModule, ownModuleUrls],
    logLevel: 'error',
  });
  // esbuild leaves other characters than ASCII in comments and regular expressions.
  const escaped = (/** @type {string} */ unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(COMMAND_BUNDLE, outputFiles[0].text.replace(/[\u0080-\uffff]/g, escaped));
}
