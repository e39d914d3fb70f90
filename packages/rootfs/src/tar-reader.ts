// The tar libraries either need Node, or unpack a sparse file as if it were whole.
import type { ByteSource } from './byte-source.js';
import { type Chunks, contentsOf } from './compression.js';

export interface TarEntry {
  /** `other` is a device node, a FIFO or a volume label. */
  readonly kind: 'file' | 'hard link' | 'symlink' | 'directory' | 'other';
  readonly path: string;
  readonly linkTarget: string;
  readonly mode: number;
  /** Seconds since 1970. */
  readonly modified: number;
  /** Gives `take` the data. It can be called once, before the next entry is asked for. */
  read(take: (bytes: Uint8Array) => void): Promise<void>;
}

/** Values that a pax or GNU header gives the entry after it, by their pax names. */
type Overrides = Map<string, string>;

const BLOCK = 512;
const LONGEST_TEXT = 2 ** 20;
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
} as const;
type Field = keyof typeof FIELDS;

const KINDS: Readonly<Record<string, TarEntry['kind']>> = {
  '': 'file',
  0: 'file',
  7: 'file',
  1: 'hard link',
  2: 'symlink',
  5: 'directory',
  D: 'directory',
  3: 'other',
  4: 'other',
  6: 'other',
  V: 'other',
  g: 'other',
};
const GNU_OVERRIDES: Readonly<Record<string, string>> = { L: 'path', K: 'linkpath' };

const decoder = new TextDecoder();

/** The entries of an archive in the v7, ustar, GNU or pax format, which may be compressed. */
export async function* entriesOf(archive: ByteSource): AsyncGenerator<TarEntry, void> {
  let hasHeader = false;
  const damaged = (): Error => new Error(hasHeader ? 'the archive is damaged or cut short' : 'it is not a tar archive');
  const chunks = contentsOf(archive);
  const input = new ByteStream(chunks, damaged);
  try {
    for (let overrides: Overrides = new Map(); ; ) {
      const header = await input.read(BLOCK);
      if (header.every((byte) => byte === 0)) break;
      const type = textIn(header, 'type');
      const isOverride = type === 'x' || type in GNU_OVERRIDES;
      const size = Number((isOverride ? undefined : overrides.get('size')) ?? numberIn(header, 'size'));
      if (!hasRightChecksum(header) || !Number.isSafeInteger(size) || size < 0) throw damaged();
      hasHeader = true;
      const end = input.position + (type === '5' ? 0 : Math.ceil(size / BLOCK) * BLOCK);
      if (isOverride) {
        if (size > LONGEST_TEXT) throw damaged();
        const data = await input.read(size);
        if (type !== 'x') overrides.set(GNU_OVERRIDES[type], textOf(data));
        else if (!readPaxRecords(data, overrides)) throw damaged();
      } else {
        yield { ...describe(header, overrides), read: (take): Promise<void> => input.pass(size, take) };
        overrides = new Map();
      }
      await input.pass(end - input.position);
    }
    // A compressor's checksum comes last.
    while (!(await chunks.next()).done);
  } finally {
    await chunks.return();
  }
}

export async function textOfEntry(entry: TarEntry): Promise<string> {
  let text = '';
  await entry.read((bytes) => {
    if (text.length < LONGEST_TEXT) text += decoder.decode(bytes);
  });
  return text;
}

function describe(header: Uint8Array, overrides: Overrides): Omit<TarEntry, 'read'> {
  const prefix = textIn(header, 'magic') === 'ustar' ? textIn(header, 'prefix') : '';
  const path = overrides.get('path') ?? `${prefix}${prefix && '/'}${textIn(header, 'name')}`;
  const type = textIn(header, 'type');
  if (type === 'S' || [...overrides.keys()].some((key) => key.startsWith('GNU.sparse.'))) {
    const name = overrides.get('GNU.sparse.name') ?? path;
    throw new Error(`${name} is stored as a sparse file, which is not supported; make the archive without --sparse`);
  }
  const kind = KINDS[type];
  if (!kind) throw new Error(`${path} has the tar type ${JSON.stringify(type)}, which is not supported`);
  return {
    kind: kind === 'file' && path.endsWith('/') ? 'directory' : kind,
    path,
    linkTarget: overrides.get('linkpath') ?? textIn(header, 'linkTarget'),
    mode: numberIn(header, 'mode') & 0o7777,
    modified: Math.min(Math.max(Number(overrides.get('mtime') ?? numberIn(header, 'modified')) || 0, 0), 2 ** 34),
  };
}

/** Each record is `LENGTH KEY=VALUE\n`. @returns Whether all were well formed. */
function readPaxRecords(data: Uint8Array, overrides: Overrides): boolean {
  for (let start = 0; start < data.length && data[start] !== 0; ) {
    const length = Number.parseInt(decoder.decode(data.subarray(start, start + 16)), 10);
    const record = /^\d+ ([^=]+)=(.*)\n$/s.exec(decoder.decode(data.subarray(start, start + length)));
    if (!record) return false;
    overrides.set(record[1], record[2]);
    start += length;
  }
  return true;
}

function hasRightChecksum(header: Uint8Array): boolean {
  const [start, end] = FIELDS.checksum;
  const sum = header.reduce((total, byte, index) => total + (index >= start && index < end ? 0x20 : byte), 0);
  return sum === numberIn(header, 'checksum');
}

function textOf(bytes: Uint8Array): string {
  const end = bytes.indexOf(0);
  return decoder.decode(end < 0 ? bytes : bytes.subarray(0, end));
}

function textIn(header: Uint8Array, field: Field): string {
  return textOf(header.subarray(FIELDS[field][0], FIELDS[field][1]));
}

/** Octal digits or, after a first byte of 0x80, a big-endian number. */
function numberIn(header: Uint8Array, field: Field): number {
  const [start, end] = FIELDS[field];
  if (header[start] === 0x80) return header.subarray(start + 1, end).reduce((value, byte) => value * 256 + byte, 0);
  return Number(`0o0${textIn(header, field).trim()}`);
}

class ByteStream {
  position = 0;
  private rest: Uint8Array = new Uint8Array(0);

  constructor(
    private readonly chunks: Chunks,
    private readonly endedEarly: () => Error,
  ) {}

  async pass(length: number, take?: (bytes: Uint8Array) => void): Promise<void> {
    for (const end = this.position + length; this.position < end; ) {
      if (this.rest.length === 0) {
        const { done, value } = await this.chunks.next();
        if (done) throw this.endedEarly();
        this.rest = value;
      }
      const part = this.rest.subarray(0, end - this.position);
      this.rest = this.rest.subarray(part.length);
      this.position += part.length;
      take?.(part);
    }
  }

  async read(length: number): Promise<Uint8Array> {
    const [bytes, start] = [new Uint8Array(length), this.position];
    await this.pass(length, (part) => bytes.set(part, this.position - part.length - start));
    return bytes;
  }
}
