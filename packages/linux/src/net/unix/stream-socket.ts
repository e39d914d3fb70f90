import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import { ConnectedSocket } from '../connected-socket.js';
import { MessageFlag, Shutdown, SocketType } from '../constants.js';
import { type Incoming, type Outgoing, peerOf } from '../message.js';
import type { Socket } from '../socket.js';
import { ancillaryOf, sendRecord } from './records.js';
import { UnixName } from './unix-name.js';
import { WaitingSenders } from './waiting-senders.js';

/** SOCK_STREAM and SOCK_SEQPACKET in AF_UNIX. */
export class UnixStreamSocket extends ConnectedSocket {
  readonly name: UnixName = new UnixName(this);
  private readonly callers = new WaitingSenders();

  get peerAddress(): Uint8Array {
    return (this.peer ?? fail(Errno.ENOTCONN)).name.address;
  }

  protected get window(): number {
    return this.options.SO_SNDBUF;
  }

  private get keepsRecords(): boolean {
    return this.kind.type === SocketType.SOCK_SEQPACKET;
  }

  pairWith(other: this, task: Task): void {
    this.join(other);
    this.peerCredentials = peerOf(task);
    other.peerCredentials = peerOf(task);
  }

  override listen(backlog: number, task: Task): void {
    if (this.name.text === '' || this.peer) fail(Errno.EINVAL);
    this.startListening(backlog);
    this.peerCredentials = peerOf(task);
    this.callers.wake();
  }

  connect(address: Uint8Array, task: Task): void {
    const listener = this.name.find(address, task) as this;
    if (!listener.isListening || listener.isReadShut) fail(Errno.ECONNREFUSED);
    if (this.peer || this.isListening) fail(this.peer ? Errno.EISCONN : Errno.EINVAL);
    if (!listener.hasRoomForArrival) {
      listener.callers.add(this);
      fail(Errno.EAGAIN);
    }
    this.name.bindIfNeeded();
    const arrival = new UnixStreamSocket(this.network, this.kind) as this;
    arrival.name.text = listener.name.text;
    arrival.options.SO_PASSCRED = listener.options.SO_PASSCRED;
    this.pairWith(arrival, task);
    this.peerCredentials = listener.peerCredentials;
    listener.arrivals?.push(arrival);
    listener.changed.emit();
  }

  override accept(): Socket {
    const arrival = super.accept();
    this.callers.wake();
    return arrival;
  }

  send(message: Outgoing): void {
    if (this.keepsRecords) this.failIfError();
    else if (message.to) fail(this.peer ? Errno.EISCONN : Errno.EOPNOTSUPP);
    const peer = this.peer ?? fail(Errno.ENOTCONN);
    if (this.isWriteShut) this.keepsRecords ? fail(Errno.EPIPE) : this.brokenPipe(message);
    if (this.keepsRecords) sendRecord(this, peer, message);
    else this.sendBytes(peer, message, ancillaryOf(message));
  }

  receive(message: Incoming): void {
    const peer = this.peer ?? fail(this.keepsRecords ? Errno.ENOTCONN : Errno.EINVAL);
    if (message.flags & MessageFlag.MSG_OOB) {
      if (this.keepsRecords) fail(Errno.EOPNOTSUPP);
      this.receiveUrgent(message);
      return;
    }
    if (this.keepsRecords) {
      this.failIfError();
      if (this.receiveRecord(message)) peer.changed.emit();
      else if (!this.isReadShut) fail(Errno.EAGAIN);
      return;
    }
    const isComplete = this.receiveBytes(message);
    if (message.buffer.done > 0 && peer.name.text !== '') message.from = peer.name.address;
    if (isComplete) return;
    if (message.buffer.done === 0) this.failIfError();
    if (!this.isReadShut) fail(Errno.EAGAIN);
  }

  override shutdown(how: number): void {
    super.shutdown(how);
    this.peer?.shut(how !== Shutdown.SHUT_RD, how !== Shutdown.SHUT_WR);
    this.callers.wake();
  }

  override close(): void {
    this.end(this.queue.first !== undefined);
  }

  /** @param losesData The peer is told that what it sent was never read. */
  private end(losesData: boolean): void {
    const { peer, arrivals = [] } = this;
    this.arrivals = undefined;
    if (peer && losesData) peer.error = Errno.ECONNRESET;
    super.close();
    this.shutdown(Shutdown.SHUT_RDWR);
    for (const arrival of arrivals) arrival.end(true);
  }
}
