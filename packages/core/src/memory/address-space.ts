import { Emitter, type Subscribable } from '../emitter.js';
import { type Access, GuestMemory } from './guest-memory.js';
import { type Frame, PAGE_SIZE, type PhysicalMemory } from './physical-memory.js';

/** A sparse map from guest pages to frames. A CPU caches its answers until `invalidated` takes them back. */
export abstract class AddressSpace extends GuestMemory {
  private readonly invalidations = new Emitter<[address: number, length: number]>();
  readonly invalidated: Subscribable<[address: number, length: number]> = this.invalidations;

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
  protected invalidate(address: number, length: number): void {
    this.invalidations.emit(address, length);
  }

  readInto(address: number, target: Uint8Array, length: number = target.length): void {
    for (let done = 0; done < length; ) {
      const offset = (address + done) % PAGE_SIZE;
      const count = Math.min(length - done, PAGE_SIZE - offset);
      this.physical.read(this.translate(address + done, 'read'), offset, target, done, count);
      done += count;
    }
  }

  write(address: number, source: Uint8Array, length: number = source.length): void {
    for (let done = 0; done < length; ) {
      const offset = (address + done) % PAGE_SIZE;
      const count = Math.min(length - done, PAGE_SIZE - offset);
      this.physical.write(this.translate(address + done, 'write'), offset, source, done, count);
      done += count;
    }
  }

  check(address: number, length: number, access: Access): void {
    for (let done = 0; done < length; done += PAGE_SIZE - ((address + done) % PAGE_SIZE)) {
      this.translate(address + done, access);
    }
  }
}
