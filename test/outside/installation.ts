import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { REPOSITORY, type RunOptions, runChecked } from '../support/index.js';

export const INSTALL_TIMEOUT = 600_000;

const NOT_COMMITTED = ['.git', '.cache', 'node_modules', 'dist'];

/** Options for a command that a user types in `cwd`: it inherits nothing from the `npm test` around it. */
export function asUserIn(cwd: string, additions: NodeJS.ProcessEnv = {}): RunOptions {
  const fromNpm = Object.keys(process.env).filter((name) =>
    /^(npm_(?!config_)|npm_config_(local_prefix|loglevel)|INIT_CWD|VITEST|NODE_ENV)/.test(name),
  );
  const path = process.env.PATH?.split(':').filter((folder) => !folder.includes('node_modules'));
  const env = { ...Object.fromEntries(fromNpm.map((name) => [name, undefined])), PATH: path?.join(':') };
  return { cwd, env: { ...env, npm_config_prefer_offline: 'true', ...additions }, timeout: INSTALL_TIMEOUT };
}

/** Makes `folder` what a clone would be, were the working tree committed. */
export async function cloneWorkingTree(folder: string): Promise<void> {
  cpSync(REPOSITORY, folder, { recursive: true, filter: (path) => !NOT_COMMITTED.includes(basename(path)) });
  const identity = '-c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false';
  await runChecked('sh', ['-ec', `git init -q; git add -A; git ${identity} commit -qm snapshot`], { cwd: folder });
}

/** @returns The tarball of each package, by the name of its folder. */
export async function packAll(folder: string): Promise<Record<string, string>> {
  await runChecked(process.execPath, ['scripts/pack-all.js', folder], asUserIn(REPOSITORY));
  return Object.fromEntries(
    readdirSync(folder).map((file) => [file.replace(/^emu390-|-[\d.]+\.tgz$/g, ''), join(folder, file)]),
  );
}

/** Makes `folder` a project that has installed `specifiers`. */
export async function newProject(
  folder: string,
  specifiers: readonly string[],
  env: NodeJS.ProcessEnv = {},
): Promise<void> {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "private": true, "type": "module" }');
  await runChecked('npm', ['install', '--no-audit', '--no-fund', ...specifiers], asUserIn(folder, env));
}

/** Checks files of `project` strictly, the packages' declarations too. It sees only the types installed there. */
export async function typeCheck(project: string, files: readonly string[]): Promise<void> {
  const options = ['--strict', '--allowJs', '--checkJs', '--noEmit', '--module', 'nodenext', '--target', 'es2022'];
  const nodeTypes = ['--typeRoots', join(REPOSITORY, 'node_modules/@types'), '--types', 'node'];
  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc');
  await runChecked(process.execPath, [tsc, ...options, ...nodeTypes, ...files], asUserIn(project));
}
