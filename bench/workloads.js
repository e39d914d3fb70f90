import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cSource, generated, prose } from './inputs.js';

/**
 * @typedef {import('./runners.js').Runner} Runner
 *
 * @typedef {object} Workload
 * @property {string} name
 * @property {boolean} [ordinary] Whether it counts towards the geometric mean of ordinary programs.
 * @property {(runner: Runner, scale: number) => string[]} command The program and its arguments.
 */

const PROGRAMS = fileURLToPath(new URL('programs', import.meta.url));
const program = (/** @type {string} */ name) => join(PROGRAMS, name);
const count = (/** @type {number} */ amount) => String(Math.max(1, Math.round(amount)));
const text = (/** @type {number} */ bytes) => generated(`prose-${count(bytes)}.txt`, () => prose(bytes));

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
  { name: 'python-start', command: (runner) => [runner.tool('python3.11'), '-c', 'print(1)'] },
  { name: 'hello', command: (runner) => [runner.compile(program('hello.c'), ['-O2', '-static'])] },
];
