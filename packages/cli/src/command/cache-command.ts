import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cacheInfo, clearCache, defaultCacheFolder } from '@emu390/engine-x64';
import { CommandError } from './command-error.js';

/** Where the launcher of a read-only installation keeps V8's bytecode, inside the cache's folder. */
const BYTECODE_FOLDER = 'bytecode';

function cacheFolder(): string {
  const folder = defaultCacheFolder();
  if (folder === undefined) throw new CommandError('there is no cache folder; set EMU390_CACHE or HOME');
  return folder;
}

const inMebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(1)} MiB`;

/** What `emu390 cache info` prints. */
export function describeCache(): string {
  const { folder, files, bytes, limit, problem } = cacheInfo(cacheFolder());
  const lines = [`folder  ${folder}`, `files   ${files}`, `size    ${inMebibytes(bytes)} of ${inMebibytes(limit)}`];
  return [...lines, ...(problem ? [`unused  ${problem}`] : []), ''].join('\n');
}

export function emptyCache(): void {
  const folder = cacheFolder();
  clearCache(folder);
  const bytecode = join(folder, BYTECODE_FOLDER);
  if (!existsSync(join(bytecode, '/'))) return;
  for (const name of readdirSync(bytecode))
    if (/^command.*\.cache$/.test(name)) rmSync(join(bytecode, name), { force: true });
}
