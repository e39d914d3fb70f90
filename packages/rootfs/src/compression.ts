import { Decompress } from 'fzstd';
import xz from 'xz-decompress';
import { type ByteSource, peek } from './byte-source.js';

export type Chunks = AsyncGenerator<Uint8Array, void>;

const CHUNK_BYTES = 2 ** 20;

/** Decompressors by the bytes that their input starts with. */
const DECOMPRESSORS: Record<string, (input: Chunks) => Chunks> = {
  '\x1f\x8b': (input) => through('gzip', input, gunzip),
  '\xfd7zXZ\0': (input) => through('xz', input, (stream) => new xz.XzReadableStream(stream)),
  '\x28\xb5\x2f\xfd': decompressZstd,
  BZh91AY: () => {
    throw new Error('it is compressed with bzip2; run bunzip2 on it first');
  },
};

/** The contents, decompressed if they are gzip, xz or zstd. */
export function contentsOf(source: ByteSource): Chunks {
  const head = peek(source, 0, 8);
  const magic = Object.keys(DECOMPRESSORS).find((prefix) => head.startsWith(prefix));
  return magic ? DECOMPRESSORS[magic](chunksOf(source)) : chunksOf(source);
}

async function* chunksOf(source: ByteSource): Chunks {
  for (let position = 0; position < source.size; position += CHUNK_BYTES) {
    yield source.read(position, Math.min(CHUNK_BYTES, source.size - position));
  }
}

/** Each host and library has its own words for bad data, some of them none. */
function damaged(format: string, cause: unknown): Error {
  return new Error(`its ${format} data is damaged or cut short`, { cause });
}

async function* through(
  format: string,
  input: Chunks,
  decompress: (stream: ReadableStream) => ReadableStream<Uint8Array>,
): Chunks {
  let readFailure: unknown;
  const pull = async (controller: ReadableStreamDefaultController): Promise<void> => {
    try {
      const { done, value } = await input.next();
      if (done) controller.close();
      else controller.enqueue(value);
    } catch (error) {
      readFailure = error;
      throw error;
    }
  };
  const reader = decompress(new ReadableStream({ pull })).getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (error) {
    throw readFailure ?? damaged(format, error);
  } finally {
    await reader.cancel().catch(() => {});
  }
}

/** With `pipeThrough` alone, Node 20 would queue thousands of chunks before the decompressor. */
function gunzip(input: ReadableStream): ReadableStream<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  return input.pipeThrough({ readable, writable: new WritableStream(oneAtATime(writable.getWriter())) });
}

function oneAtATime(writer: WritableStreamDefaultWriter): UnderlyingSink {
  return { write: (chunk) => writer.write(chunk), close: () => writer.close(), abort: (why) => writer.abort(why) };
}

async function* decompressZstd(input: Chunks): Chunks {
  const output: Uint8Array[] = [];
  const decompressor = new Decompress((chunk) => output.push(chunk.slice()));
  const push = (chunk: Uint8Array, isLast: boolean): Uint8Array[] => {
    try {
      decompressor.push(chunk, isLast);
    } catch (error) {
      throw damaged('zstd', error);
    }
    return output.splice(0);
  };
  for await (const chunk of input) yield* push(chunk, false);
  yield* push(new Uint8Array(0), true);
}
