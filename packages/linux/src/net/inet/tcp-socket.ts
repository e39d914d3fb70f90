import { Errno, fail } from '@emu390/core';
import { succeeds } from '../../failures.js';
import type { Task } from '../../process/task.js';
import { ConnectedSocket } from '../connected-socket.js';
import { Family, MessageFlag, Shutdown } from '../constants.js';
import type { Incoming, Outgoing, Packet } from '../message.js';
import { familyOf } from '../sockaddr.js';
import type { Socket } from '../socket.js';
import { Cork } from './cork.js';
import { InetName } from './inet-name.js';
import { type Endpoint, formatEndpoint } from './ip-address.js';

const TcpState = { established: 1, synSent: 2, finWait2: 5, closed: 7, closeWait: 8, listening: 10 } as const;

/** TCP as it behaves on a loopback, where nothing is lost or late: there are no segments, timers or TIME_WAIT. */
export class TcpSocket extends ConnectedSocket {
  readonly name: InetName<TcpSocket> = new InetName<TcpSocket>(this, this.network.tcpPorts);
  bytesSent = 0;
  bytesReceived = 0;
  private remote: Endpoint | undefined;
  /** The listener whose backlog it found full. */
  private awaited: this | undefined;
  /** Of a listener: those that found its backlog full. */
  private readonly callers = new Set<this>();
  /** connect(2) has yet to tell how the attempt ended. */
  private isConnecting = false;
  /** The peer ended its stream in good order. */
  private hasSeenEnd = false;
  private isReset = false;
  private cork: Cork | undefined;

  get peerAddress(): Uint8Array {
    return this.isEstablished ? this.remoteAddress : fail(Errno.ENOTCONN);
  }

  /** What accept(2) tells, even of a connection that has ended since. */
  override get remoteAddress(): Uint8Array {
    return formatEndpoint(this.kind.family, this.remote ?? fail(Errno.ENOTCONN));
  }

  /** As TCP_INFO and /proc/net/tcp number it. */
  get state(): number {
    if (this.isListening) return TcpState.listening;
    if (this.awaited) return TcpState.synSent;
    if (!this.isEstablished) return TcpState.closed;
    return this.hasSeenEnd ? TcpState.closeWait : this.isWriteShut ? TcpState.finWait2 : TcpState.established;
  }

  protected get window(): number {
    return this.options.SO_SNDBUF + (this.peer?.options.SO_RCVBUF ?? 0);
  }

  private get isEstablished(): boolean {
    return this.peer !== undefined && !this.isReset && !(this.hasSeenEnd && this.isWriteShut);
  }

  override listen(backlog: number): void {
    if (this.peer || this.isConnecting) fail(Errno.EINVAL);
    this.name.requirePort();
    this.name.requireVacant(this.name);
    this.startListening(backlog);
    this.admitCallers();
  }

  connect(address: Uint8Array, _task: unknown, blocks: boolean): void {
    if (familyOf(address) === Family.AF_UNSPEC) {
      this.abort();
      this.forgetConnection();
      return;
    }
    if (!this.isConnecting) {
      if (this.peer || this.isListening) fail(Errno.EISCONN);
      this.call(this.name.route(address));
      if (!blocks) fail(Errno.EINPROGRESS);
    }
    if (this.awaited) fail(blocks ? Errno.EAGAIN : Errno.EALREADY);
    this.isConnecting = false;
    if (!this.isReset) return;
    const error = this.takeError() || Errno.ECONNABORTED;
    this.forgetConnection();
    fail(error);
  }

  override accept(): Socket {
    const arrival = super.accept();
    // Without memory the callers wait on, which must not cost this connection.
    succeeds(() => this.admitCallers());
    return arrival;
  }

  send(message: Outgoing): void {
    if (this.awaited) fail(Errno.EAGAIN);
    const { peer } = this;
    if (!peer || this.isWriteShut) {
      const error = message.buffer.done === 0 ? this.takeError() : 0;
      if (error && error !== Errno.EPIPE) fail(error);
      this.brokenPipe(message);
    }
    const isRefused = peer.isClosed || (peer.isReadShut && peer.isWriteShut);
    if (!isRefused) {
      if (this.holdsBack(peer, message)) return;
      this.cork?.release();
      this.sendBytes(peer, message, {});
    } else if (message.buffer.remaining > 0) {
      // The sender learns that nobody is there only from the reset that these bytes draw.
      message.buffer.done += Math.min(message.buffer.remaining, this.window);
      this.abort();
      this.reset();
    }
  }

  receive(message: Incoming): void {
    if (this.isListening) fail(Errno.ENOTCONN);
    if (message.flags & MessageFlag.MSG_OOB) {
      this.receiveUrgent(message);
      return;
    }
    if (this.receiveBytes(message) || this.hasSeenEnd) return;
    if (message.buffer.done === 0) this.failIfError();
    if (!this.isReadShut) fail(this.peer || this.awaited ? Errno.EAGAIN : Errno.ENOTCONN);
  }

  override shutdown(how: number): void {
    if (this.isListening || this.awaited) {
      if (this.awaited || how !== Shutdown.SHUT_WR) this.abort();
      return;
    }
    if (!this.isEstablished) fail(Errno.ENOTCONN);
    if (how !== Shutdown.SHUT_RD) this.cork?.release();
    super.shutdown(how);
    if (how !== Shutdown.SHUT_RD) this.peer?.streamEnded();
  }

  override poll(): number {
    return this.awaited ? 0 : super.poll();
  }

  override optionsChanged(task: Task): void {
    if (!this.options.TCP_CORK) this.cork?.release();
    super.optionsChanged(task);
  }

  override close(): void {
    this.cork?.release();
    const { SO_LINGER: lingers, lingerSeconds } = this.options;
    if (!this.peer || this.queue.first || (lingers && lingerSeconds === 0)) this.abort();
    else this.peer.streamEnded();
    super.close();
  }

  protected override deliver(peer: this, packet: Packet): void {
    this.bytesSent += packet.bytes.length;
    peer.bytesReceived += packet.bytes.length;
    this.network.countTraffic(packet.bytes.length);
    super.deliver(peer, packet);
  }

  private holdsBack(peer: this, { buffer, flags, task }: Outgoing): boolean {
    const isAsked = flags & MessageFlag.MSG_MORE || this.options.TCP_CORK;
    if (!isAsked || flags & MessageFlag.MSG_OOB || buffer.done > 0 || peer.queue.cost >= this.window) return false;
    this.cork ??= new Cork((bytes) => this.transmitHeld(bytes));
    return this.cork.hold(buffer, task.kernel);
  }

  /** The sender was told that these bytes had gone, so if there is no memory for them the connection ends. */
  private transmitHeld(bytes: Uint8Array): void {
    const { peer } = this;
    if (!peer || peer.isClosed || this.isReset) return;
    if (succeeds(() => peer.queue.reserve(bytes.length))) {
      this.deliver(peer, { bytes, ancillary: {} });
    } else {
      this.abort();
      this.reset();
    }
  }

  private call(remote: Endpoint): void {
    const { name } = this;
    name.requirePort();
    name.ip = name.sourceFor(remote.ip);
    this.remote = remote;
    this.isConnecting = true;
    const listener = name.holdersOf(remote).find(({ isListening }) => isListening) as this | undefined;
    if (!listener) {
      this.reset();
      return;
    }
    this.awaited = listener;
    listener.callers.add(this);
    listener.admitCallers();
  }

  private admitCallers(): void {
    for (const caller of this.callers) {
      if (!this.hasRoomForArrival) return;
      const arrival = new TcpSocket(this.network, this.kind) as this;
      this.callers.delete(caller);
      arrival.options = { ...this.options };
      arrival.name.occupy(caller.remote as Endpoint);
      arrival.remote = { ip: caller.name.ip, port: caller.name.port };
      caller.awaited = undefined;
      caller.join(arrival);
      this.arrivals?.push(arrival);
      this.changed.emit();
    }
  }

  private streamEnded(): void {
    if (this.isReset) return;
    this.hasSeenEnd = true;
    this.shut(true, false);
  }

  /** What the arrival of a reset does. */
  private reset(): void {
    if (this.isReset) return;
    this.error = this.hasSeenEnd ? Errno.EPIPE : this.peer ? Errno.ECONNRESET : Errno.ECONNREFUSED;
    this.isReset = true;
    this.awaited = undefined;
    this.shut(true, true);
  }

  /** Ends at once whatever it is doing, and resets all who depend on it. */
  private abort(): void {
    const { arrivals = [] } = this;
    this.arrivals = undefined;
    for (const arrival of arrivals) {
      arrival.abort();
      arrival.close();
    }
    for (const caller of this.callers) caller.reset();
    this.callers.clear();
    if (this.awaited?.callers.delete(this)) this.reset();
    if (this.isEstablished) this.peer?.reset();
    this.changed.emit();
  }

  /** Makes it fit to connect or listen again. */
  private forgetConnection(): void {
    this.peer = undefined;
    this.cork?.release();
    this.remote = undefined;
    this.isConnecting = this.hasSeenEnd = this.isReset = this.isReadShut = this.isWriteShut = false;
    this.queue.clear();
    this.name.disconnect();
  }
}
