import { Emitter, Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { Poll, READABLE } from '../vfs/open-file.js';
import { MessageFlag, Shutdown } from './constants.js';
import type { Ancillary, Incoming, Outgoing, PeerCredentials } from './message.js';
import type { Network } from './network.js';
import { defaultOptions, type SocketOptions } from './options.js';
import { PacketQueue } from './packet-queue.js';

export interface SocketKind {
  readonly family: number;
  readonly type: number;
  readonly protocol: number;
}

/** A socket's address within its family. */
export interface SocketName {
  /** As a `struct sockaddr`. */
  readonly address: Uint8Array;
  bind(address: Uint8Array, task: Task): void;
  release(): void;
}

/**
 * One end of a conversation. No method blocks: one that cannot go on fails with EAGAIN, and {@link changed} fires when
 * it is worth trying again. What a subclass leaves out fails as it does on Linux.
 */
export abstract class Socket {
  abstract readonly name: SocketName;
  readonly changed = new Emitter();
  readonly queue: PacketQueue;
  options: SocketOptions;
  /** What SO_ERROR reports, once. */
  error = 0;
  /** Nothing more will arrive. */
  isReadShut = false;
  isWriteShut = false;
  isClosed = false;
  peerCredentials: PeerCredentials | undefined;

  constructor(
    readonly network: Network,
    readonly kind: SocketKind,
  ) {
    this.options = defaultOptions(kind);
    this.queue = new PacketQueue(network.memory);
  }

  /** Fails with ENOTCONN. */
  abstract get peerAddress(): Uint8Array;
  /** FIONREAD */
  abstract get bytesToRead(): number;
  /** @param blocks Whether the caller will wait if this fails with EAGAIN. */
  abstract connect(address: Uint8Array, task: Task, blocks: boolean): void;
  abstract send(message: Outgoing): void;
  abstract receive(message: Incoming): void;

  /** What accept(2) tells of the peer. */
  get remoteAddress(): Uint8Array {
    return this.peerAddress;
  }

  get isListening(): boolean {
    return false;
  }

  listen(_backlog: number, _task: Task): void {
    fail(Errno.EOPNOTSUPP);
  }

  accept(): Socket {
    return fail(Errno.EOPNOTSUPP);
  }

  shutdown(how: number): void {
    this.shut(how !== Shutdown.SHUT_WR, how !== Shutdown.SHUT_RD);
  }

  optionsChanged(_task: Task): void {
    this.changed.emit();
  }

  /** The events that every kind of socket reports alike. */
  poll(): number {
    return (
      (this.queue.first ? READABLE : 0) |
      (this.isReadShut ? READABLE | Poll.POLLRDHUP : 0) |
      (this.isReadShut && this.isWriteShut ? Poll.POLLHUP : 0) |
      (this.error ? Poll.POLLERR : 0)
    );
  }

  close(): void {
    this.isClosed = true;
    this.name.release();
    this.queue.dispose();
  }

  takeError(): number {
    const { error } = this;
    this.error = 0;
    return error;
  }

  protected failIfError(): void {
    if (this.error) fail(this.takeError());
  }

  protected shut(reading: boolean, writing: boolean): void {
    this.isReadShut ||= reading;
    this.isWriteShut ||= writing;
    this.changed.emit();
  }

  /** Gives the reader the first packet as one record. What does not fit is lost. */
  protected receiveRecord(message: Incoming): boolean {
    const packet = this.queue.first;
    if (!packet) return false;
    message.buffer.put(packet.bytes);
    message.wholeLength = packet.bytes.length;
    message.from = packet.from;
    message.ancillary = retained(packet.ancillary);
    if (!(message.flags & MessageFlag.MSG_PEEK)) this.queue.shift();
    return true;
  }
}

export function retained(ancillary: Ancillary): Ancillary {
  for (const file of ancillary.files ?? []) file.retain();
  return ancillary;
}

/** The present, if the receiver has asked for timestamps. */
export function arrivalTime({ options }: Socket, { kernel }: Task): number | undefined {
  return options.timestampType && kernel.clock.realtime();
}
