import { type ByteSource, peek, piecesOf } from '../byte-source.js';
import { decompressBzip2 } from './bzip2.js';
import { decompressGzip } from './gzip.js';
import { decompressXz } from './xz.js';
import { decompressZstd } from './zstd.js';

export type Chunks = AsyncGenerator<Uint8Array, void>;

interface Format {
  readonly name: string;
  /** What the hexadecimal digits of the first bytes look like. */
  readonly magic: RegExp;
  /** It holds a bounded amount at a time, however well the data is compressed. */
  readonly decompress?: (source: ByteSource) => Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  readonly otherCause?: string;
}

const FORMATS: readonly Format[] = [
  { name: 'gzip', magic: /^1f8b/, decompress: decompressGzip },
  {
    name: 'xz',
    magic: /^fd377a585a00/,
    decompress: decompressXz,
    otherCause: ', or was made with --check=sha256 or a filter, which is not supported',
  },
  {
    name: 'zstd',
    magic: /^(28b52ffd|5.2a4d18)/,
    decompress: decompressZstd,
    otherCause: ', or needs a window of more than 128 MiB',
  },
  { name: 'bzip2', magic: /^425a683[1-9](314159|177245)/, decompress: decompressBzip2 },
  { name: 'lzip', magic: /^4c5a495001/ },
  { name: 'lzma', magic: /^5d0000.{4}f{6}/ },
  { name: 'lz4', magic: /^04224d18/ },
  { name: 'lzop', magic: /^894c5a4f/ },
  { name: 'compress', magic: /^1f9d/ },
];

/** Milliseconds of work after which the host gets a turn, so that it can see an interrupt. */
const TURN = 100;

/** The contents, decompressed if they are compressed. */
export async function* contentsOf(source: ByteSource): Chunks {
  const head = [...peek(source, 0, 8)].map((byte) => byte.charCodeAt(0).toString(16).padStart(2, '0')).join('');
  const format = FORMATS.find(({ magic }) => magic.test(head));
  yield* inTurns(format ? decompressed(source, format) : piecesOf(source));
}

export async function* inTurns(chunks: Iterable<Uint8Array> | Chunks): Chunks {
  let turnStart = Date.now();
  for await (const chunk of chunks) {
    yield chunk;
    if (Date.now() - turnStart < TURN) continue;
    await new Promise((resume) => setTimeout(resume));
    turnStart = Date.now();
  }
}

async function* decompressed(source: ByteSource, { name, decompress, otherCause = '' }: Format): Chunks {
  if (!decompress) throw new Error(`it is compressed with ${name}, which is not supported; decompress it first`);
  let readFailure: unknown;
  const read = (position: number, length: number): Uint8Array => {
    try {
      return source.read(position, length);
    } catch (error) {
      readFailure = error;
      throw error;
    }
  };
  try {
    yield* decompress({ size: source.size, read });
  } catch (cause) {
    // Each library has its own words for bad data, some of them none.
    throw readFailure ?? new Error(`its ${name} data is damaged or cut short${otherCause}`, { cause });
  }
}
