import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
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

const usageFile = join(temporaryFolder(), 'usage');

/**
 * @param {string[]} command
 * @returns {Measurement}
 */
export function measure(command) {
  const start = performance.now();
  const { status, stdout, stderr, error } = spawnSync(
    '/usr/bin/time',
    ['-qf', '%M %U %S', '-o', usageFile, ...command],
    {
      env: { PATH: process.env.PATH, ...ENVIRONMENT },
      stdio: ['ignore', 'pipe', 'pipe'],
      maxBuffer: 2 ** 30,
    },
  );
  const seconds = (performance.now() - start) / 1000;
  if (error) throw error;
  const [peakKibibytes, user, system] = readFileSync(usageFile, 'utf8').split(' ').map(Number);
  const outputDigest = createHash('sha256').update(stdout).digest('hex');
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
 * Runs the commands in turn, `rounds` times over, so that a slow spell of the machine hits them alike.
 * @param {Record<string, string[]>} commands
 * @param {number} rounds
 * @returns {Record<string, Measurement[]>} Each command's runs, fastest first.
 */
export function measureInTurn(commands, rounds) {
  /** @type {Record<string, Measurement[]>} */
  const runs = Object.fromEntries(Object.keys(commands).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, command] of Object.entries(commands)) runs[name].push(measure(command));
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
