import { decodeExactly, toByteString } from '@emu390/linux';

export const BLOCK = 512;

const FIELDS = {
  name: [0, 100],
  mode: [100, 108],
  size: [124, 136],
  modified: [136, 148],
  checksum: [148, 156],
  type: [156, 157],
  linkTarget: [157, 257],
  magic: [257, 263],
  prefix: [345, 500],
  sizeWithHoles: [483, 495],
} as const;
type Field = keyof typeof FIELDS;

/** The records that a pax or GNU header gives the entry after it, by their pax names. */
export type Overrides = Map<string, string>;

/** Other records, such as owners and extended attributes, are not kept. */
const USEFUL_KEY = /^(path|linkpath|size|mtime|GNU\.sparse\.(name|size|realsize|map|major|minor))$/;

/** Some old programs summed the bytes as signed. */
export function hasRightChecksum(header: Uint8Array): boolean {
  const blanked = Uint8Array.from(header).fill(0x20, ...FIELDS.checksum);
  const checksum = numberIn(header, 'checksum');
  return (
    blanked.reduce((sum, byte) => sum + byte, 0) === checksum ||
    new Int8Array(blanked.buffer).reduce((sum, byte) => sum + byte, 0) === checksum
  );
}

/** Up to a NUL. Names that are not UTF-8 stay as different as their bytes. */
export function textOf(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return decodeExactly(toByteString(end < 0 ? bytes : bytes.subarray(0, end)));
}

export function textIn(header: Uint8Array, field: Field): string {
  return textOf(header.subarray(...FIELDS[field]));
}

/** Octal digits or, after a first byte of 0x80, a big-endian number. */
export function numberOf(bytes: Uint8Array): number {
  if (bytes[0] === 0x80) return bytes.subarray(1).reduce((value, byte) => value * 256 + byte, 0);
  return Number(`0o0${textOf(bytes).trim()}`);
}

export function numberIn(header: Uint8Array, field: Field): number {
  return numberOf(header.subarray(...FIELDS[field]));
}

/** Each record is `LENGTH KEY=VALUE\n`. @returns Whether all were well formed. */
export function readPaxRecords(data: Uint8Array, overrides: Overrides): boolean {
  const text = toByteString(data);
  // The oldest sparse format repeats two records in place of one list.
  const map: string[] = [];
  for (let start = 0; start < text.length && text[start] !== '\0'; ) {
    const length = Number.parseInt(text.slice(start, start + 16), 10);
    const [, key, value] = /^\d+ ([^=]+)=(.*)\n$/s.exec(text.slice(start, start + length)) ?? [];
    if (!key) return false;
    if (key === 'GNU.sparse.offset' || key === 'GNU.sparse.numbytes') map.push(value);
    else if (value === '') overrides.delete(key);
    else if (USEFUL_KEY.test(key)) overrides.set(key, decodeExactly(value));
    start += length;
  }
  if (map.length > 0) overrides.set('GNU.sparse.map', map.join());
  return true;
}
