import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import { WRITABLE } from '../../vfs/open-file.js';
import { Family, MessageFlag } from '../constants.js';
import { type Incoming, type Outgoing, peerOf } from '../message.js';
import { familyOf } from '../sockaddr.js';
import { Socket } from '../socket.js';
import { hasRoomForRecord, sendRecord } from './records.js';
import { UnixName } from './unix-name.js';
import { WaitingSenders } from './waiting-senders.js';

/** SOCK_DGRAM in AF_UNIX, which never loses a datagram: senders wait instead. */
export class UnixDatagramSocket extends Socket {
  readonly name: UnixName = new UnixName(this);
  private peer: this | undefined;
  private readonly senders = new WaitingSenders();

  get peerAddress(): Uint8Array {
    return (this.peer ?? fail(Errno.ENOTCONN)).name.address;
  }

  get bytesToRead(): number {
    return this.queue.first?.bytes.length ?? 0;
  }

  pairWith(other: this, task: Task): void {
    for (const [socket, peer] of [
      [this, other],
      [other, this],
    ]) {
      socket.peer = peer;
      socket.peerCredentials = peerOf(task);
    }
  }

  connect(address: Uint8Array, task: Task): void {
    const peer = familyOf(address) === Family.AF_UNSPEC ? undefined : (this.name.find(address, task) as this);
    if (peer) this.requireWelcome(peer);
    this.name.bindIfNeeded();
    if (this.peer && this.peer !== peer) this.queue.clear();
    this.peer = peer;
    this.senders.wake();
    this.changed.emit();
  }

  send(message: Outgoing): void {
    const { to, task } = message;
    const receiver = to ? (this.name.find(to, task) as this) : (this.peer ?? fail(Errno.ENOTCONN));
    if (this.isWriteShut) fail(Errno.EPIPE);
    this.requireWelcome(receiver);
    if (receiver.isClosed) {
      this.peer = undefined;
      fail(Errno.ECONNREFUSED);
    }
    if (receiver.isReadShut) fail(Errno.EPIPE);
    this.name.bindIfNeeded();
    this.canSendTo(receiver);
    sendRecord(this, receiver, message);
  }

  receive(message: Incoming): void {
    if (message.flags & MessageFlag.MSG_OOB) fail(Errno.EOPNOTSUPP);
    if (this.receiveRecord(message)) this.senders.wake();
    else if (!this.isReadShut || message.flags & MessageFlag.MSG_DONTWAIT) fail(Errno.EAGAIN);
  }

  override poll(): number {
    return super.poll() | (!this.peer || this.canSendTo(this.peer) ? WRITABLE : 0);
  }

  override close(): void {
    super.close();
    this.senders.wake();
  }

  /** A connected socket hears only from its peer. */
  private requireWelcome(receiver: this): void {
    if (receiver.peer && receiver.peer !== this) fail(Errno.EPERM);
  }

  /** If it cannot, it will be woken when it can. */
  private canSendTo(receiver: this): boolean {
    const hasRoom = hasRoomForRecord(this, receiver);
    if (!hasRoom) receiver.senders.add(this);
    return hasRoom;
  }
}
