import type { Disposable } from '@emu390/core';
import type { Kernel } from '../../kernel.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';

/** As much as this goes out at once, as a full segment does on Linux. */
const FULL_SEGMENT = 32768;
const LONGEST_HOLD = 200;

/** The bytes of a TCP socket that MSG_MORE or TCP_CORK holds back. */
export class Cork {
  private bytes: Uint8Array | undefined;
  private length = 0;
  private resources: Disposable[] = [];

  constructor(private readonly transmit: (bytes: Uint8Array) => void) {}

  /** Takes all of the buffer or nothing. @returns Whether it took it. */
  hold(buffer: IoBuffer, { memory, timers, clock }: Kernel): boolean {
    if (this.length + buffer.remaining >= FULL_SEGMENT) return false;
    if (!this.bytes) {
      this.resources = [memory.charge(FULL_SEGMENT), timers.at(clock.monotonic() + LONGEST_HOLD, () => this.release())];
      this.bytes = new Uint8Array(FULL_SEGMENT);
    }
    const added = buffer.take();
    this.bytes.set(added, this.length);
    this.length += added.length;
    return true;
  }

  release(): void {
    const { bytes, length } = this;
    if (!bytes) return;
    for (const resource of this.resources) resource.dispose();
    this.bytes = undefined;
    this.length = 0;
    if (length > 0) this.transmit(bytes.slice(0, length));
  }
}
