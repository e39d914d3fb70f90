import { Emitter, Errno, fail, type Subscribable } from '@emu390/core';
import type { Backing } from '../memory/mapping.js';
import { type Blocking, retryWhileBusy } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { announceUse, Change } from './changes.js';
import type { Dentry } from './dentry.js';
import type { Inode } from './inode.js';
import { BytesBuffer, type IoBuffer } from './io-buffer.js';
import { OpenFlag, opensForReading, opensForWriting, UNANNOUNCED } from './open-flags.js';

export const Poll = {
  POLLIN: 0x1,
  POLLPRI: 0x2,
  POLLOUT: 0x4,
  POLLERR: 0x8,
  POLLHUP: 0x10,
  POLLNVAL: 0x20,
  POLLRDNORM: 0x40,
  POLLRDBAND: 0x80,
  POLLWRNORM: 0x100,
  POLLWRBAND: 0x200,
  POLLRDHUP: 0x2000,
} as const;
export const READABLE = Poll.POLLIN | Poll.POLLRDNORM;
export const WRITABLE = Poll.POLLOUT | Poll.POLLWRNORM;

export const Whence = { SEEK_SET: 0, SEEK_CUR: 1, SEEK_END: 2, SEEK_DATA: 3, SEEK_HOLE: 4 } as const;

/** The ioctl that counts the bytes waiting to be read. */
export const FIONREAD = 0x541b;

export interface OpenRequest {
  readonly dentry: Dentry;
  /** As given to open(2). */
  readonly flags: number;
  readonly task: Task;
}

/** These act on the open itself or on the descriptor, so the file does not keep them. */
const TRANSIENT_FLAGS = OpenFlag.O_CREAT | OpenFlag.O_EXCL | OpenFlag.O_NOCTTY | OpenFlag.O_TRUNC | OpenFlag.O_CLOEXEC;
const SILENT_FLAGS = OpenFlag.O_PATH | UNANNOUNCED;

/**
 * What a descriptor refers to. It starts with one reference, which belongs to whoever made it.
 *
 * {@link read} and {@link write} never block. One that cannot go on fails with EAGAIN, and {@link changed} fires when
 * it is worth trying again. What a subclass leaves out fails as it does on Linux.
 */
export class OpenFile {
  /** The access mode and the status flags, as F_GETFL gives them. */
  flags: number;
  position = 0;
  readonly readable: boolean;
  readonly writable: boolean;
  /** Fires whenever {@link poll} may have gained an event. Absent if it is always ready, as a disk file is. */
  readonly changed: Subscribable | undefined;
  private references = 1;
  private closing: Emitter | undefined;

  constructor(
    readonly dentry: Dentry,
    flags: number,
    changed?: Subscribable,
  ) {
    this.flags = flags & ~TRANSIENT_FLAGS;
    this.readable = opensForReading(flags);
    this.writable = opensForWriting(flags);
    this.changed = changed;
    dentry.retain();
    if (!(flags & SILENT_FLAGS)) announceUse(dentry, Change.IN_OPEN);
  }

  get inode(): Inode {
    return this.dentry.inode;
  }

  get isNonBlocking(): boolean {
    return (this.flags & OpenFlag.O_NONBLOCK) !== 0;
  }

  /** Whether reads and writes happen at a position. */
  get isSeekable(): boolean {
    return false;
  }

  /** Fires at the last release. */
  get closed(): Subscribable {
    this.closing ??= new Emitter();
    return this.closing;
  }

  retain(): this {
    this.references++;
    return this;
  }

  release(): void {
    if (--this.references > 0) return;
    try {
      this.inode.locks?.releaseAll(this);
      this.closing?.emit();
      this.close();
      if (!(this.flags & SILENT_FLAGS))
        announceUse(this.dentry, this.writable ? Change.IN_CLOSE_WRITE : Change.IN_CLOSE_NOWRITE);
    } finally {
      this.dentry.release();
    }
  }

  /** Called at the last release. */
  protected close(): void {}

  /** Puts what is at hand in `buffer`. Putting nothing means the end of the file. */
  read(_buffer: IoBuffer, _position: number, _task: Task): void {
    fail(Errno.EINVAL);
  }

  /** Takes what it can from `buffer`. To make a blocking caller wait and go on with the rest, fail with EAGAIN. */
  write(_buffer: IoBuffer, _position: number, _task: Task): void {
    fail(Errno.EINVAL);
  }

  /** Where a write that is asked for at `position` will go. */
  writePosition(position: number): number {
    return position;
  }

  /** Finishes a blocking read that failed with EAGAIN. Override it to add a time limit. */
  waitToRead(buffer: IoBuffer, position: number, task: Task): Blocking<void> {
    return retryWhileBusy({ on: this.wakers }, () => this.read(buffer, position, task));
  }

  /** Finishes a blocking write that failed with EAGAIN. Override it to add a time limit. */
  waitToWrite(buffer: IoBuffer, position: number, task: Task): Blocking<void> {
    return retryWhileBusy({ on: this.wakers }, () => this.write(buffer, position + buffer.done, task));
  }

  /** {@link changed}, as a wait takes it. */
  get wakers(): readonly Subscribable[] {
    return this.changed ? [this.changed] : [];
  }

  /** The {@link Poll} events that hold now. It may leave out those that are not `wanted`. */
  poll(_wanted: number, _task: Task): number {
    return READABLE | WRITABLE;
  }

  /** @returns The new position, which the caller stores. */
  seek(offset: number, whence: number): number {
    if (!this.isSeekable) fail(Errno.ESPIPE);
    if (whence > Whence.SEEK_END) {
      if (offset < 0 || offset >= this.size()) fail(Errno.ENXIO);
      return whence === Whence.SEEK_DATA ? offset : this.size();
    }
    const base = whence === Whence.SEEK_SET ? 0 : whence === Whence.SEEK_CUR ? this.position : this.size();
    return base + offset >= 0 && base + offset <= Number.MAX_SAFE_INTEGER ? base + offset : fail(Errno.EINVAL);
  }

  size(): number {
    this.inode.refresh();
    return this.inode.attributes.size;
  }

  /** For the kernel's own reads of a file that never blocks. @returns Fewer bytes than `length` at the end. */
  readBytes(position: number, length: number, task: Task): Uint8Array {
    const bytes = new Uint8Array(length);
    const buffer = new BytesBuffer(bytes);
    this.read(buffer, position, task);
    if (buffer.done > 0) announceUse(this.dentry, Change.IN_ACCESS);
    return bytes.subarray(0, buffer.done);
  }

  ioctl(_request: number, _argument: number, _task: Task): number | Blocking<number> {
    return fail(Errno.ENOTTY);
  }

  /**
   * What mmap(2) maps. Access modes and seals are checked here: it fails with EACCES, EPERM or ENODEV.
   * @returns `undefined` for zero-filled memory, as from /dev/zero.
   */
  map(shared: boolean, forWriting: boolean): Backing | undefined {
    this.checkMapAccess(shared, forWriting);
    return fail(Errno.ENODEV);
  }

  protected checkMapAccess(shared: boolean, forWriting: boolean): void {
    if (!this.readable || (shared && forWriting && !this.writable)) fail(Errno.EACCES);
  }

  truncate(_size: number, _task: Task): void {
    fail(Errno.EINVAL);
  }

  /** fallocate(2) */
  allocate(_mode: number, _position: number, _length: number, _task: Task): void {
    fail(Errno.ENODEV);
  }

  sync(): void {
    fail(Errno.EINVAL);
  }

  /** @internal The lines that its type adds to /proc/PID/fdinfo. */
  details(): string {
    return '';
  }

  /** The fcntl(2) commands that belong to one type of file, such as seals and the size of a pipe. */
  control(_command: number, _argument: number, _task: Task): number | undefined {
    return undefined;
  }
}
