import { existsSync, lstatSync, mkdirSync, readdirSync, type Stats, statSync, unlinkSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';

/** A guest under a root cannot make or change a host file whose name ends in this. */
export const CACHE_SUFFIX = '.emu390-code';
export const DEFAULT_CACHE_LIMIT = 256 * 2 ** 20;
const WRITABLE_BY_OTHERS = 0o022;

export interface CacheSettings {
  readonly folder: string;
  /** Bytes for all its files together. */
  readonly limit: number;
}

export interface CacheInfo {
  readonly folder: string;
  readonly files: number;
  readonly bytes: number;
  readonly limit: number;
  /** Why the folder is not used, if it is not. */
  readonly problem?: string;
}

/** `EMU390_CACHE`, or else `emu390` in the user's cache folder. Undefined if the user has none. */
export function defaultCacheFolder(): string | undefined {
  const { EMU390_CACHE, XDG_CACHE_HOME = '', HOME = '' } = process.env;
  if (EMU390_CACHE) return resolve(EMU390_CACHE);
  if (isAbsolute(XDG_CACHE_HOME)) return join(XDG_CACHE_HOME, 'emu390');
  return isAbsolute(HOME) ? join(HOME, '.cache/emu390') : undefined;
}

/** The files hold machine code, so whoever can write them can run anything as this user. */
export function isPrivate({ uid, mode }: Pick<Stats, 'uid' | 'mode'>): boolean {
  return uid === process.geteuid?.() && (mode & WRITABLE_BY_OTHERS) === 0;
}

/** Undefined also if the folder does not exist yet. */
export function problemWith(folder: string): string | undefined {
  try {
    const status = statSync(folder, { throwIfNoEntry: false });
    if (status && !status.isDirectory()) return 'it is not a directory';
    return status && !isPrivate(status) ? 'another user can write it' : undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

export function makeFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
}

/** The one that was written longest ago comes first. */
function filesIn(folder: string): { path: string; bytes: number; time: number }[] {
  // With the slash, only a directory exists.
  const names = existsSync(join(folder, '/')) ? readdirSync(folder) : [];
  const files = names.flatMap((name) => {
    const path = join(folder, name);
    const status = name.endsWith(CACHE_SUFFIX) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
    return status && !status.isDirectory() ? [{ path, bytes: status.size, time: status.mtimeMs }] : [];
  });
  return files.sort((one, other) => one.time - other.time);
}

/** Removes the oldest files until the rest take at most `limit` bytes. Those who have one open can go on with it. */
export function trim(folder: string, limit: number): void {
  const files = filesIn(folder);
  let total = files.reduce((sum, { bytes }) => sum + bytes, 0);
  for (const { path, bytes } of files) {
    if (total <= limit && limit > 0) return;
    total -= bytes;
    try {
      unlinkSync(path);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }
}

export function cacheInfo(folder: string): CacheInfo {
  const problem = problemWith(folder);
  const files = filesIn(folder);
  const bytes = files.reduce((sum, file) => sum + file.bytes, 0);
  return { folder, files: files.length, bytes, limit: DEFAULT_CACHE_LIMIT, problem };
}

/** Removes the cache's own files, and nothing else. */
export function clearCache(folder: string): void {
  trim(folder, 0);
}
