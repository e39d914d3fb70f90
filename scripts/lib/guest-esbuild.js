import { existsSync, mkdirSync, readdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { version } from 'esbuild';
import { CACHE, run } from './project.js';
import { temporaryFolder } from './temporary-folder.js';

/** A Go program for the tests: the s390x build of the esbuild that this project is built with. */
export const GUEST_ESBUILD = join(CACHE, 'programs', `esbuild-${version}`);

/**
 * Package managers refuse to install a package for another architecture, so it is only unpacked.
 * @returns {boolean} Whether {@link GUEST_ESBUILD} is there.
 */
export function fetchGuestEsbuild() {
  if (existsSync(GUEST_ESBUILD)) return true;
  mkdirSync(dirname(GUEST_ESBUILD), { recursive: true });
  const cwd = temporaryFolder(`${GUEST_ESBUILD}-`);
  if (run('npm', ['pack', '--silent', `@esbuild/linux-s390x@${version}`], { cwd }) !== 0) return false;
  if (run('tar', ['-xzf', readdirSync(cwd)[0]], { cwd }) !== 0) return false;
  renameSync(join(cwd, 'package/bin/esbuild'), GUEST_ESBUILD);
  return true;
}
