import { type BlockStore, Errno, fail } from '@emu390/core';
import { isAllZero } from './zeros.js';

const CHUNK_SIZE = 64 * 1024;
const DEFAULT_LIMIT = 2 * 1024 ** 3;

export interface MemoryStoreOptions {
  /** The most memory that it may take, in bytes; 2 GiB by default. A write that needs more fails with ENOSPC. */
  readonly limit?: number;
}

/**
 * A sparse store: only the parts that are not zero take memory.
 * @param contents The size in bytes of a blank store, or an image to copy.
 */
export function memoryStore(contents: number | Uint8Array, options: MemoryStoreOptions = {}): BlockStore {
  const size = typeof contents === 'number' ? contents : contents.length;
  if (!Number.isSafeInteger(size) || size < 0) throw new RangeError(`a store cannot hold ${size} bytes`);
  const store = new MemoryStore(size, options.limit ?? DEFAULT_LIMIT);
  if (typeof contents !== 'number') store.write(contents, 0);
  return store;
}

class MemoryStore implements BlockStore {
  private readonly chunks = new Map<number, Uint8Array>();

  constructor(
    readonly size: number,
    private readonly limit: number,
  ) {}

  read(target: Uint8Array, position: number): void {
    forEachChunk(target, position, (index, offset, part) => {
      const chunk = this.chunks.get(index);
      if (chunk) part.set(chunk.subarray(offset, offset + part.length));
      else part.fill(0);
    });
  }

  write(source: Uint8Array, position: number): void {
    forEachChunk(source, position, (index, offset, part) => {
      const chunk = this.chunks.get(index) ?? (isAllZero(part) ? undefined : this.allocate(index));
      chunk?.set(part, offset);
    });
  }

  discard(position: number, length: number): void {
    for (const index of this.chunksIn(position, length)) {
      const start = Math.max(0, position - index * CHUNK_SIZE);
      const end = Math.min(CHUNK_SIZE, position + length - index * CHUNK_SIZE);
      if (end - start === CHUNK_SIZE) this.chunks.delete(index);
      else this.chunks.get(index)?.fill(0, start, end);
    }
  }

  /** Walks the range or the map, whichever is shorter: mkfs discards terabytes at once. */
  private chunksIn(position: number, length: number): number[] {
    const [first, end] = [Math.floor(position / CHUNK_SIZE), Math.ceil((position + length) / CHUNK_SIZE)];
    if (end - first > this.chunks.size) return [...this.chunks.keys()].filter((index) => index >= first && index < end);
    return Array.from({ length: end - first }, (_, index) => first + index);
  }

  private allocate(index: number): Uint8Array {
    if ((this.chunks.size + 1) * CHUNK_SIZE > this.limit) fail(Errno.ENOSPC);
    const chunk = new Uint8Array(CHUNK_SIZE);
    this.chunks.set(index, chunk);
    return chunk;
  }
}

function forEachChunk(
  bytes: Uint8Array,
  position: number,
  visit: (index: number, offset: number, part: Uint8Array) => void,
): void {
  for (let done = 0; done < bytes.length; ) {
    const offset = (position + done) % CHUNK_SIZE;
    const part = bytes.subarray(done, done + CHUNK_SIZE - offset);
    visit(Math.floor((position + done) / CHUNK_SIZE), offset, part);
    done += part.length;
  }
}
