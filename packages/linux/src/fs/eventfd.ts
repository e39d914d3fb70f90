import { Emitter, Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { OpenFile, READABLE, WRITABLE } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';

const COUNTER_SIZE = 8;
const LARGEST_COUNT = 2n ** 64n - 2n;

/** eventfd(2) */
export class EventFile extends OpenFile {
  private readonly bytes = new Uint8Array(COUNTER_SIZE);
  private readonly view = new DataView(this.bytes.buffer);

  constructor(
    task: Task,
    flags: number,
    private count: bigint,
    private readonly isSemaphore: boolean,
    private readonly events: Emitter = new Emitter(),
  ) {
    super(
      task.kernel.vfs.createPseudoDentry('anonymous', task.credentials, '[eventfd]'),
      flags | OpenFlag.O_RDWR,
      events,
    );
  }

  override read(buffer: IoBuffer): void {
    if (buffer.remaining < COUNTER_SIZE) fail(Errno.EINVAL);
    if (this.count === 0n) fail(Errno.EAGAIN);
    const taken = this.isSemaphore ? 1n : this.count;
    this.view.setBigUint64(0, taken);
    buffer.put(this.bytes);
    this.count -= taken;
    this.events.emit();
  }

  override write(buffer: IoBuffer): void {
    if (buffer.remaining < COUNTER_SIZE) fail(Errno.EINVAL);
    const given = buffer.peek(COUNTER_SIZE);
    if (given.length < COUNTER_SIZE) fail(Errno.EFAULT);
    this.bytes.set(given);
    const added = this.view.getBigUint64(0);
    if (added > LARGEST_COUNT) fail(Errno.EINVAL);
    if (this.count + added > LARGEST_COUNT) fail(Errno.EAGAIN);
    buffer.done += COUNTER_SIZE;
    this.count += added;
    this.events.emit();
  }

  override poll(): number {
    return (this.count > 0n ? READABLE : 0) | (this.count < LARGEST_COUNT ? WRITABLE : 0);
  }

  override seek(): number {
    return 0;
  }
}
