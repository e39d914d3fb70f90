// The benchmark's input files. They are generated from a fixed seed, and kept in the cache.
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from '../scripts/lib/project.js';

export const BENCH_CACHE = join(CACHE, 'bench');

/**
 * @param {string} name
 * @param {(partialFile: string) => void} write
 * @returns {string} The file's path.
 */
export function cached(name, write) {
  const file = join(BENCH_CACHE, name);
  if (existsSync(file)) return file;
  mkdirSync(BENCH_CACHE, { recursive: true });
  write(`${file}.${process.pid}`);
  renameSync(`${file}.${process.pid}`, file);
  return file;
}

/**
 * @param {string} name
 * @param {() => string} makeText
 * @returns {string} The file's path.
 */
export function generated(name, makeText) {
  return cached(name, (file) => writeFileSync(file, makeText()));
}

/** @returns {(limit: number) => number} A source of whole numbers below `limit`. */
function seededRandom() {
  let state = 390;
  return (limit) => {
    state = (state * 48271) % 0x7fffffff;
    return state % limit;
  };
}

/**
 * Text that compresses about as English does: common and rare words, and phrases that come back.
 * @param {number} bytes
 * @returns {string}
 */
export function prose(bytes) {
  const random = seededRandom();
  const letters = 'eeeeettttaaaooooiiinnnsssrrhhlldcumfpgwybvk';
  const skewed = (/** @type {string[]} */ list) => list[random(1 + random(1 + random(list.length)))];
  const joined = (/** @type {number} */ length, /** @type {() => string} */ part, separator = '') =>
    Array.from({ length }, part).join(separator);
  const words = Array.from({ length: 8000 }, () => joined(2 + random(8), () => letters[random(letters.length)]));
  const phrases = Array.from({ length: 4000 }, () => joined(2 + random(3), () => skewed(words), ' '));
  let text = '';
  while (text.length < bytes) text += `${joined(6, () => skewed(random(3) ? words : phrases), ' ')} ${random(2000)}.\n`;
  return text.slice(0, bytes);
}

/**
 * Preprocessed C whose functions differ in their loops, branches and expressions.
 * @param {number} functionCount
 * @returns {string}
 */
export function cSource(functionCount) {
  const random = seededRandom();
  const pick = (/** @type {string[]} */ choices) => choices[random(choices.length)];
  const place = () => pick(['a', 'b', 'c', 'p->key', 'p->weight', `table[(a + ${random(9)}) & 63]`]);
  /** @type {(depth: number) => string} */
  const expression = (depth) =>
    depth === 0
      ? pick([place(), place(), String(1 + random(99))])
      : `(${expression(depth - 1)} ${pick(['+', '-', '*', '^', '&', '|', '<'])} ${expression(random(depth))})`;
  /** @type {(depth: number) => string} */
  const block = (depth) => `{\n${statement(depth)}\n${statement(depth)}\n${statement(0)}\n}`;
  /** @type {(depth: number) => string} */
  const statement = (depth) => {
    if (depth === 0) return `${place()} ${pick(['=', '+=', '^='])} ${expression(2)};`;
    const inner = () => block(random(depth));
    return [
      () => `if (${expression(1)} > ${place()}) ${inner()} else ${inner()}`,
      () => `for (int i = 0; i < count; i++) { c += table[i]; ${inner()} }`,
      () => `for (; p->next; p = p->next) ${inner()}`,
      () => `switch (${place()} & 7) { case 0: ${inner()} break; case 1: case 4: ${inner()} case 5: b = report(a); }`,
    ][random(4)]();
  };
  const functions = Array.from({ length: functionCount }, (_, index) => {
    const head = `long step${index}(struct node *p, long *table, int count)`;
    return `${head} {\nlong a = count, b = p->key, c = ${index};\n${block(3)}\nreturn a + b + c;\n}\n`;
  });
  return `struct node { struct node *next; long key; int weight; };\nlong report(long);\n${functions.join('')}`;
}
