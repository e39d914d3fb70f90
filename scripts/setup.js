// Installs the workspace and builds it, on a machine that has only Node and npm. A step that is up to date is skipped.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { workspacePackages } from './lib/packages.js';
import { pnpm } from './lib/pnpm.js';
import { COMMAND_BUNDLE, REPOSITORY, runOrExit } from './lib/project.js';

const LOCKFILE = join(REPOSITORY, 'pnpm-lock.yaml');
const INSTALLED_LOCKFILE = join(REPOSITORY, 'node_modules/.installed-lock.yaml');
const BUILD_SETTINGS = ['scripts/build.js', 'scripts/lib', 'tsconfig.json'].map((file) => join(REPOSITORY, file));

/** @returns {void} */
function install() {
  const lockfile = readFileSync(LOCKFILE);
  if (existsSync(INSTALLED_LOCKFILE) && readFileSync(INSTALLED_LOCKFILE).equals(lockfile)) return;
  console.error('Installing dependencies');
  pnpm(['install', '--frozen-lockfile', '--prod=false', '--loglevel=error', '--config.confirmModulesPurge=false']);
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
  const packages = workspacePackages().map(({ directory }) => directory);
  const sources = packages.flatMap((folder) => [join(folder, 'src'), join(folder, 'package.json')]);
  const changed = Math.max(...[INSTALLED_LOCKFILE, ...BUILD_SETTINGS, ...sources].map(lastChange));
  const outputs = [...packages.map((folder) => join(folder, 'dist/index.js')), COMMAND_BUNDLE];
  return outputs.every((output) => existsSync(output) && lastChange(output) > changed);
}

// npm prepares a package that it installs from git, and so does the pnpm that install() starts.
if (process.env.npm_lifecycle_event === 'prepare' && process.env.npm_config_user_agent?.startsWith('pnpm'))
  process.exit();
install();
if (!isBuilt()) {
  console.error('Building');
  runOrExit(process.execPath, ['scripts/build.js']);
}
