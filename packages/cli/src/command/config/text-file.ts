import { readFileSync } from 'node:fs';

/** Reads UTF-8, or UTF-16 in either byte order, with or without a byte-order mark. The text starts with ASCII. */
export function readTextFile(file: string): string {
  const bytes = readFileSync(file);
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) encoding = 'utf-16be';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return text;
  } catch {
    // The message below says more than the decoder's.
  }
  throw new Error('it is neither UTF-8 nor UTF-16 text; save it as UTF-8');
}
