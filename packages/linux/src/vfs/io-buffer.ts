import { type AddressSpace, isMemoryFault } from '@emu390/core';
import { succeeds } from '../failures.js';

/** The most that moves between a file and guest memory in one step. It is small enough to stay in the CPU's cache. */
export const CHUNK_SIZE = 256 * 1024;

let scratch: Uint8Array | undefined;

/** At most CHUNK_SIZE bytes, which the next call or the next {@link IoBuffer.peek} overwrites. */
export function scratchBytes(length: number): Uint8Array {
  scratch ??= new Uint8Array(CHUNK_SIZE);
  return scratch.subarray(0, length);
}

/**
 * The caller's side of a read or a write. It counts what has moved, so a file that fails half way need not.
 * A fault at the first byte of a step is thrown; a later one makes the step short.
 */
export abstract class IoBuffer {
  done = 0;

  constructor(public length: number) {}

  get remaining(): number {
    return this.length - this.done;
  }

  /** Gives the reader as much of `bytes` as fits. @returns How many it took. */
  put(bytes: Uint8Array): number {
    const count = this.store(bytes.length > this.remaining ? bytes.subarray(0, this.remaining) : bytes);
    this.done += count;
    return count;
  }

  /** Fills the rest of the buffer with zeros. */
  putZeros(): void {
    this.fillFrom((target) => target.fill(0).length);
  }

  /** The writer's next bytes, valid until any buffer is used again. Add those that are used to `done`. */
  peek(limit: number = CHUNK_SIZE): Uint8Array {
    const count = Math.min(limit, this.remaining, CHUNK_SIZE);
    return this.lend(count, 'read', count) ?? this.load(count);
  }

  /** Takes the writer's next `count` bytes, or all that remain, for keeps. On a fault it takes none. */
  take(count: number = this.remaining): Uint8Array {
    const bytes = new Uint8Array(Math.min(count, this.remaining));
    const start = this.done;
    try {
      while (this.done - start < bytes.length) {
        const chunk = this.peek(bytes.length - (this.done - start));
        bytes.set(chunk, this.done - start);
        this.done += chunk.length;
      }
    } catch (error) {
      this.done = start;
      throw error;
    }
    return bytes;
  }

  /** Fills the buffer from a source that keeps its bytes. It stops at the first short answer. A stream is asked for whole chunks. */
  fillFrom(read: (target: Uint8Array, offset: number) => number, isStream = false): void {
    for (const start = this.done; this.remaining > 0; ) {
      const own = this.lend(this.remaining, 'write', isStream ? Math.min(this.remaining, CHUNK_SIZE) : 1);
      const chunk = own ?? scratchBytes(Math.min(this.remaining, CHUNK_SIZE));
      const count = read(chunk, this.done - start);
      if (own) this.done += count;
      const taken = own || count === 0 ? count : this.put(count < chunk.length ? chunk.subarray(0, count) : chunk);
      if (taken < chunk.length) return;
    }
  }

  /** Empties the buffer into a sink. It stops at the first short answer. */
  drainTo(write: (source: Uint8Array, offset: number) => number): void {
    for (const start = this.done; this.remaining > 0; ) {
      const chunk = this.peek();
      const count = write(chunk, this.done - start);
      this.done += count;
      if (count < chunk.length) return;
    }
  }

  /** Whether every address and length is a multiple of `size`, as O_DIRECT needs. */
  isAligned(size: number): boolean {
    return this.length % size === 0;
  }

  /** The buffer's own next bytes, from `least` to `count` of them, which saves a copy. */
  protected lend(_count: number, _access: 'read' | 'write', _least: number): Uint8Array | undefined {
    return undefined;
  }

  protected abstract store(bytes: Uint8Array): number;
  protected abstract load(count: number): Uint8Array;
}

/** The kernel's own bytes. */
export class BytesBuffer extends IoBuffer {
  constructor(private readonly bytes: Uint8Array) {
    super(bytes.length);
  }

  protected store(bytes: Uint8Array): number {
    this.bytes.set(bytes, this.done);
    return bytes.length;
  }

  protected load(count: number): Uint8Array {
    return this.bytes.subarray(this.done, this.done + count);
  }
}

/** `struct iovec` */
export interface Segment {
  readonly base: number;
  readonly length: number;
}

/** Linux cuts every read and write to this. */
export const MAX_TRANSFER = 0x7ffff000;

/** Fewer bytes are copied sooner than they are found. */
const LEAST_LENT = 16 * 1024;

/** One or more ranges of guest memory. */
export class GuestBuffer extends IoBuffer {
  constructor(
    private readonly memory: AddressSpace,
    private readonly segments: readonly Segment[],
  ) {
    let length = 0;
    for (const segment of segments) length += segment.length;
    super(Math.min(length, MAX_TRANSFER));
  }

  override isAligned(size: number): boolean {
    return this.segments.every(({ base, length }) => base % size === 0 && length % size === 0);
  }

  /** `dd if=/dev/zero` is how disks are filled, and zeros need no copying. */
  override putZeros(): void {
    const { memory, segments } = this;
    const isCleared =
      segments.length === 1 && succeeds(() => memory.clear(segments[0].base + this.done, this.remaining));
    if (isCleared) this.done = this.length;
    else super.putZeros();
  }

  protected override lend(count: number, access: 'read' | 'write', least: number): Uint8Array | undefined {
    const { memory, segments } = this;
    if (count < LEAST_LENT || segments.length !== 1) return undefined;
    const address = segments[0].base + this.done;
    const bytes = memory.peek(address, access) ? memory.lend(address, count, access) : undefined;
    return bytes && bytes.length >= least ? bytes : undefined;
  }

  protected store(bytes: Uint8Array): number {
    return this.copy(bytes, true);
  }

  protected load(count: number): Uint8Array {
    const bytes = scratchBytes(count);
    const copied = this.copy(bytes, false);
    return copied < count ? bytes.subarray(0, copied) : bytes;
  }

  private copy(bytes: Uint8Array, toGuest: boolean): number {
    let copied = 0;
    let skip = this.done;
    for (const { base, length } of this.segments) {
      if (copied === bytes.length) break;
      const count = Math.min(length - skip, bytes.length - copied);
      if (count > 0) {
        const rest = copied === 0 ? bytes : bytes.subarray(copied);
        try {
          if (toGuest) this.memory.write(base + skip, rest, count);
          else this.memory.readInto(base + skip, rest, count);
        } catch (error) {
          const beforeFault = isMemoryFault(error) ? copied + Math.max(error.address - base - skip, 0) : 0;
          if (beforeFault === 0) throw error;
          return beforeFault;
        }
        copied += count;
      }
      skip = Math.max(skip - length, 0);
    }
    return copied;
  }
}
