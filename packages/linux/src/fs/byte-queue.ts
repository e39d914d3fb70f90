import type { IoBuffer } from '../vfs/io-buffer.js';

const SMALLEST_RING = 512;

/** Bytes on their way from a writer to a reader, in a ring that grows as needed. */
export class ByteQueue {
  length = 0;
  private ring = new Uint8Array(0);
  private head = 0;

  push(bytes: Uint8Array): void {
    if (this.length + bytes.length > this.ring.length) this.grow(this.length + bytes.length);
    const { ring } = this;
    const tail = (this.head + this.length) % ring.length || 0;
    const room = ring.length - tail;
    if (bytes.length <= room) {
      ring.set(bytes, tail);
    } else {
      ring.set(bytes.subarray(0, room), tail);
      ring.set(bytes.subarray(room));
    }
    this.length += bytes.length;
  }

  /** Takes up to `limit` bytes from a writer. */
  pushFrom(buffer: IoBuffer, limit: number): void {
    for (const end = buffer.done + Math.min(limit, buffer.remaining); buffer.done < end; ) {
      const bytes = buffer.peek(end - buffer.done);
      this.push(bytes);
      buffer.done += bytes.length;
    }
  }

  /** The bytes from `offset` on that lie in one piece. There is at least one unless the queue ends there. */
  peek(offset = 0): Uint8Array {
    const start = (this.head + offset) % this.ring.length || 0;
    return this.ring.subarray(start, start + this.length - offset);
  }

  skip(count: number): void {
    this.length -= count;
    this.head = this.length === 0 ? 0 : (this.head + count) % this.ring.length;
  }

  /** Gives a reader what fits. */
  shiftTo(buffer: IoBuffer): void {
    while (this.length > 0 && buffer.remaining > 0) this.skip(buffer.put(this.peek()));
  }

  private grow(needed: number): void {
    const ring = new Uint8Array(Math.max(needed, this.ring.length * 2, SMALLEST_RING));
    const first = this.peek();
    ring.set(first);
    ring.set(this.peek(first.length), first.length);
    this.ring = ring;
    this.head = 0;
  }
}
