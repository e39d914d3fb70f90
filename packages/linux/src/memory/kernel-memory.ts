import { type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';

/** The kernel's objects live on the host's JavaScript heap, which is smaller than a machine may be. */
const MOST_KERNEL_BYTES = 512 * 2 ** 20;

/** Bytes held against the machine's memory limit. Disposing of it gives them back. */
export interface MemoryCharge extends Disposable {
  /** Fails with ENOMEM, and keeps the old size, if it cannot grow. */
  resize(bytes: number): void;
}

/** Counts what the kernel and its plugins keep on a guest's behalf against the machine's memory. */
export class KernelMemory {
  private charged = 0;
  /** Frames set aside so that guests cannot have them. They are never used. */
  private readonly reserved: Frame[] = [];

  constructor(private readonly physical: PhysicalMemory) {}

  get bytes(): number {
    return this.charged;
  }

  /** Fails with ENOMEM if the machine has no room. */
  charge(bytes: number): MemoryCharge {
    let held = 0;
    const resize = (wanted: number): void => {
      // File pages may give way meanwhile, which shrinks page tables and so resizes charges, this one too.
      const change = wanted - held;
      this.adjust(change);
      held += change;
    };
    resize(bytes);
    return { resize, dispose: (): void => resize(0) };
  }

  private adjust(change: number): void {
    const total = this.charged + change;
    const fits = total <= MOST_KERNEL_BYTES && this.reserve(total);
    if (fits) this.charged += change;
    const needed = Math.ceil(this.charged / PAGE_SIZE);
    if (this.reserved.length > needed) {
      for (const frame of this.reserved.splice(needed)) this.physical.release(frame);
    }
    if (!fits) fail(Errno.ENOMEM);
  }

  private reserve(bytes: number): boolean {
    while (this.reserved.length * PAGE_SIZE < bytes) {
      const frame = this.physical.allocate();
      if (frame === NO_FRAME) return false;
      this.reserved.push(frame);
    }
    return true;
  }
}
