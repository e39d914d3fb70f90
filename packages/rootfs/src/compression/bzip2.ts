// The package's own stream needs Node, and holds all the blocks of what it is given.
// @ts-expect-error It has no types.
import library from 'unbzip2-stream/lib/bzip2.js';
import { type ByteSource, piecesOf } from '../byte-source.js';

/** Gives the next bits, or for `null` skips to the next byte. */
type Bits = (count: number | null) => number;

interface Decoder {
  /** @returns The size of the stream's blocks, in units of BLOCK_UNIT. */
  header(bits: Bits): number;
  /** Decodes one block. @returns The stream's checksum so far, or `null` at its end. */
  decompress(bits: Bits, take: (byte: number) => void, work: Int32Array, size: number, checksum: number): number | null;
}

const BLOCK_UNIT = 100_000;
const CHUNK = 2 ** 16;

export function* decompressBzip2(source: ByteSource): Generator<Uint8Array> {
  const decoder: Decoder = Object.create(library);
  const input = new BitReader(source);
  const full: Uint8Array[] = [];
  let [chunk, filled] = [new Uint8Array(CHUNK), 0];
  const take = (byte: number): void => {
    chunk[filled++] = byte;
    if (filled < CHUNK) return;
    full.push(chunk);
    [chunk, filled] = [new Uint8Array(CHUNK), 0];
  };
  while (input.hasMore) {
    const work = new Int32Array(decoder.header(input.bits) * BLOCK_UNIT);
    for (let checksum: number | null = 0; checksum !== null; ) {
      checksum = decoder.decompress(input.bits, take, work, work.length, checksum);
      yield* full.splice(0);
    }
  }
  yield chunk.subarray(0, filled);
}

class BitReader {
  private readonly pieces: Iterator<Uint8Array>;
  private piece: Uint8Array = new Uint8Array(0);
  private index = 0;
  private usedBits = 0;

  constructor(source: ByteSource) {
    this.pieces = piecesOf(source);
  }

  /** Between streams. Zeros there are a tape's padding. */
  get hasMore(): boolean {
    return Boolean(this.currentByte());
  }

  readonly bits: Bits = (count) => {
    let value = 0;
    for (let left = count ?? -this.usedBits & 7; left > 0; left--) {
      const byte = this.currentByte();
      if (byte === undefined) throw new Error('the stream has no end');
      value = (value << 1) | ((byte >> (7 - this.usedBits)) & 1);
      this.usedBits = (this.usedBits + 1) & 7;
      if (this.usedBits === 0) this.index++;
    }
    return value;
  };

  private currentByte(): number | undefined {
    if (this.index === this.piece.length) [this.piece, this.index] = [this.pieces.next().value ?? new Uint8Array(0), 0];
    return this.piece[this.index];
  }
}
