import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY, runOrExit } from './project.js';

/**
 * Runs the release of pnpm that package.json names, which need not be installed.
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {void}
 */
export function pnpm(args, options) {
  const { packageManager } = JSON.parse(readFileSync(join(REPOSITORY, 'package.json'), 'utf8'));
  // On Windows npx is a batch file, which only a shell can start.
  runOrExit('npx', ['--yes', packageManager, ...args], { shell: process.platform === 'win32', ...options });
}
