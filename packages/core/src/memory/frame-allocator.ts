import type { FrameStore } from './frame-store.js';

/** Frames in a chunk, which is the longest run of neighbouring frames that can be asked for. */
export const CHUNK_FRAMES = 16;
const WHOLE_CHUNK = 2 ** CHUNK_FRAMES - 1;

/** Hands out runs of frame numbers. Short runs fill partly used chunks, so that whole chunks stay whole. */
export class FrameAllocator {
  /** For each chunk, one bit for each free frame. */
  private readonly freeMasks: Uint16Array;
  /** One bit for each chunk that is not whole, in the order in which the store wants them used. */
  private readonly takenChunks: Int32Array;
  /** No earlier word of `takenChunks` has a clear bit. */
  private firstOpenWord = 0;
  private readonly partialChunks = new Set<number>();
  private lastPartialChunk = 0;
  private readonly chunkCount: number;
  private readonly firstChunk: number;
  private readonly direction: 1 | -1;

  constructor({ firstFrame, endFrame, fillsDownward }: FrameStore) {
    this.chunkCount = (endFrame - firstFrame) / CHUNK_FRAMES;
    this.firstChunk = fillsDownward ? endFrame / CHUNK_FRAMES - 1 : firstFrame / CHUNK_FRAMES;
    this.direction = fillsDownward ? -1 : 1;
    this.freeMasks = new Uint16Array(endFrame / CHUNK_FRAMES);
    this.takenChunks = new Int32Array((this.chunkCount >> 5) + 1);
  }

  /** @returns The lowest of `count` neighbouring frames, or 0 if there is no such run. */
  allocate(count: number): number {
    if (count < CHUNK_FRAMES) {
      const frame = this.takeFrom(this.lastPartialChunk, count) || this.takeFromPartialChunks(count);
      if (frame) return frame;
    }
    const { takenChunks } = this;
    while (takenChunks[this.firstOpenWord] === -1) this.firstOpenWord++;
    const word = takenChunks[this.firstOpenWord];
    const bit = ~word & (word + 1);
    const position = this.firstOpenWord * 32 + 31 - Math.clz32(bit);
    if (position >= this.chunkCount) return 0;
    takenChunks[this.firstOpenWord] = word | bit;
    const chunk = this.firstChunk + position * this.direction;
    this.freeMasks[chunk] = WHOLE_CHUNK;
    return this.takeFrom(chunk, count);
  }

  free(frame: number): void {
    const chunk = Math.floor(frame / CHUNK_FRAMES);
    this.freeMasks[chunk] |= 1 << (frame % CHUNK_FRAMES);
    if (this.freeMasks[chunk] !== WHOLE_CHUNK) {
      this.partialChunks.add(chunk);
      return;
    }
    this.partialChunks.delete(chunk);
    const position = (chunk - this.firstChunk) * this.direction;
    this.takenChunks[position >> 5] &= ~(1 << position);
    this.firstOpenWord = Math.min(this.firstOpenWord, position >> 5);
    if (this.lastPartialChunk === chunk) this.lastPartialChunk = 0;
  }

  /** Any partial chunk has room for one frame. For a longer run only the first few are worth a look. */
  private takeFromPartialChunks(count: number): number {
    let looksLeft = 4;
    for (const chunk of this.partialChunks) {
      const frame = this.takeFrom(chunk, count);
      if (frame || --looksLeft === 0) return frame;
    }
    return 0;
  }

  /** Takes the highest run: frames are neighbours when rising pages get falling frames. */
  private takeFrom(chunk: number, count: number): number {
    const free = this.freeMasks[chunk];
    for (let index = CHUNK_FRAMES - count; free !== 0 && index >= 0; index--) {
      const run = (2 ** count - 1) << index;
      if ((free & run) !== run) continue;
      this.freeMasks[chunk] = free & ~run;
      if (free === run) {
        this.partialChunks.delete(chunk);
      } else {
        this.partialChunks.add(chunk);
        this.lastPartialChunk = chunk;
      }
      return chunk * CHUNK_FRAMES + index;
    }
    return 0;
  }
}
