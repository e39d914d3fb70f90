// A plugin that imports tsyringe needs this to be there already.
import 'reflect-metadata';
import { existsSync, readFileSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Plugin } from '@emu390/core';
import { moduleResolve } from 'import-meta-resolve';
import { CommandError, reasonOf } from '../command-error.js';
import type { ImportModule } from '../launcher.js';

export interface PluginRequest {
  /** A package name or a path. */
  readonly module: string;
  readonly options?: unknown;
}

export function isPlugin(value: unknown): value is Plugin {
  const { name, activate } = Object(value);
  return typeof name === 'string' && typeof activate === 'function';
}

/**
 * A module's default export, or what that returns if it is a function.
 * @param folder Where a relative path starts, and where packages are looked for first.
 */
export async function loadDefault(
  request: PluginRequest,
  folder: string,
  importModule: ImportModule,
): Promise<unknown> {
  const url = locate(request.module, folder);
  try {
    const { default: exported } = await importModule(url);
    return await (typeof exported === 'function' ? exported(request.options) : exported);
  } catch (error) {
    throw new CommandError(`${request.module} failed to load: ${reasonOf(error)}`);
  }
}

export async function loadPlugins(
  request: PluginRequest,
  folder: string,
  importModule: ImportModule,
): Promise<Plugin[]> {
  const plugins = [await loadDefault(request, folder, importModule)].flat();
  if (plugins.every(isPlugin)) return plugins;
  throw new CommandError(
    `${request.module} is not a plugin: its default export must be { name, activate }, or a function that returns one`,
  );
}

function locate(specifier: string, folder: string): string {
  const path = resolve(folder, specifier);
  const isPath = isAbsolute(specifier) || /^\.\.?([/\\]|$)/.test(specifier);
  if (isPath && !existsSync(path)) throw new CommandError(`cannot load ${specifier}: there is no file ${path}`);
  // A plugin that is installed globally lies beside the command.
  for (const parent of isPath ? [] : [pathToFileURL(join(folder, '/')), new URL(import.meta.url)]) {
    const url = findPackage(specifier, parent);
    if (url) return url;
  }
  if (!existsSync(path)) {
    throw new CommandError(`cannot load ${specifier}: no such file or package; try npm install ${specifier}`);
  }
  return entryOfFolder(path) ?? pathToFileURL(path).href;
}

/** A folder with a package.json is loaded as that package would be. */
function entryOfFolder(path: string): string | undefined {
  const manifest = join(path, 'package.json');
  if (!existsSync(manifest)) return undefined;
  const { name, main = 'index.js' } = JSON.parse(readFileSync(manifest, 'utf8'));
  return findPackage(name, pathToFileURL(manifest)) ?? pathToFileURL(join(path, main)).href;
}

function findPackage(name: string, parent: URL): string | undefined {
  try {
    return moduleResolve(name, parent, new Set(['node', 'import'])).href;
  } catch {
    return undefined;
  }
}
