// The tar libraries either need Node, or unpack a sparse file as if it were whole.
import type { ByteSource } from '../byte-source.js';
import { contentsOf } from '../compression/index.js';
import { ByteStream } from './byte-stream.js';
import { BLOCK, hasRightChecksum, numberIn, type Overrides, readPaxRecords, textIn, textOf } from './header.js';
import { fits, type Layout, readGnuLayout, readPaxLayout } from './sparse.js';

export interface TarEntry {
  /** `other` is a device node, a FIFO or a volume label. */
  readonly kind: 'file' | 'hard link' | 'symlink' | 'directory' | 'other';
  readonly path: string;
  readonly linkTarget: string;
  readonly mode: number;
  /** Seconds since 1970. */
  readonly modified: number;
  /** Gives the data to `take`, and the length of each hole to `skip`. It can be called once, before the next entry is asked for. */
  read(take: (bytes: Uint8Array) => void, skip?: (length: number) => void): Promise<void>;
}

export interface TarOptions {
  /** Told of an archive that ends after a whole entry, without the zeros that should close it. */
  readonly onMissingEnd?: () => void;
  /** Takes no bytes at all for an archive with no entries. */
  readonly mayBeEmpty?: boolean;
}

const LONGEST_TEXT = 2 ** 20;

/** POSIX has any other type unpacked as a file. */
const KINDS: Readonly<Record<string, TarEntry['kind']>> = {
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
const PAX_TYPES = ['x', 'X'];
const GNU_OVERRIDES: Readonly<Record<string, string>> = { L: 'path', K: 'linkpath' };
/** No data follows these, whatever size they give. */
const EMPTY_TYPES = ['1', '5'];

/** The entries of an archive in the v7, ustar, GNU or pax format, which may be compressed. */
export async function* entriesOf(archive: ByteSource, options: TarOptions = {}): AsyncGenerator<TarEntry, void> {
  let hasHeader = false;
  const damaged = (): Error => new Error(hasHeader ? 'the archive is damaged or cut short' : 'it is not a tar archive');
  const chunks = contentsOf(archive);
  const input = new ByteStream(chunks, damaged);
  try {
    for (let overrides: Overrides = new Map(); ; ) {
      const header = await input.readUpTo(BLOCK);
      if (header.every((byte) => byte === 0)) {
        if (header.length === BLOCK) break;
        if (overrides.size > 0 || !(hasHeader || options.mayBeEmpty)) throw damaged();
        options.onMissingEnd?.();
        break;
      }
      if (header.length < BLOCK || !hasRightChecksum(header)) throw damaged();
      hasHeader = true;
      const type = textIn(header, 'type');
      const isOverride = PAX_TYPES.includes(type) || type in GNU_OVERRIDES;
      const gnuLayout = type === 'S' ? await readGnuLayout(header, input) : undefined;
      const size = Number((isOverride ? undefined : overrides.get('size')) ?? numberIn(header, 'size'));
      if (!Number.isSafeInteger(size) || size < 0) throw damaged();
      const end = input.position + (EMPTY_TYPES.includes(type) ? 0 : size);
      if (isOverride) {
        if (size > LONGEST_TEXT) throw damaged();
        const data = await input.read(size);
        if (type in GNU_OVERRIDES) overrides.set(GNU_OVERRIDES[type], textOf(data));
        else if (!readPaxRecords(data, overrides)) throw damaged();
      } else {
        const layout = gnuLayout ?? (await readPaxLayout(overrides, input));
        const stored = end - input.position;
        if (layout && !fits(layout, stored)) throw damaged();
        yield { ...describe(header, overrides), read: readerOf(input, layout ?? { size: stored, runs: [0, stored] }) };
        overrides = new Map();
      }
      await input.pass(end - input.position);
      await input.passUpTo((BLOCK - (end % BLOCK)) % BLOCK);
    }
    // A compressor's checksum comes last.
    while (!(await chunks.next()).done);
  } finally {
    await chunks.return();
  }
}

export async function textOfEntry(entry: TarEntry): Promise<string> {
  const decoder = new TextDecoder();
  let text = '';
  await entry.read((bytes) => {
    if (text.length < LONGEST_TEXT) text += decoder.decode(bytes, { stream: true });
  });
  return text;
}

function readerOf(input: ByteStream, { size, runs }: Layout): TarEntry['read'] {
  return async (take, skip) => {
    let position = 0;
    for (let index = 0; index < runs.length; index += 2) {
      if (runs[index] > position) skip?.(runs[index] - position);
      await input.pass(runs[index + 1], take);
      position = runs[index] + runs[index + 1];
    }
    if (size > position) skip?.(size - position);
  };
}

function describe(header: Uint8Array, overrides: Overrides): Omit<TarEntry, 'read'> {
  const prefix = textIn(header, 'magic') === 'ustar' ? textIn(header, 'prefix') : '';
  const path =
    overrides.get('GNU.sparse.name') ?? overrides.get('path') ?? `${prefix}${prefix && '/'}${textIn(header, 'name')}`;
  const type = textIn(header, 'type');
  if (type === 'M') throw new Error(`${path} is continued from another volume; archives of several are not supported`);
  return {
    kind: KINDS[type] ?? (path.endsWith('/') ? 'directory' : 'file'),
    path,
    linkTarget: overrides.get('linkpath') ?? textIn(header, 'linkTarget'),
    mode: numberIn(header, 'mode') & 0o7777,
    modified: Math.min(Math.max(Number(overrides.get('mtime') ?? numberIn(header, 'modified')) || 0, 0), 2 ** 34),
  };
}
