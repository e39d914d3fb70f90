import { crossCompile } from '../../../test/support/index.js';

export const sourceOf = (name) => new URL(`programs/${name}.c`, import.meta.url);
export const compiled = (name, flags = []) => crossCompile(sourceOf(name), ['-static', ...flags]);

/** What one round of programs/checksum.c prints. */
export function checksumOf(seed = 1) {
  let state = seed;
  const numbers = Uint32Array.from({ length: 20000 }, () => (state = Math.imul(state, 1664525) + 1013904223));
  return `${numbers.sort().reduce((sum, number) => (Math.imul(sum, 31) + number) >>> 0, 0)}\n`;
}

/** A count that `--stats` printed. */
export const countIn = (stderr, label) =>
  Number(new RegExp(`^ *${label} +([\\d,]+)`, 'm').exec(stderr)[1].replaceAll(',', ''));
