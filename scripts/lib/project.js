import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url));
export const CACHE = join(REPOSITORY, '.cache');
/** The value of EMU390_CACHE in tests and scripts, which must leave the user's own cache alone. */
export const TRANSLATIONS = join(CACHE, 'translations');
export const EMU390 = join(REPOSITORY, 'bin/emu390.js');
export const COMMAND_BUNDLE = join(REPOSITORY, 'packages/cli/dist/command.cjs');
export const DEBIAN_ROOT = join(CACHE, 'roots/debian');
/** Java and Node are large, and only the benchmark runs them. */
export const RUNTIMES_ROOT = join(CACHE, 'roots/runtimes');

/**
 * What tests and benchmarks need. A tool is a command or an absolute path, and maps to the Debian package with it.
 * @type {Record<'hostTools' | 'benchTools' | 'runtimesTools', Record<string, string>> &
 *   Record<'rootPackages' | 'runtimesRootPackages', string[]>}
 */
export const REQUIREMENTS = JSON.parse(readFileSync(join(REPOSITORY, 'scripts/requirements.json'), 'utf8'));

/**
 * Runs a command in the repository, on this terminal.
 * @param {string} command
 * @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions} [options]
 * @returns {number} Its exit status.
 */
export function run(command, args, options) {
  const { status, error } = spawnSync(command, args, { cwd: REPOSITORY, stdio: 'inherit', ...options });
  if (error) console.error(`cannot run ${command}: ${error.message}`);
  return status ?? 1;
}

/**
 * Like {@link run}, but a failure ends this process with the same status.
 * @param {Parameters<typeof run>} call
 * @returns {void}
 */
export function runOrExit(...call) {
  const status = run(...call);
  if (status !== 0) process.exit(status);
}
