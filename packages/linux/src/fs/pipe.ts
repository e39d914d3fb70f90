import { Emitter, Errno, fail, PAGE_SIZE } from '@emu390/core';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import { type Blocking, waitUntil } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { Signal } from '../signals/signal.js';
import type { Dentry } from '../vfs/dentry.js';
import type { Inode } from '../vfs/inode.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { FIONREAD, OpenFile, type OpenRequest, Poll, READABLE, WRITABLE } from '../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../vfs/open-flags.js';
import { ByteQueue } from './byte-queue.js';

export const PipeCommand = { F_SETPIPE_SZ: 1031, F_GETPIPE_SZ: 1032 } as const;

/** Writes up to this size are never split. */
const PIPE_BUF = PAGE_SIZE;
const DEFAULT_CAPACITY = 16 * PAGE_SIZE;
/** `fs.pipe-max-size`, and what even root cannot pass. */
export const USER_CAPACITY: number = 2 ** 20;
export const LARGEST_CAPACITY: number = 2 ** 26;

export const roundCapacity = (wanted: number): number => 2 ** Math.ceil(Math.log2(Math.max(wanted, PAGE_SIZE)));
const largestFor = (task: Task): number =>
  task.hasCapability('CAP_SYS_RESOURCE') ? LARGEST_CAPACITY : (task.kernel.tuning.largestPipe ?? USER_CAPACITY);

/** A pipe exists for as long as its inode is open. */
const pipes = new WeakMap<Inode, Pipe>();

class Pipe {
  readonly queue = new ByteQueue();
  readonly readers = new Set<PipeFile>();
  readonly writers = new Set<PipeFile>();
  /** How often each end has been opened, so that a waiter notices a partner that has already left again. */
  readOpens = 0;
  writeOpens = 0;

  constructor(
    readonly charge: MemoryCharge,
    public capacity: number,
  ) {}

  get room(): number {
    return this.capacity - this.queue.length;
  }

  resize(wanted: number, task: Task): number {
    if (wanted < 0) fail(Errno.EINVAL);
    const capacity = roundCapacity(wanted);
    if (capacity > largestFor(task)) fail(Errno.EPERM);
    if (capacity < this.queue.length) fail(Errno.EBUSY);
    this.charge.resize(capacity);
    this.capacity = capacity;
    wake(this.writers);
    return capacity;
  }
}

function wake(ends: ReadonlySet<PipeFile>): void {
  for (const end of ends) end.events.emit();
}

export class PipeFile extends OpenFile {
  /** A reader that came before any writer sees no hang-up until one has come and gone. */
  private readonly writeOpensWithoutHangUp: number;

  constructor(
    dentry: Dentry,
    flags: number,
    readonly pipe: Pipe,
    readonly events: Emitter = new Emitter(),
  ) {
    super(dentry, flags, events);
    if (this.readable) {
      pipe.readers.add(this);
      pipe.readOpens++;
      wake(pipe.writers);
    }
    if (this.writable) {
      pipe.writers.add(this);
      pipe.writeOpens++;
      wake(pipe.readers);
    }
    this.writeOpensWithoutHangUp = pipe.writers.size === 0 && this.isNonBlocking ? pipe.writeOpens : -1;
  }

  override read(buffer: IoBuffer): void {
    if (buffer.remaining === 0 || !this.hasBytes()) return;
    try {
      this.pipe.queue.shiftTo(buffer);
    } finally {
      wake(this.pipe.writers);
    }
  }

  /** False at the end of the stream. Fails with EAGAIN if more may come. */
  hasBytes(): boolean {
    const { queue, writers } = this.pipe;
    return queue.length > 0 || (writers.size > 0 && fail(Errno.EAGAIN));
  }

  /** Drops bytes that were looked at in place. */
  skip(count: number): void {
    this.pipe.queue.skip(count);
    wake(this.pipe.writers);
  }

  /** How much can be written now. Fails with EPIPE. */
  roomFor(task: Task): number {
    if (this.pipe.readers.size > 0) return this.pipe.room;
    task.raise(Signal.SIGPIPE);
    return fail(Errno.EPIPE);
  }

  override write(buffer: IoBuffer, _position: number, task: Task): void {
    if (buffer.remaining === 0) return;
    const room = this.roomFor(task);
    if (room === 0 || (buffer.length <= PIPE_BUF && buffer.remaining > room)) fail(Errno.EAGAIN);
    try {
      this.pipe.queue.pushFrom(buffer, room);
    } finally {
      wake(this.pipe.readers);
    }
    if (buffer.remaining > 0) fail(Errno.EAGAIN);
  }

  override poll(): number {
    const { queue, readers, writers, writeOpens, room } = this.pipe;
    let events = 0;
    if (this.readable && queue.length > 0) events |= READABLE;
    if (this.readable && writers.size === 0 && writeOpens !== this.writeOpensWithoutHangUp) events |= Poll.POLLHUP;
    if (this.writable && room >= PIPE_BUF) events |= WRITABLE;
    if (this.writable && readers.size === 0) events |= Poll.POLLERR;
    return events;
  }

  override ioctl(request: number, argument: number, task: Task): number {
    if (request !== FIONREAD) fail(Errno.ENOTTY);
    task.memory.writeU32(argument, this.pipe.queue.length);
    return 0;
  }

  override allocate(): void {
    fail(Errno.ESPIPE);
  }

  override control(command: number, argument: number, task: Task): number | undefined {
    if (command === PipeCommand.F_SETPIPE_SZ) return this.pipe.resize(argument | 0, task);
    return command === PipeCommand.F_GETPIPE_SZ ? this.pipe.capacity : undefined;
  }

  protected override close(): void {
    const { readers, writers, charge } = this.pipe;
    if (readers.delete(this) && readers.size === 0) wake(writers);
    if (writers.delete(this) && writers.size === 0) wake(readers);
    if (readers.size + writers.size > 0) return;
    pipes.delete(this.inode);
    charge.dispose();
  }
}

function pipeOf({ inode }: Dentry, task: Task): Pipe {
  const capacity = Math.min(DEFAULT_CAPACITY, largestFor(task));
  const pipe = pipes.get(inode) ?? new Pipe(task.kernel.memory.charge(capacity), capacity);
  pipes.set(inode, pipe);
  return pipe;
}

export function createPipe(task: Task, flags: number): [reader: OpenFile, writer: OpenFile] {
  const dentry = task.kernel.vfs.createPseudoDentry('pipe', task.credentials);
  const pipe = pipeOf(dentry, task);
  const writer = new PipeFile(dentry, flags | OpenFlag.O_WRONLY, pipe);
  return [new PipeFile(dentry, flags | OpenFlag.O_RDONLY, pipe), writer];
}

/** Opens a FIFO, or a pipe through /proc/PID/fd. */
export function openFifo({ dentry, flags, task }: OpenRequest): OpenFile | Blocking<OpenFile> {
  const [reads, writes] = [opensForReading(flags), opensForWriting(flags)];
  const isNamed = dentry.parent !== undefined;
  const waits = !(flags & OpenFlag.O_NONBLOCK);
  if (!reads && !writes) fail(Errno.EINVAL);
  if (isNamed && !reads && !waits && !pipes.get(dentry.inode)?.readers.size) fail(Errno.ENXIO);
  const pipe = pipeOf(dentry, task);
  const file = new PipeFile(dentry, flags, pipe);
  const hasPartner = pipe.readers.size > 0 && pipe.writers.size > 0;
  return hasPartner || !waits || !isNamed ? file : waitForPartner(file);
}

function* waitForPartner(file: PipeFile): Blocking<OpenFile> {
  const partners = (): number => (file.readable ? file.pipe.writeOpens : file.pipe.readOpens);
  const before = partners();
  try {
    yield* waitUntil({ on: file.wakers }, () => partners() > before || undefined);
    return file.retain();
  } finally {
    file.release();
  }
}
