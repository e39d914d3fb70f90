import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RUNTIMES_ROOT } from '../scripts/lib/project.js';
import { temporaryFolder } from '../scripts/lib/temporary-folder.js';
import { cSource, generated, prose } from './inputs.js';

/**
 * @typedef {import('./runners.js').Runner} Runner
 *
 * @typedef {object} Workload
 * @property {string} name
 * @property {boolean} [ordinary] Whether it counts towards the geometric mean of ordinary programs.
 * @property {string} [root] Where its libraries are, if not in the tests' root.
 * @property {string} [product] A file that it makes, which is compared in place of what it prints.
 * @property {(runner: Runner, scale: number) => string[]} command The program and its arguments.
 */

const PROGRAMS = fileURLToPath(new URL('programs', import.meta.url));
const program = (/** @type {string} */ name) => join(PROGRAMS, name);
const count = (/** @type {number} */ amount) => String(Math.max(1, Math.round(amount)));
const text = (/** @type {number} */ bytes) => generated(`prose-${count(bytes)}.txt`, () => prose(bytes));
const CLASSES = temporaryFolder();

/** @type {Workload[]} */
export const WORKLOADS = [
  {
    name: 'lua',
    ordinary: true,
    command: (runner, scale) => [runner.tool('lua5.4'), program('mix.lua'), count(10 * scale)],
  },
  {
    name: 'python',
    ordinary: true,
    command: (runner, scale) => [runner.tool('python3.11'), program('mix.py'), count(10 * scale)],
  },
  {
    name: 'perl',
    ordinary: true,
    command: (runner, scale) => [runner.tool('perl'), program('mix.pl'), count(10 * scale)],
  },
  {
    name: 'sqlite',
    ordinary: true,
    command: (runner, scale) => [
      runner.tool('sqlite3'),
      ...['-bail', ':memory:', `.parameter set :rows ${count(60_000 * scale)}`, `.read '${program('mix.sql')}'`],
    ],
  },
  { name: 'xz', ordinary: true, command: (runner, scale) => [runner.tool('xz'), '-6', '-c', text(2.5e6 * scale)] },
  { name: 'bzip2', ordinary: true, command: (runner, scale) => [runner.tool('bzip2'), '-9', '-c', text(8e6 * scale)] },
  {
    name: 'zstd',
    ordinary: true,
    command: (runner, scale) => [runner.tool('zstd'), '-12', '--single-thread', '-c', text(12e6 * scale)],
  },
  {
    name: 'cc1',
    ordinary: true,
    command: (runner, scale) => [
      runner.cc1(),
      ...['-quiet', '-fpreprocessed', '-O2', '-march=z196', '-fno-ident', '-o', '-'],
      generated(`unit-${count(20 * scale)}.i`, () => cSource(Number(count(20 * scale)))),
    ],
  },
  {
    name: 'float',
    command: (runner, scale) => [runner.compile(program('float.c'), ['-O2', '-lm']), count(10 * scale)],
  },
  {
    name: 'vector',
    command: (runner, scale) => [runner.compile(program('vector.c'), ['-O3'], ['-march=z15']), count(15_000 * scale)],
  },
  {
    name: 'processes',
    command: (runner, scale) => [
      runner.tool('dash'),
      ...[program('processes.sh'), count(25 * scale), runner.tool(''), ...runner.childLauncher],
    ],
  },
  {
    name: 'syscalls',
    command: (runner, scale) => [runner.compile(program('syscalls.c'), ['-O2']), count(300_000 * scale)],
  },
  {
    name: 'mappings',
    command: (runner, scale) => [runner.compile(program('mappings.c'), ['-O2']), count(100 * scale)],
  },
  {
    name: 'javac',
    root: RUNTIMES_ROOT,
    // The JVM may print a warning about the processor.
    product: join(CLASSES, 'Words.class'),
    command: (runner) => [runner.javac, '-d', CLASSES, program('Words.java')],
  },
  { name: 'node', root: RUNTIMES_ROOT, command: (runner) => [runner.node, '-p', '1+1'] },
  { name: 'python-start', command: (runner) => [runner.tool('python3.11'), '-c', 'print(1)'] },
  { name: 'hello', command: (runner) => [runner.compile(program('hello.c'), ['-O2', '-static'])] },
];

/**
 * Only for their growth. Each holds that many mappings or locks at once; ten times 6,000 is near a process's limit.
 * @type {Workload[]}
 */
export const GROWTH_WORKLOADS = Object.entries({ 'live-mappings': 6000, locks: 20_000, msync: 6000 }).map(
  ([name, size]) => ({
    name,
    command: (runner, scale) => [runner.compile(program(`${name}.c`), ['-O2']), count(size * scale)],
  }),
);

/**
 * @param {Workload} workload
 * @param {Runner} runner
 * @param {number} scale
 * @returns {string[]}
 */
export function commandLine({ root, command }, runner, scale) {
  return [...runner.launcher(root), ...command(runner, scale)];
}
