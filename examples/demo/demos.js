import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/**
 * @typedef {object} Demo
 * @property {string} name Its source is src/NAME.c, and its program built/NAME.json.
 * @property {string} title
 * @property {string} march The oldest machine that can run it.
 * @property {string} [hardware] The preset for STHYI to tell of.
 * @property {number} [diskBytes] The size of a blank disk to attach as /dev/sda.
 *
 * @typedef {object} BuiltDemo
 * @property {string} sourceDigest
 * @property {string} compiler
 * @property {string[]} base64 The ELF file, in lines.
 */

const FOLDER = fileURLToPath(new URL('.', import.meta.url));
const SOURCES = join(FOLDER, 'src');
const COMPILER = 's390x-linux-gnu-gcc';
const FLAGS = [
  ...['-Os', '-Wall', '-Wextra', '-Werror', '-ffreestanding', '-nostdlib', '-static', '-fno-pie', '-s'],
  ...['-fno-stack-protector', '-fno-asynchronous-unwind-tables', '-fno-ident', '-Wl,--build-id=none'],
];

/** @type {Demo[]} */
export const DEMOS = JSON.parse(readFileSync(join(FOLDER, 'demos.json'), 'utf8'));

/**
 * @param {Demo} demo
 * @returns {string}
 */
export function builtFileOf({ name }) {
  return join(FOLDER, 'built', `${name}.json`);
}

/**
 * @param {Demo} demo
 * @returns {BuiltDemo & { program: Buffer }}
 */
export function readBuilt(demo) {
  const built = JSON.parse(readFileSync(builtFileOf(demo), 'utf8'));
  return { ...built, program: Buffer.from(built.base64.join(''), 'base64') };
}

/**
 * @param {Demo} demo
 * @returns {string} A digest of all that goes into the program, but for the compiler.
 */
export function sourceDigestOf({ name, march }) {
  const headers = readdirSync(SOURCES).filter((file) => file.endsWith('.h'));
  const texts = [`${name}.c`, ...headers.sort()].map((file) => readFileSync(join(SOURCES, file), 'utf8'));
  const inputs = [march, ...FLAGS, ...texts].join('\0').replaceAll('\r\n', '\n');
  return createHash('sha256').update(inputs).digest('hex');
}

/** @returns {string} */
export function compilerVersion() {
  return execFileSync(COMPILER, ['--version'], { encoding: 'utf8' }).split('\n')[0];
}

/**
 * @param {Demo} demo
 * @param {string} folder Where to leave the program.
 * @returns {Buffer}
 */
export function compile({ name, march }, folder) {
  const program = join(folder, name);
  execFileSync(COMPILER, [...FLAGS, `-march=${march}`, join(SOURCES, `${name}.c`), '-o', program]);
  return readFileSync(program);
}
