import { existsSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { run } from './project.js';

/** Debian keeps disk tools off an ordinary user's PATH. */
export const SEARCH_PATH = [process.env.PATH, '/usr/sbin', '/sbin'].join(delimiter);

/**
 * @param {string} tool A command or an absolute path.
 * @returns {boolean}
 */
export function isInstalled(tool) {
  if (isAbsolute(tool)) return existsSync(tool);
  return SEARCH_PATH.split(delimiter).some((folder) => existsSync(join(folder, tool)));
}

/**
 * Installs the missing tools with apt-get when run as root, and otherwise says how to.
 * @param {Record<string, string>} packagesByTool
 * @returns {boolean} Whether all are there now.
 */
export function installTools(packagesByTool) {
  const missing = Object.keys(packagesByTool).filter((tool) => !isInstalled(tool));
  if (missing.length === 0) return true;
  const packages = [...new Set(missing.flatMap((tool) => packagesByTool[tool].split(' ')))];
  if (process.getuid?.() === 0 && isInstalled('apt-get')) {
    console.error(`Installing ${packages.join(' ')}`);
    // One unreachable source fails the update, though the others may have all we need.
    aptGet(['update']);
    aptGet(['install', '--yes', '--no-install-recommends', ...packages]);
    if (missing.every(isInstalled)) return true;
  }
  console.error(`Not installed: ${missing.filter((tool) => !isInstalled(tool)).join(', ')}. On Debian, run`);
  console.error(`  sudo apt-get install ${packages.join(' ')}`);
  return false;
}

/**
 * @param {string[]} args
 * @returns {void}
 */
function aptGet(args) {
  const env = { ...process.env, PATH: SEARCH_PATH, DEBIAN_FRONTEND: 'noninteractive' };
  run('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], { env, stdio: ['ignore', 'ignore', 'inherit'] });
}
