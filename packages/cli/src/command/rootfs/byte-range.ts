import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { Decompress } from 'fzstd';
import xz from 'xz-decompress';

/** A whole file, or a member of an archive. */
export interface ByteRange {
  readonly file: string;
  readonly start?: number;
  readonly length?: number;
}

type Chunks = AsyncIterable<Uint8Array>;

const CHUNK_BYTES = 2 ** 18;

/** Decompressors by the bytes that their input starts with. */
const DECOMPRESSORS: Record<string, (input: Readable) => Chunks> = {
  '\x1f\x8b': (input) => pipeline(input, createGunzip({ chunkSize: CHUNK_BYTES }), () => {}),
  '\xfd7zXZ\0': (input) => Readable.fromWeb(new xz.XzReadableStream(Readable.toWeb(input) as never) as never),
  '\x28\xb5\x2f\xfd': decompressZstd,
  BZh91AY: () => {
    throw new Error('it is compressed with bzip2; run bunzip2 on it first');
  },
};

/** Up to `length` bytes from `position`, one character for each. */
export function peek(file: string, position: number, length: number): string {
  const descriptor = openSync(file, 'r');
  try {
    const bytes = Buffer.alloc(length);
    return bytes.toString('latin1', 0, readSync(descriptor, bytes, 0, length, position));
  } finally {
    closeSync(descriptor);
  }
}

/** The contents, decompressed if they are gzip, xz or zstd. */
export function contentsOf({ file, start = 0, length = Number.POSITIVE_INFINITY }: ByteRange): Chunks {
  const head = peek(file, start, 8);
  const input = createReadStream(file, { start, end: start + length - 1, highWaterMark: CHUNK_BYTES });
  const magic = Object.keys(DECOMPRESSORS).find((prefix) => head.startsWith(prefix));
  return magic ? DECOMPRESSORS[magic](input) : input;
}

async function* decompressZstd(input: Chunks): Chunks {
  const output: Uint8Array[] = [];
  const decompressor = new Decompress((chunk) => output.push(chunk.slice()));
  for await (const chunk of input) {
    decompressor.push(chunk);
    yield* output.splice(0);
  }
  decompressor.push(new Uint8Array(0), true);
  yield* output;
}
