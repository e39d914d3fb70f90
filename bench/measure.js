import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';

/**
 * @typedef {object} Measurement
 * @property {number} seconds From the start of the process to its end.
 * @property {number} cpuSeconds User and system time of all its threads and children.
 * @property {number} peakBytes Resident memory of its largest process.
 * @property {string} outputDigest
 * @property {string} stderr
 * @property {number | null} status
 */

/** Hash seeds are fixed, so that every run does the same work. */
export const ENVIRONMENT = { LC_ALL: 'C', PYTHONHASHSEED: '0', PYTHONDONTWRITEBYTECODE: '1', PERL_HASH_SEED: '0' };

const folder = temporaryFolder();
const usageFile = join(folder, 'usage');

/** @returns {string} An empty folder that only this user can enter. */
export function emptyCache() {
  return mkdtempSync(join(folder, 'cache-'));
}

/**
 * @param {string[]} command
 * @param {object} [options]
 * @param {string} [options.cache] The translation cache. By default it is empty, and removed afterwards.
 * @param {string} [options.product] A file that the command makes. It stands for the output, and is removed.
 * @returns {Measurement}
 */
export function measure(command, { cache, product } = {}) {
  const cacheFolder = cache ?? emptyCache();
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync(
    '/usr/bin/time',
    ['-qf', '%M %U %S', '-o', usageFile, ...command],
    {
      env: { PATH: process.env.PATH, ...ENVIRONMENT, EMU390_CACHE: cacheFolder },
      stdio: ['ignore', 'pipe', 'pipe'],
      maxBuffer: 2 ** 30,
    },
  );
  const seconds = (performance.now() - start) / 1000;
  if (!cache) rmSync(cacheFolder, { recursive: true });
  if (error) throw error;
  const [peakKibibytes, user, system] = readFileSync(usageFile, 'utf8').split(' ').map(Number);
  const outputDigest = createHash('sha256')
    .update(product ? takeFile(product) : stdout)
    .digest('hex');
  return {
    seconds,
    cpuSeconds: user + system,
    peakBytes: peakKibibytes * 1024,
    outputDigest,
    stderr: stderr.toString(),
    status,
  };
}

/**
 * @param {string} file
 * @returns {Buffer} Empty if there is no such file.
 */
function takeFile(file) {
  if (!existsSync(file)) return Buffer.alloc(0);
  const bytes = readFileSync(file);
  rmSync(file);
  return bytes;
}

/**
 * Takes the measurements in turn, `rounds` times over, so that a slow spell of the machine hits them alike.
 * @param {Record<string, () => Measurement>} trials
 * @param {number} rounds
 * @returns {Record<string, Measurement[]>} Each trial's runs, fastest first.
 */
export function measureInTurn(trials, rounds) {
  /** @type {Record<string, Measurement[]>} */
  const runs = Object.fromEntries(Object.keys(trials).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, trial] of Object.entries(trials)) runs[name].push(trial());
  }
  for (const list of Object.values(runs)) list.sort((a, b) => a.seconds - b.seconds);
  return runs;
}

/**
 * @param {Measurement[]} runs Fastest first.
 * @returns {Measurement}
 */
export function median(runs) {
  return runs[(runs.length - 1) >> 1];
}
