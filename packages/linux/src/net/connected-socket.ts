import { Errno, fail } from '@emu390/core';
import { Signal } from '../signals/signal.js';
import { Poll, READABLE, WRITABLE } from '../vfs/open-file.js';
import { MessageFlag } from './constants.js';
import type { Ancillary, Incoming, Outgoing, Packet, PeerCredentials } from './message.js';
import { releaseFiles } from './packet-queue.js';
import { retained, Socket } from './socket.js';

/** `net.core.somaxconn` */
export const MAX_BACKLOG = 4096;
/** A reader frees room a whole packet at a time, so a long write is cut up. */
const MAX_SEGMENT = 64 * 1024;

const isSameSender = (one?: PeerCredentials, other?: PeerCredentials): boolean =>
  one?.pid === other?.pid && one?.uid === other?.uid && one?.gid === other?.gid;

/** What TCP and Unix streams share: listening, and a stream of bytes to a single peer. */
export abstract class ConnectedSocket extends Socket {
  /** It stays set after the peer has closed. */
  protected peer: this | undefined;
  /** Connections that wait for accept(2). Present while it listens. */
  protected arrivals: this[] | undefined;
  private backlog = 0;
  /** The latest packet sent with MSG_OOB, while it is in the queue. */
  private urgent: { readonly packet: Packet; isTaken: boolean } | undefined;

  /** How much may wait in the peer's queue. */
  protected abstract get window(): number;

  override get isListening(): boolean {
    return this.arrivals !== undefined;
  }

  get bytesToRead(): number {
    if (this.isListening) fail(Errno.EINVAL);
    return [...this.queue].reduce((sum, packet) => sum + (this.isOutOfBand(packet) ? 0 : packet.bytes.length), 0);
  }

  /** SIOCATMARK */
  get isAtMark(): boolean {
    return this.queue.first?.isUrgent === true;
  }

  get arrivalCounts(): { waiting: number; most: number } {
    return { waiting: this.arrivals?.length ?? 0, most: this.backlog };
  }

  protected get hasRoomForArrival(): boolean {
    return this.arrivals !== undefined && this.arrivals.length <= this.backlog;
  }

  override accept(): Socket {
    const arrival = (this.arrivals ?? fail(Errno.EINVAL)).shift();
    return arrival ?? fail(this.isReadShut ? Errno.EINVAL : Errno.EAGAIN);
  }

  override poll(): number {
    if (this.arrivals) return super.poll() | (this.arrivals.length > 0 ? READABLE : 0);
    const { peer, urgent } = this;
    // As on Linux, a writer is woken only once a good part of the buffer is free.
    const isWritable = !peer || this.isWriteShut || peer.queue.cost <= this.window / 2;
    const hasOnlyUrgent = urgent && !this.isReadShut && this.bytesToRead === 0;
    return (
      (super.poll() & ~(hasOnlyUrgent ? READABLE : 0)) |
      (isWritable ? WRITABLE : 0) |
      (peer ? 0 : Poll.POLLHUP) |
      (urgent?.isTaken === false ? Poll.POLLPRI : 0)
    );
  }

  protected startListening(backlog: number): void {
    this.arrivals ??= [];
    this.backlog = Math.min(backlog >>> 0, MAX_BACKLOG);
  }

  protected join(other: this): void {
    this.peer = other;
    other.peer = this;
    this.changed.emit();
  }

  protected brokenPipe({ task, flags, buffer }: Outgoing): never {
    if (buffer.done === 0 && !(flags & MessageFlag.MSG_NOSIGNAL)) task.raise(Signal.SIGPIPE);
    return fail(Errno.EPIPE);
  }

  /** Passed files go with the first bytes. */
  protected sendBytes(peer: this, { buffer, flags }: Outgoing, ancillary: Ancillary): void {
    const urgentLength = flags & MessageFlag.MSG_OOB ? 1 : 0;
    while (buffer.remaining > 0) {
      const room = this.window - peer.queue.cost;
      if (room <= 0) fail(Errno.EAGAIN);
      const isUrgent = buffer.remaining === urgentLength;
      const length = isUrgent ? 1 : Math.min(buffer.remaining - urgentLength, room, MAX_SEGMENT);
      const carried = buffer.done === 0 ? ancillary : { ...ancillary, files: undefined };
      peer.queue.reserve(length, carried.files);
      const packet = { bytes: buffer.take(length), ancillary: carried, isUrgent };
      if (isUrgent) peer.markUrgent(packet);
      this.deliver(peer, packet);
    }
  }

  protected deliver(peer: this, packet: Packet): void {
    peer.queue.push(packet);
    peer.changed.emit();
  }

  /** @returns Whether the call is complete. If not, it must wait unless the stream has ended. */
  protected receiveBytes(message: Incoming): boolean {
    const { buffer, flags } = message;
    const peeks = (flags & MessageFlag.MSG_PEEK) !== 0;
    if (peeks) buffer.done = 0;
    try {
      for (const packet of this.queue) {
        if (buffer.done > 0 && (buffer.remaining === 0 || this.beginsAnew(packet, message))) return true;
        const count = this.isOutOfBand(packet) ? packet.bytes.length : buffer.put(packet.bytes);
        const hasFiles = Boolean(packet.ancillary.files?.length);
        message.ancillary = retained(packet.ancillary);
        const isWhole = count === packet.bytes.length;
        if (!peeks) this.consume(packet, count);
        if (hasFiles || !isWhole) return true;
      }
    } finally {
      if (!peeks && buffer.done > 0) this.peer?.changed.emit();
    }
    const wanted = flags & MessageFlag.MSG_WAITALL ? buffer.length : Math.min(buffer.length, this.options.SO_RCVLOWAT);
    return buffer.done > 0 && buffer.done >= wanted;
  }

  protected receiveUrgent({ buffer, flags }: Incoming): void {
    const { urgent } = this;
    if (!urgent || urgent.isTaken || this.options.SO_OOBINLINE) fail(Errno.EINVAL);
    buffer.put(urgent.packet.bytes);
    urgent.isTaken = !(flags & MessageFlag.MSG_PEEK);
  }

  /** There is only one mark, so an earlier urgent byte that nobody took becomes an ordinary one. */
  private markUrgent(packet: Packet): void {
    if (this.urgent?.isTaken === false) this.urgent.packet.isUrgent = false;
    this.urgent = { packet, isTaken: false };
  }

  private isOutOfBand({ isUrgent }: Packet): boolean {
    return isUrgent === true && !this.options.SO_OOBINLINE;
  }

  /** A read stops at the urgent mark, and never mixes senders if it is to tell who sent. */
  private beginsAnew({ isUrgent, ancillary }: Packet, message: Incoming): boolean {
    if (isUrgent) return true;
    return this.options.SO_PASSCRED !== 0 && !isSameSender(ancillary.credentials, message.ancillary?.credentials);
  }

  private consume(packet: Packet, count: number): void {
    if (count === packet.bytes.length) {
      if (this.urgent?.packet === packet) this.urgent = undefined;
      this.queue.shift();
      return;
    }
    packet.bytes = packet.bytes.subarray(count);
    const { files, ...rest } = packet.ancillary;
    packet.ancillary = rest;
    releaseFiles(files);
  }
}
