import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import type { Socket, SocketName } from '../socket.js';
import {
  ANY_IPV4,
  ANY_IPV6,
  type Endpoint,
  formatEndpoint,
  type IpAddress,
  isIpv4,
  isLocal,
  isWildcard,
  loopbackFor,
  parseEndpoint,
  wildcardOf,
} from './ip-address.js';
import type { PortTable } from './port-table.js';

const FIRST_UNPRIVILEGED_PORT = 1024;

/** The local address and port of a TCP or UDP socket. */
export class InetName<Owner extends Socket & { readonly name: InetName<Owner> }> implements SocketName, Endpoint {
  ip: IpAddress;
  /** 0 while it has none. */
  port = 0;
  /** What bind(2) chose, as opposed to what connecting filled in. */
  private chosen: Endpoint;

  constructor(
    private readonly socket: Owner,
    private readonly ports: PortTable<Owner>,
  ) {
    this.ip = wildcardOf(socket.kind.family);
    this.chosen = { ip: this.ip, port: 0 };
  }

  get address(): Uint8Array {
    return formatEndpoint(this.socket.kind.family, this);
  }

  bind(address: Uint8Array, task: Task): void {
    const { ip, port } = parseEndpoint(this.socket.kind.family, address);
    if (this.isIpv6Only && isIpv4(ip)) fail(Errno.EINVAL);
    const { IP_FREEBIND, IPV6_FREEBIND } = this.socket.options;
    if (!isLocal(ip) && !isWildcard(ip) && !IP_FREEBIND && !IPV6_FREEBIND) fail(Errno.EADDRNOTAVAIL);
    if (port > 0 && port < FIRST_UNPRIVILEGED_PORT && !task.hasCapability('CAP_NET_BIND_SERVICE')) fail(Errno.EACCES);
    if (this.port !== 0) fail(Errno.EINVAL);
    this.requireVacant({ ip, port });
    this.occupy({ ip, port: port || (this.ports.unusedPort() ?? fail(Errno.EADDRINUSE)) });
    this.chosen = { ip, port };
  }

  /** Takes any port, unless it has one. */
  requirePort(): void {
    if (this.port === 0) this.occupy({ ip: this.ip, port: this.ports.unusedPort() ?? fail(Errno.EADDRNOTAVAIL) });
  }

  /** Fails with EADDRINUSE if another socket has the endpoint and they have not both agreed to share it. */
  requireVacant({ ip, port }: Endpoint): void {
    const own = this.socket.options;
    const isRival = (other: Owner): boolean => {
      const { name, options, isListening } = other;
      const shares =
        (own.SO_REUSEADDR && options.SO_REUSEADDR && !isListening) || (own.SO_REUSEPORT && options.SO_REUSEPORT);
      return other !== this.socket && !shares && (name.covers(ip) || this.covers(name.ip, ip));
    };
    if (this.ports.holdersOf(port).some(isRival)) fail(Errno.EADDRINUSE);
  }

  occupy({ ip, port }: Endpoint): void {
    this.ip = ip;
    this.port = port;
    this.ports.add(port, this.socket);
  }

  /** Where `address` leads. Everything beyond the loopback is unreachable. */
  route(address: Uint8Array, family: number = this.socket.kind.family): Endpoint {
    const { ip, port } = parseEndpoint(family, address);
    const target = isWildcard(ip) ? this.sourceFor(ip) : ip;
    const hasSource = isWildcard(this.ip) ? this.covers(target) : isIpv4(this.ip) === isIpv4(target);
    return isLocal(target) && hasSource ? { ip: target, port } : fail(Errno.ENETUNREACH);
  }

  /** The address that packets to `destination` come from. */
  sourceFor(destination: IpAddress): IpAddress {
    return isWildcard(this.ip) ? loopbackFor(destination) : this.ip;
  }

  /** The sockets that could take what is sent to an endpoint, those with the very address first. */
  holdersOf({ ip, port }: Endpoint): Owner[] {
    const rank = ({ name }: Owner): number => [ip, ANY_IPV4, ANY_IPV6].indexOf(name.ip);
    const holders = this.ports.holdersOf(port).filter(({ name }) => name.covers(ip));
    return holders.reverse().sort((one, other) => rank(one) - rank(other));
  }

  /** Forgets what connecting filled in. */
  disconnect(): void {
    this.ip = this.chosen.ip;
    if (this.chosen.port !== 0) return;
    this.release();
    this.port = 0;
  }

  release(): void {
    this.ports.remove(this.port, this.socket);
  }

  private get isIpv6Only(): boolean {
    return this.socket.options.IPV6_V6ONLY !== 0;
  }

  /** Whether this socket, when bound to `own`, gets what is sent to `ip`. */
  private covers(ip: IpAddress, own: IpAddress = this.ip): boolean {
    if (own === ANY_IPV6) return !(this.isIpv6Only && isIpv4(ip));
    return own === ANY_IPV4 ? isIpv4(ip) : own === ip;
  }
}
