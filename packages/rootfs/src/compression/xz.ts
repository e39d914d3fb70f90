import xz from 'xz-decompress';
import { type ByteSource, peek, piecesOf, rangeOf } from '../byte-source.js';

const [HEADER_BYTES, FOOTER_BYTES] = [12, 12];
const LONGEST_INDEX = 2 ** 24;

export async function* decompressXz(source: ByteSource): AsyncGenerator<Uint8Array> {
  for (const stream of streamsOf(source)) {
    const pieces = piecesOf(stream);
    const pull = (controller: ReadableStreamDefaultController): void => {
      const { done, value } = pieces.next();
      if (done) controller.close();
      else controller.enqueue(value);
    };
    const reader = new xz.XzReadableStream(new ReadableStream({ pull })).getReader();
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
    } finally {
      await reader.cancel().catch(() => {});
    }
  }
}

/** A file may hold several streams, and the library stops after one. The index at the end of each gives its length. */
function streamsOf(source: ByteSource): ByteSource[] {
  const streams: ByteSource[] = [];
  for (let end = source.size; end > 0; ) {
    if (end >= 4 && peek(source, end - 4, 4) === '\0\0\0\0') {
      end -= 4;
      continue;
    }
    const length = lengthOfLastStream(rangeOf(source, 0, end));
    if (!(length <= end)) throw new Error('an index is wrong');
    end -= length;
    streams.push(rangeOf(source, end, length));
  }
  return streams.reverse();
}

function lengthOfLastStream(source: ByteSource): number {
  const indexEnd = source.size - FOOTER_BYTES;
  if (indexEnd < HEADER_BYTES || peek(source, source.size - 2, 2) !== 'YZ') throw new Error('a footer is missing');
  const indexBytes = 4 * (source.read(indexEnd + 4, 4).reduceRight((value, byte) => value * 256 + byte, 0) + 1);
  if (indexBytes > Math.min(indexEnd, LONGEST_INDEX)) throw new Error('a footer is wrong');
  const index = source.read(indexEnd - indexBytes, indexBytes);
  let position = 1;
  const nextNumber = (): number => {
    for (let [value, scale] = [0, 1]; position < index.length; scale *= 128) {
      value += (index[position] & 0x7f) * scale;
      if (index[position++] < 0x80) return value;
    }
    throw new Error('an index is cut short');
  };
  let length = HEADER_BYTES + indexBytes + FOOTER_BYTES;
  for (let blocks = nextNumber(); blocks > 0; blocks--) {
    const [packedSize] = [nextNumber(), nextNumber()];
    length += Math.ceil(packedSize / 4) * 4;
  }
  return length;
}
