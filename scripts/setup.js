// Installs the workspace and builds it, on a machine that has only Node and npm. A step that is up to date is skipped.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY, runOrExit } from './lib/project.js';

const LOCKFILE = join(REPOSITORY, 'pnpm-lock.yaml');
const INSTALLED_LOCKFILE = join(REPOSITORY, 'node_modules/.installed-lock.yaml');
const BUILD_SETTINGS = ['scripts/build.js', 'tsconfig.json'].map((file) => join(REPOSITORY, file));

/** @returns {void} */
function install() {
  const lockfile = readFileSync(LOCKFILE);
  if (existsSync(INSTALLED_LOCKFILE) && readFileSync(INSTALLED_LOCKFILE).equals(lockfile)) return;
  console.error('Installing dependencies');
  const { packageManager } = JSON.parse(readFileSync(join(REPOSITORY, 'package.json'), 'utf8'));
  const options = ['--frozen-lockfile', '--prod=false', '--loglevel=error', '--config.confirmModulesPurge=false'];
  // On Windows npx is a batch file, which only a shell can start.
  runOrExit('npx', ['--yes', packageManager, 'install', ...options], { shell: process.platform === 'win32' });
  writeFileSync(INSTALLED_LOCKFILE, lockfile);
}

/**
 * @param {string} path
 * @returns {number} When the file, or anything in the folder, last changed.
 */
function lastChange(path) {
  const stats = statSync(path);
  const names = stats.isDirectory() ? readdirSync(path).filter((name) => !name.endsWith('.test.ts')) : [];
  return Math.max(stats.mtimeMs, ...names.map((name) => lastChange(join(path, name))));
}

/** @returns {boolean} */
function isBuilt() {
  const packages = readdirSync(join(REPOSITORY, 'packages'))
    .map((name) => join(REPOSITORY, 'packages', name))
    .filter((folder) => existsSync(join(folder, 'package.json')));
  const sources = packages.flatMap((folder) => [join(folder, 'src'), join(folder, 'package.json')]);
  const changed = Math.max(...[INSTALLED_LOCKFILE, ...BUILD_SETTINGS, ...sources].map(lastChange));
  const outputs = packages.map((folder) => join(folder, 'dist/index.js'));
  return outputs.every((output) => existsSync(output) && lastChange(output) > changed);
}

install();
if (!isBuilt()) {
  console.error('Building');
  runOrExit(process.execPath, ['scripts/build.js']);
}
