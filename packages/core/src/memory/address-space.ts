import { Emitter, type Subscribable } from '../emitter.js';
import { offsetInPage } from './frame-store.js';
import { type Access, GuestMemory } from './guest-memory.js';
import { type Frame, PAGE_SIZE, type PhysicalMemory } from './physical-memory.js';

type Invalidation = [address: number, length: number, isOnlyForStores?: boolean];

/** A sparse map from guest pages to frames. A CPU caches its answers until `invalidated` takes them back. */
export abstract class AddressSpace extends GuestMemory {
  private readonly invalidations = new Emitter<Invalidation>();
  readonly invalidated: Subscribable<Invalidation> = this.invalidations;

  constructor(readonly physical: PhysicalMemory) {
    super();
  }

  /**
   * The frame behind `address`, after paging it in or copying it for a write.
   * @throws MemoryFault
   */
  abstract translate(address: number, access: Access): Frame;

  /** What {@link translate} would answer if it had nothing to do first, or else NO_FRAME. It has no effect. */
  abstract peek(address: number, access: Access): Frame;

  /** Must be called whenever an earlier answer for these whole pages stops being right. */
  protected invalidate(address: number, length: number, isOnlyForStores = false): void {
    if (isOnlyForStores) this.invalidations.emit(address, length, true);
    else this.invalidations.emit(address, length);
  }

  readInto(address: number, target: Uint8Array, length: number = target.length): void {
    for (let done = 0; done < length; ) {
      const frame = this.translate(address + done, 'read');
      const count = this.lengthOfRun(frame, address + done, length - done, 'read');
      this.physical.read(frame, offsetInPage(address + done), target, done, count);
      done += count;
    }
  }

  write(address: number, source: Uint8Array, length: number = source.length): void {
    for (let done = 0; done < length; ) {
      const frame = this.translate(address + done, 'write');
      const count = this.lengthOfRun(frame, address + done, length - done, 'write');
      this.physical.write(frame, offsetInPage(address + done), source, done, count);
      done += count;
    }
  }

  check(address: number, length: number, access: Access): void {
    for (let done = 0; done < length; done += PAGE_SIZE - offsetInPage(address + done)) {
      this.translate(address + done, access);
    }
  }

  /** Stores zeros. Bytes before a fault stay written. */
  clear(address: number, length: number): void {
    for (let done = 0; done < length; ) {
      const frame = this.translate(address + done, 'write');
      const count = this.lengthOfRun(frame, address + done, length - done, 'write');
      this.physical.fill(frame, offsetInPage(address + done), count, 0);
      done += count;
    }
  }

  /**
   * The guest's own bytes from `address`, as many of `length` as lie together, for use before anything else reaches
   * memory. Undefined if they can only be copied.
   * @throws MemoryFault
   */
  lend(address: number, length: number, access: 'read' | 'write'): Uint8Array | undefined {
    if (!this.physical.lendsBytes) return undefined;
    const frame = this.translate(address, access);
    const count = this.lengthOfRun(frame, address, length, access, Number.POSITIVE_INFINITY);
    return this.physical.lend(frame, offsetInPage(address), count, access);
  }

  /** How many bytes from `address`, up to `limit`, lie in `frame` and in the frames that continue it. */
  private lengthOfRun(
    frame: Frame,
    address: number,
    limit: number,
    access: Access,
    mostPages: number = this.physical.longestRun,
  ): number {
    let length = PAGE_SIZE - offsetInPage(address);
    for (let pages = 1; length < limit && pages < mostPages; pages++, length += PAGE_SIZE) {
      if (this.peek(address + length, access) !== frame - pages) break;
    }
    return Math.min(length, limit);
  }
}
