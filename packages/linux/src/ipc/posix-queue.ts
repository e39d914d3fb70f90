import { Emitter, Errno, fail } from '@emu390/core';
import { fromByteString } from '../abi/byte-string.js';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { SignalCode } from '../signals/signal.js';
import type { Dentry } from '../vfs/dentry.js';
import { Inode, initialAttributes, type NewInode } from '../vfs/inode.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { OpenFile, READABLE, WRITABLE } from '../vfs/open-file.js';
import type { Vfs } from '../vfs/vfs.js';

const QUEUE_BYTES = 1024;
const MESSAGE_OVERHEAD = 256;

export interface QueueShape {
  readonly capacity: number;
  readonly longestMessage: number;
}

export interface QueuedMessage {
  readonly text: Uint8Array;
  readonly priority: number;
}

/** Who is to be told, once, when a message reaches an empty queue. */
export interface Notification {
  readonly process: Process;
  readonly kind: number;
  /** 0 for none. */
  readonly signal: number;
  readonly value: bigint;
  /** For SIGEV_THREAD: tells the C library's helper thread that the wait is over. */
  end?(hasMessage: boolean): void;
}

/** A POSIX message queue. It lasts until it has neither a name nor a descriptor. */
export class PosixQueue extends Inode {
  readonly changed = new Emitter();
  /** The highest priority comes first. */
  readonly messages: QueuedMessage[] = [];
  bytes = 0;
  waitingReceivers = 0;
  notification: Notification | undefined;
  private readonly charge: MemoryCharge;

  /** Fails with ENOMEM, since the room for a full queue is set aside now. */
  constructor(
    vfs: Vfs,
    device: number,
    number: number,
    request: NewInode,
    readonly shape: QueueShape,
  ) {
    super(device, number, initialAttributes(request, vfs.now()));
    this.charge = vfs.kernel.memory.charge(QUEUE_BYTES + shape.capacity * (shape.longestMessage + MESSAGE_OVERHEAD));
  }

  get isFull(): boolean {
    return this.messages.length >= this.shape.capacity;
  }

  add({ process, credentials }: Task, message: QueuedMessage): void {
    const { messages, notification } = this;
    messages.splice(messages.findLastIndex(({ priority }) => priority >= message.priority) + 1, 0, message);
    this.bytes += message.text.length;
    this.changed.emit();
    if (!notification || messages.length > 1 || this.waitingReceivers > 0) return;
    this.notification = undefined;
    notification.end?.(true);
    const { signal, value } = notification;
    const sender = { pid: process.pid, uid: credentials.uid };
    if (signal) notification.process.sendSignal({ signal, code: SignalCode.SI_MESGQ, value, ...sender });
  }

  take(): QueuedMessage | undefined {
    const message = this.messages.shift();
    if (!message) return undefined;
    this.bytes -= message.text.length;
    this.changed.emit();
    return message;
  }

  stopNotifying(process: Process): void {
    if (this.notification?.process !== process) return;
    this.notification.end?.(false);
    this.notification = undefined;
  }

  protected override unused(): void {
    this.charge.dispose();
  }
}

export class QueueFile extends OpenFile {
  constructor(
    dentry: Dentry,
    flags: number,
    readonly queue: PosixQueue,
    private readonly opener: Process,
  ) {
    super(dentry, flags, queue.changed);
  }

  override get isSeekable(): boolean {
    return true;
  }

  override read(buffer: IoBuffer, position: number): void {
    const { bytes, notification } = this.queue;
    const { kind = 0, signal = 0, process } = notification ?? {};
    const column = (value: number, width: number): string => String(value).padEnd(width);
    const notifying = `NOTIFY:${column(kind, 5)} SIGNO:${column(signal, 5)} NOTIFY_PID:${column(process?.pid ?? 0, 6)}`;
    buffer.put(fromByteString(`QSIZE:${column(bytes, 10)} ${notifying}\n`).subarray(position));
  }

  override poll(): number {
    return (this.queue.messages.length > 0 ? READABLE : 0) | (this.queue.isFull ? 0 : WRITABLE);
  }

  protected override close(): void {
    this.queue.stopNotifying(this.opener);
  }
}

/** Fails with EBADF. */
export function findQueueFile({ files }: Task, descriptor: number): QueueFile {
  const file = files.get(descriptor);
  return file instanceof QueueFile ? file : fail(Errno.EBADF);
}
