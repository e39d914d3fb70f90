import { Errno, fail } from '@emu390/core';
import { succeeds } from '../../failures.js';
import type { Task } from '../../process/task.js';
import { WRITABLE } from '../../vfs/open-file.js';
import { Family, MessageFlag } from '../constants.js';
import type { Ancillary, Incoming, Outgoing } from '../message.js';
import type { Network } from '../network.js';
import { familyOf } from '../sockaddr.js';
import { arrivalTime, Socket, type SocketKind } from '../socket.js';
import { InetName } from './inet-name.js';
import { type Endpoint, formatEndpoint, isIpv4 } from './ip-address.js';
import type { PortTable } from './port-table.js';

const MAX_IPV4_PAYLOAD = 65507;
const MAX_IPV6_PAYLOAD = 65527;
const NO_BYTES = new Uint8Array(0);

interface Datagram {
  readonly target: Endpoint;
  readonly header: Ancillary;
  readonly bytes: Uint8Array;
}

function joined(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

/** UDP, and UDP-Lite, which differs only in a checksum that a loopback never computes. */
export class UdpSocket extends Socket {
  readonly name: InetName<UdpSocket>;
  private remote: Endpoint | undefined;
  /** What MSG_MORE or UDP_CORK holds back. */
  private unfinished: Datagram | undefined;
  private wasCorked = false;

  constructor(network: Network, kind: SocketKind, ports: PortTable<UdpSocket>) {
    super(network, kind);
    this.name = new InetName<UdpSocket>(this, ports);
  }

  get peerAddress(): Uint8Array {
    return formatEndpoint(this.kind.family, this.remote?.port ? this.remote : fail(Errno.ENOTCONN));
  }

  get bytesToRead(): number {
    return this.queue.first?.bytes.length ?? 0;
  }

  connect(address: Uint8Array): void {
    const { name } = this;
    if (familyOf(address) === Family.AF_UNSPEC) {
      this.remote = undefined;
      name.disconnect();
      return;
    }
    this.remote = this.route(address);
    name.requirePort();
    name.ip = name.sourceFor(this.remote.ip);
  }

  send({ buffer, flags, to, ancillary, task }: Outgoing): void {
    if (flags & MessageFlag.MSG_OOB) fail(Errno.EOPNOTSUPP);
    const { unfinished } = this;
    const target = unfinished?.target ?? (to ? this.route(to) : (this.remote ?? fail(Errno.EDESTADDRREQ)));
    if (target.port === 0 && to) fail(Errno.EINVAL);
    this.name.requirePort();
    const earlier = unfinished?.bytes ?? NO_BYTES;
    // A failure loses what was gathered.
    this.unfinished = undefined;
    if (earlier.length + buffer.length > (isIpv4(target.ip) ? MAX_IPV4_PAYLOAD : MAX_IPV6_PAYLOAD))
      fail(Errno.EMSGSIZE);
    this.failIfError();
    if (this.isWriteShut) fail(Errno.EPIPE);
    const header = unfinished?.header ?? this.headerFor(target, ancillary);
    const isUnfinished = flags & MessageFlag.MSG_MORE || this.options.UDP_CORK;
    if (isUnfinished) this.queue.reserve(earlier.length + buffer.length);
    const datagram = { target, header, bytes: joined(earlier, buffer.take()) };
    if (isUnfinished) this.unfinished = datagram;
    else this.transmit(datagram, task);
  }

  override optionsChanged(task: Task): void {
    const { unfinished, wasCorked } = this;
    this.wasCorked = this.options.UDP_CORK !== 0;
    if (unfinished && wasCorked && !this.wasCorked) {
      this.unfinished = undefined;
      this.transmit(unfinished, task);
    }
    super.optionsChanged(task);
  }

  receive(message: Incoming): void {
    this.failIfError();
    if (this.receiveRecord(message)) return;
    if (!this.isReadShut || message.flags & MessageFlag.MSG_DONTWAIT) fail(Errno.EAGAIN);
  }

  /** It takes effect even when it fails, which is how programs wake a thread that is blocked in a receive. */
  override shutdown(how: number): void {
    super.shutdown(how);
    if (!this.remote) fail(Errno.ENOTCONN);
  }

  override poll(): number {
    return super.poll() | WRITABLE;
  }

  private transmit({ target, header, bytes }: Datagram, task: Task): void {
    const source = { ip: this.name.sourceFor(target.ip), port: this.name.port };
    const holders = this.name.holdersOf(target);
    const receiver = holders.find((holder) => holder.isConnectedTo(source)) ?? holders.find(({ remote }) => !remote);
    this.network.countTraffic(bytes.length);
    if (receiver) receiver.deliver(bytes, source, { ...header, arrivalTime: arrivalTime(receiver, task) });
    else if (this.isConnectedTo(target)) {
      this.error = Errno.ECONNREFUSED;
      this.changed.emit();
    }
  }

  /** An IPv6 socket takes IPv4 addresses in their own form too. */
  private route(address: Uint8Array): Endpoint {
    return this.name.route(address, familyOf(address) === Family.AF_INET ? Family.AF_INET : this.kind.family);
  }

  private isConnectedTo({ ip, port }: Endpoint): boolean {
    return this.remote?.ip === ip && (this.remote.port || port) === port;
  }

  private headerFor({ ip }: Endpoint, given: Ancillary = {}): Ancillary {
    const { IP_TTL, IP_TOS, IPV6_UNICAST_HOPS, IPV6_TCLASS } = this.options;
    const [hopLimit, trafficClass] = isIpv4(ip) ? [IP_TTL, IP_TOS] : [IPV6_UNICAST_HOPS, IPV6_TCLASS];
    return { destination: ip, hopLimit: given.hopLimit ?? hopLimit, trafficClass: given.trafficClass ?? trafficClass };
  }

  /** A datagram that finds the buffer or the machine's memory full is dropped. */
  private deliver(bytes: Uint8Array, source: Endpoint, ancillary: Ancillary): void {
    if (this.queue.cost >= this.options.SO_RCVBUF || !succeeds(() => this.queue.reserve(bytes.length))) return;
    this.queue.push({ bytes, ancillary, from: formatEndpoint(this.kind.family, source) });
    this.changed.emit();
  }
}
