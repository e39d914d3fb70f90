// The three ways in which a workload is run.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DEBIAN_ROOT, RUNTIMES_ROOT } from '../scripts/lib/project.js';
import { cached } from './inputs.js';

/**
 * @typedef {object} Runner
 * @property {(root?: string) => string[]} launcher What goes before the program on the command line.
 * @property {string[]} childLauncher What a guest shell must put before a program that it starts.
 * @property {(name: string) => string} tool The path of a program in /usr/bin.
 * @property {() => string} cc1 The path of a C compiler proper that emits s390x code.
 * @property {string} javac
 * @property {string} node
 * @property {(source: string, flags: string[], s390xFlags?: string[]) => string} compile
 */

const CROSS_GCC = 's390x-linux-gnu-gcc';

/**
 * @param {string} compiler
 * @param {string} source
 * @param {string[]} flags
 * @returns {string} The program.
 */
function compile(compiler, source, flags) {
  const digest = createHash('sha256').update([compiler, ...flags, readFileSync(source)].join());
  const name = `${basename(source, '.c')}-${digest.digest('hex').slice(0, 8)}`;
  return cached(name, (file) => execFileSync(compiler, [source, ...flags, '-o', file]));
}

/** @type {Omit<Runner, 'launcher' | 'childLauncher'>} */
const s390xPrograms = {
  tool: (name) => join(DEBIAN_ROOT, 'usr/bin', name),
  cc1() {
    const releases = join(DEBIAN_ROOT, 'usr/lib/gcc/s390x-linux-gnu');
    return join(releases, readdirSync(releases)[0], 'cc1');
  },
  javac: join(RUNTIMES_ROOT, 'usr/lib/jvm/java-17-openjdk-s390x/bin/javac'),
  node: join(RUNTIMES_ROOT, 'usr/bin/node'),
  compile: (source, flags, s390xFlags = []) => compile(CROSS_GCC, source, [...flags, ...s390xFlags]),
};

/** @type {Runner} */
export const native = {
  launcher: () => [],
  childLauncher: [],
  tool: (name) => join('/usr/bin', name),
  cc1: () => execFileSync(CROSS_GCC, ['-print-prog-name=cc1'], { encoding: 'utf8' }).trim(),
  javac: '/usr/bin/javac',
  node: process.execPath,
  compile: (source, flags) => compile('gcc', source, flags),
};

const qemuIn = (root = DEBIAN_ROOT) => ['qemu-s390x', '-L', root];

/**
 * Without binfmt_misc, a guest of qemu can start another s390x program only through a new qemu.
 * @type {Runner}
 */
export const qemu = { ...s390xPrograms, launcher: qemuIn, childLauncher: qemuIn() };

/**
 * @param {string[]} command Node, the command's script, and the options of each.
 * @returns {Runner}
 */
export function emu390(command) {
  return { ...s390xPrograms, launcher: (root = DEBIAN_ROOT) => [...command, '-L', root], childLauncher: [] };
}
