// For plugins on Node that call the host's C library. The package that asks must depend on koffi itself.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

export type ForeignFunction = (...args: (number | ArrayBufferView | null)[]) => number;

/** What our packages use of koffi. */
export interface Koffi {
  load(library: null): {
    func(name: string, result: string, parameters: readonly string[]): ForeignFunction;
    func(declaration: string): ForeignFunction;
  };
  proto(result: string, parameters: readonly string[]): unknown;
  decode(address: bigint, prototype: unknown): ForeignFunction;
  view(address: bigint, length: number): ArrayBuffer;
  errno(): number;
}

/** From koffi's own folder, which may be a link. */
const ADDON = '../@koromix/koffi-linux-x64/linux_x64/koffi.node';

/** Koffi's own loader takes 10 ms, so its addon for glibc is tried first by itself. */
function loadAddon(from: string): Koffi | undefined {
  if (process.platform !== 'linux' || process.arch !== 'x64') return undefined;
  // Parsing a first URL takes longer than finding the addon.
  const path = /^file:\/\/\/[^%?#]*$/.test(from) ? from.slice('file://'.length) : fileURLToPath(from);
  for (let folder = path; folder !== '/'; ) {
    folder = dirname(folder);
    const addon = `${folder}/node_modules/koffi/${ADDON}`;
    if (!existsSync(addon)) continue;
    const module = { exports: {} as Koffi & { version?: string } };
    try {
      process.dlopen(module, addon);
    } catch {
      return undefined;
    }
    return module.exports.version?.startsWith('3.') ? module.exports : undefined;
  }
  return undefined;
}

let loaded: Koffi | undefined;

/** `from` is the caller's `import.meta.url`. @throws Error */
export function loadKoffi(from: string): Koffi {
  try {
    loaded ??= loadAddon(from) ?? (createRequire(from)('koffi') as Koffi);
    return loaded;
  } catch (error) {
    throw new Error(`the package koffi cannot be loaded: ${(error as Error).message.split('\n')[0]}`);
  }
}

const functions = new Map<string, ForeignFunction | undefined>();

/**
 * A function of Linux's C library, by a declaration such as `int dup2(int, int)`.
 * @returns undefined on another host, or without koffi.
 */
export function cFunction(from: string, declaration: string): ForeignFunction | undefined {
  if (!functions.has(declaration)) {
    functions.set(declaration, undefined);
    try {
      if (process.platform === 'linux') functions.set(declaration, loadKoffi(from).load(null).func(declaration));
    } catch {
      // The caller does without.
    }
  }
  return functions.get(declaration);
}

/** The error of the foreign function that has just failed. */
export const lastErrno = (): number => (loaded as Koffi).errno();
