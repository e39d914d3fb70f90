import { Errno, fail, isSystemError } from '@emu390/core';
import type { Task } from '../process/task.js';
import { type HostSocket, hostSockets } from '../run/host-socket.js';
import { Signal } from '../signals/signal.js';
import { CHUNK_SIZE } from '../vfs/io-buffer.js';
import type { OpenFile } from '../vfs/open-file.js';
import { MessageFlag, SocketType } from './constants.js';
import type { Incoming, Outgoing } from './message.js';
import { Socket, type SocketName } from './socket.js';
import { SocketFile } from './socket-file.js';

const { MSG_PEEK, MSG_TRUNC, MSG_OOB, MSG_WAITALL, MSG_NOSIGNAL } = MessageFlag;

/** The guest talks to the peer that it was given, and can reach no other address of the host. */
class InheritedSocket extends Socket {
  readonly name: SocketName;

  constructor(
    task: Task,
    private readonly host: HostSocket,
  ) {
    super(task.kernel.network, host.kind());
    this.name = { address: host.addressOf('own'), bind: (): never => fail(Errno.EINVAL), release(): void {} };
    host.readinessChanged?.subscribe(() => this.changed.emit());
  }

  get peerAddress(): Uint8Array {
    return this.host.addressOf('peer');
  }

  /** FIONREAD goes to the stream. */
  get bytesToRead(): number {
    return fail(Errno.ENOTTY);
  }

  connect(): void {
    fail(Errno.EISCONN);
  }

  override shutdown(how: number): void {
    this.host.shutdown(how);
  }

  send({ buffer, flags, task, to, ancillary }: Outgoing): void {
    if (to) fail(Errno.EISCONN);
    if (flags & MSG_OOB || ancillary?.files?.length) fail(Errno.EOPNOTSUPP);
    if (!this.isStream && buffer.length > CHUNK_SIZE) fail(Errno.EMSGSIZE);
    try {
      do {
        const count = this.host.write(buffer.peek());
        buffer.done += count;
      } while (buffer.remaining > 0);
    } catch (error) {
      if (isSystemError(error, Errno.EPIPE) && !(flags & MSG_NOSIGNAL)) task.raise(Signal.SIGPIPE);
      throw error;
    }
  }

  receive(message: Incoming): void {
    const { buffer, flags } = message;
    if (flags & MSG_OOB) fail(Errno.EOPNOTSUPP);
    const waitsForAll = this.isStream && (flags & (MSG_WAITALL | MSG_PEEK)) === MSG_WAITALL;
    const bytes = new Uint8Array(Math.min(buffer.remaining, CHUNK_SIZE));
    let count: number;
    do {
      const target = bytes.subarray(0, buffer.remaining);
      count = this.host.receive(target, (flags & MSG_PEEK) | (this.isStream ? 0 : MSG_TRUNC));
      buffer.put(target.subarray(0, count));
    } while (waitsForAll && count > 0 && buffer.remaining > 0);
    if (!this.isStream) message.wholeLength = count;
  }

  private get isStream(): boolean {
    return this.kind.type === SocketType.SOCK_STREAM;
  }
}

/** What socket calls work on in place of `stream`. No descriptor leads to it. */
class SocketView extends SocketFile {
  constructor(
    task: Task,
    private readonly stream: OpenFile,
    host: HostSocket,
  ) {
    super(task, new InheritedSocket(task, host), 0);
    stream.closed.subscribe(() => super.release());
  }

  override get isNonBlocking(): boolean {
    return this.stream.isNonBlocking;
  }

  override retain(): this {
    this.stream.retain();
    return this;
  }

  override release(): void {
    this.stream.release();
  }
}

const views = new WeakMap<OpenFile, SocketFile>();

/** Fails with ENOTSOCK unless `stream` is a socket of the host. */
export function inheritedSocketOf(stream: OpenFile, task: Task): SocketFile {
  const view = views.get(stream) ?? new SocketView(task, stream, hostSockets.get(stream) ?? fail(Errno.ENOTSOCK));
  views.set(stream, view);
  return view;
}
