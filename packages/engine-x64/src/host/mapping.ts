import { type Host, Prot, Sys } from './host.js';

export const SEGMENT_SIZE = 2 ** 22;
/** A segment's view reaches this far into the next. */
export const LONGEST_VIEW = 2 ** 20;

const unmapping = new FinalizationRegistry<() => void>((unmap) => unmap());

/** A range of host memory that is seen through views of its segments, each made when it is first needed. */
export class HostMapping {
  private readonly segments: (Uint8Array | undefined)[] = [];
  /** Every view refers to it, so the addresses are given back only when none is left. */
  private readonly lifetime = {};

  constructor(
    private readonly host: Host,
    readonly address: number,
    readonly size: number,
  ) {
    unmapping.register(this.lifetime, unmapper(host, address, size));
  }

  /** The segment that `offset` is in. */
  segmentAt(offset: number): Uint8Array {
    const number = Math.floor(offset / SEGMENT_SIZE);
    this.segments[number] ??= new Uint8Array(this.buffer(number * SEGMENT_SIZE, SEGMENT_SIZE + LONGEST_VIEW));
    return this.segments[number];
  }

  bytes(offset: number, length: number): Uint8Array {
    if (length > LONGEST_VIEW) return new Uint8Array(this.buffer(offset, length));
    const start = offset % SEGMENT_SIZE;
    return this.segmentAt(offset).subarray(start, start + length);
  }

  words(offset: number, count: number): Int32Array {
    const { buffer, byteOffset } = this.bytes(offset, count * 4);
    return new Int32Array(buffer, byteOffset, count);
  }

  /** Gives the memory back. It reads as zeros from now on, so that a view that is still in use does no harm. */
  discard(): void {
    this.host.reserve(this.size, Prot.readWrite, this.address);
  }

  private buffer(offset: number, length: number): ArrayBuffer {
    const buffer = this.host.view(this.address + offset, Math.min(length, this.size - offset));
    return Object.assign(buffer, { lifetime: this.lifetime });
  }
}

function unmapper(host: Host, address: number, size: number): () => void {
  return () => host.syscall(Sys.munmap, address, size);
}
