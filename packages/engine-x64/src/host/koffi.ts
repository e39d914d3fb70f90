import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';

export type ForeignFunction = (...args: (number | ArrayBufferView | null)[]) => number;

/** What this package uses of koffi. */
export interface Koffi {
  load(library: null): { func(name: string, result: string, parameters: readonly string[]): ForeignFunction };
  proto(result: string, parameters: readonly string[]): unknown;
  decode(address: bigint, prototype: unknown): ForeignFunction;
  view(address: bigint, length: number): ArrayBuffer;
  errno(): number;
}

/** From koffi's own folder, which may be a link. */
const ADDON = '../@koromix/koffi-linux-x64/linux_x64/koffi.node';

/** Koffi's own loader takes 10 ms, so its addon for glibc is tried first by itself. */
function loadAddon(): Koffi | undefined {
  for (let folder = fileURLToPath(import.meta.url); folder !== '/'; ) {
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

/** @throws Error */
export function loadKoffi(): Koffi {
  try {
    return loadAddon() ?? createRequire(import.meta.url)('koffi');
  } catch (error) {
    throw new Error(`the package koffi cannot be loaded: ${(error as Error).message.split('\n')[0]}`);
  }
}
