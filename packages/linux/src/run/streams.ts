import { Emitter, Errno, fail } from '@emu390/core';
import { succeeds } from '../failures.js';
import { allowReopening } from '../fs/stream.js';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Task } from '../process/task.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { FIONREAD, OpenFile, Poll, READABLE, WRITABLE } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import type { FileSource, Input } from './options.js';

type Chunk = Uint8Array | string;
type Failed = (error: unknown) => void;

const NO_BYTES = new Uint8Array(0);
const toBytes = (chunk: Chunk): Uint8Array => (typeof chunk === 'string' ? new TextEncoder().encode(chunk) : chunk);

/** The reading end of what looks like a pipe, fed by the host. */
export class InputStream extends OpenFile {
  private unread: Uint8Array = NO_BYTES;
  /** Absent once there is no more to come. */
  private chunks: AsyncIterator<Chunk> | undefined;
  private isFetching = false;

  constructor(
    task: Task,
    input: Exclude<Input, FileSource>,
    private readonly failed: Failed,
    private readonly arrived = new Emitter(),
  ) {
    super(task.kernel.vfs.createPseudoDentry('pipe', task.credentials), OpenFlag.O_RDONLY, arrived);
    allowReopening(this);
    if (typeof input === 'string' || ArrayBuffer.isView(input)) this.unread = toBytes(input);
    else this.chunks = 'getReader' in input ? chunksOf(input) : input[Symbol.asyncIterator]();
  }

  override read(buffer: IoBuffer): void {
    if (!this.poll(READABLE)) fail(Errno.EAGAIN);
    this.unread = this.unread.subarray(buffer.put(this.unread));
  }

  override poll(wanted: number): number {
    if (this.unread.length > 0) return READABLE;
    if (!this.chunks) return Poll.POLLHUP;
    if (wanted & READABLE && !this.isFetching) this.fetch(this.chunks).catch(this.failed);
    return 0;
  }

  override ioctl(request: number, argument: number, { memory }: Task): number {
    if (request !== FIONREAD) fail(Errno.ENOTTY);
    memory.writeU32(argument, this.unread.length);
    return 0;
  }

  protected override close(): void {
    const { chunks } = this;
    this.chunks = undefined;
    chunks?.return?.().catch(this.failed);
  }

  private async fetch(chunks: AsyncIterator<Chunk>): Promise<void> {
    this.isFetching = true;
    const next = await chunks.next().catch((error) => {
      // Closing a source may reject the read that was waiting on it.
      if (this.chunks) throw error;
    });
    if (!next || next.done) this.chunks = undefined;
    else this.unread = toBytes(next.value);
    this.isFetching = false;
    this.arrived.emit();
  }
}

/** Not every browser can iterate over a stream. */
function chunksOf(stream: ReadableStream<Uint8Array>): AsyncIterator<Chunk> {
  const reader = stream.getReader();
  return {
    next: (): Promise<IteratorResult<Chunk>> => reader.read() as Promise<IteratorResult<Chunk>>,
    async return(): Promise<IteratorResult<Chunk>> {
      reader.releaseLock();
      return { done: true, value: undefined };
    },
  };
}

/** The writing end of what looks like a pipe, drained by the host. */
export class OutputStream extends OpenFile {
  /** Settles when the host has dealt with the latest bytes. Absent if it has. */
  pending: Promise<void> | undefined;

  /** @param take It keeps the bytes, and may return a promise to hold the next ones back. */
  constructor(
    task: Task,
    private readonly take: (bytes: Uint8Array) => unknown,
    private readonly failed: Failed,
    private readonly drained = new Emitter(),
  ) {
    super(task.kernel.vfs.createPseudoDentry('pipe', task.credentials), OpenFlag.O_WRONLY, drained);
    allowReopening(this);
  }

  override write(buffer: IoBuffer): void {
    while (buffer.remaining > 0) {
      if (this.pending) fail(Errno.EAGAIN);
      const bytes = buffer.peek().slice();
      const outcome = this.take(bytes);
      buffer.done += bytes.length;
      if (outcome instanceof Promise) this.pending = this.waitFor(outcome);
    }
  }

  override poll(): number {
    return this.pending ? 0 : WRITABLE;
  }

  private async waitFor(outcome: Promise<unknown>): Promise<void> {
    await outcome.catch(this.failed);
    this.pending = undefined;
    this.drained.emit();
  }
}

/** Keeps a guest's output, at the expense of the machine's memory. */
export class Collector {
  private buffer: Uint8Array = NO_BYTES;
  private length = 0;

  constructor(private readonly charge: MemoryCharge) {}

  /** Fails with ENOSPC. */
  add(bytes: Uint8Array): void {
    const length = this.length + bytes.length;
    if (!succeeds(() => this.charge.resize(length))) fail(Errno.ENOSPC);
    if (length > this.buffer.length) {
      const old = this.buffer;
      this.buffer = new Uint8Array(length * 2);
      this.buffer.set(old);
    }
    this.buffer.set(bytes, this.length);
    this.length = length;
  }

  finish(): Uint8Array {
    this.charge.dispose();
    return this.buffer.slice(0, this.length);
  }
}
