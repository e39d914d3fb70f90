import { Errno, fail } from '@emu390/core';
import { type Blocking, retryWhileBusy } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { FIONREAD, OpenFile } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { ConnectedSocket } from './connected-socket.js';
import { MessageFlag } from './constants.js';
import { interfaceIoctl } from './interface-ioctl.js';
import type { Incoming } from './message.js';
import { releaseFiles } from './packet-queue.js';
import type { Socket } from './socket.js';

const SIOCOUTQ = 0x5411;
const SIOCATMARK = 0x8905;

export type Direction = 'sendTimeout' | 'receiveTimeout';

/** A socket's descriptor. It owns the socket. */
export class SocketFile extends OpenFile {
  constructor(
    task: Task,
    readonly socket: Socket,
    flags: number,
  ) {
    const dentry = task.kernel.vfs.createPseudoDentry('socket', task.credentials);
    super(dentry, OpenFlag.O_RDWR | (flags & OpenFlag.O_NONBLOCK), socket.changed);
    socket.network.files.add(this);
  }

  /** MSG_DONTWAIT if the file does not block. */
  get messageFlags(): number {
    return this.isNonBlocking ? MessageFlag.MSG_DONTWAIT : 0;
  }

  /** Retries `attempt` within the socket's time limit. A call with a limit is never restarted after a signal. */
  *waitFor<Result>(direction: Direction, task: Task, attempt: () => Result): Blocking<Result> {
    const limit = this.socket.options[direction];
    const timing =
      limit === undefined ? {} : { deadline: task.kernel.clock.monotonic() + limit, interrupted: Errno.EINTR };
    // Another thread may close the descriptor meanwhile.
    this.retain();
    try {
      return yield* retryWhileBusy({ on: this.wakers, ...timing }, attempt);
    } finally {
      this.release();
    }
  }

  override read(buffer: IoBuffer): void {
    if (buffer.length === 0) return;
    const message: Incoming = { buffer, flags: this.messageFlags };
    this.socket.receive(message);
    releaseFiles(message.ancillary?.files);
  }

  override write(buffer: IoBuffer, _position: number, task: Task): void {
    this.socket.send({ buffer, flags: this.messageFlags, task });
  }

  override waitToRead(buffer: IoBuffer, _position: number, task: Task): Blocking<void> {
    return this.waitFor('receiveTimeout', task, () => this.read(buffer));
  }

  override waitToWrite(buffer: IoBuffer, position: number, task: Task): Blocking<void> {
    return this.waitFor('sendTimeout', task, () => this.write(buffer, position, task));
  }

  override poll(): number {
    return this.socket.poll();
  }

  override ioctl(request: number, argument: number, { memory }: Task): number {
    const { socket } = this;
    if (request === FIONREAD) memory.writeU32(argument, socket.bytesToRead);
    else if (request === SIOCOUTQ) memory.writeU32(argument, 0);
    else if (request !== SIOCATMARK) interfaceIoctl(request, argument, memory);
    else memory.writeU32(argument, Number(socket instanceof ConnectedSocket ? socket.isAtMark : fail(Errno.ENOTTY)));
    return 0;
  }

  protected override close(): void {
    this.socket.network.files.delete(this);
    this.socket.close();
  }
}
