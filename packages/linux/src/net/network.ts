import { Errno, fail } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { KernelMemory } from '../memory/kernel-memory.js';
import type { Inode } from '../vfs/inode.js';
import { Family, Protocol, SocketType } from './constants.js';
import { PortTable } from './inet/port-table.js';
import { TcpSocket } from './inet/tcp-socket.js';
import { UdpSocket } from './inet/udp-socket.js';
import { RouteSocket } from './route-socket.js';
import type { Socket, SocketKind } from './socket.js';
import type { SocketFile } from './socket-file.js';
import { UnixDatagramSocket } from './unix/datagram-socket.js';
import { UnixStreamSocket } from './unix/stream-socket.js';

const { SOCK_STREAM, SOCK_DGRAM, SOCK_RAW, SOCK_SEQPACKET } = SocketType;
const TYPE_LIMIT = 11;
const NETLINK_ROUTE = 0;

/** All of a machine's networking. It is made of queues in memory, and has no way to the host's. */
export class Network {
  /** Bound Unix sockets, by their node or their abstract name. */
  readonly unixNames = new Map<Inode | ByteString, Socket>();
  readonly tcpPorts = new PortTable<TcpSocket>();
  readonly udpPorts = new PortTable<UdpSocket>();
  readonly udpLitePorts = new PortTable<UdpSocket>();
  /** What /proc/net lists. */
  readonly files = new Set<SocketFile>();
  /** What has crossed the loopback, without headers. A send counts as one packet. */
  readonly traffic = { bytes: 0, packets: 0 };
  /** The number from which the next automatic Unix name is made. */
  nextAutomaticName = 0;

  constructor(readonly memory: KernelMemory) {}

  countTraffic(bytes: number): void {
    this.traffic.bytes += bytes;
    if (bytes > 0) this.traffic.packets++;
  }

  /** socket(2) */
  createSocket(kind: SocketKind): Socket {
    if (kind.type >= TYPE_LIMIT) fail(Errno.EINVAL);
    switch (kind.family) {
      case Family.AF_UNIX:
        return this.createUnixSocket(kind);
      case Family.AF_INET:
      case Family.AF_INET6:
        return this.createInetSocket(kind);
      case Family.AF_NETLINK:
        if (kind.type !== SOCK_RAW && kind.type !== SOCK_DGRAM) fail(Errno.ESOCKTNOSUPPORT);
        return kind.protocol === NETLINK_ROUTE ? new RouteSocket(this, kind) : fail(Errno.EPROTONOSUPPORT);
      default:
        return fail(Errno.EAFNOSUPPORT);
    }
  }

  private createUnixSocket({ family, type, protocol }: SocketKind): Socket {
    if (protocol !== 0 && protocol !== family) fail(Errno.EPROTONOSUPPORT);
    if (type === SOCK_STREAM || type === SOCK_SEQPACKET)
      return new UnixStreamSocket(this, { family, type, protocol: 0 });
    if (type !== SOCK_DGRAM && type !== SOCK_RAW) fail(Errno.ESOCKTNOSUPPORT);
    return new UnixDatagramSocket(this, { family, type: SOCK_DGRAM, protocol: 0 });
  }

  private createInetSocket({ family, type, protocol: given }: SocketKind): Socket {
    if (type === SOCK_RAW) fail(given === 0 ? Errno.EPROTONOSUPPORT : Errno.EPERM);
    if (type !== SOCK_STREAM && type !== SOCK_DGRAM) fail(Errno.ESOCKTNOSUPPORT);
    const protocol = given || (type === SOCK_STREAM ? Protocol.IPPROTO_TCP : Protocol.IPPROTO_UDP);
    const kind = { family, type, protocol };
    if (type === SOCK_STREAM && protocol === Protocol.IPPROTO_TCP) return new TcpSocket(this, kind);
    if (type === SOCK_DGRAM && protocol === Protocol.IPPROTO_UDP) return new UdpSocket(this, kind, this.udpPorts);
    if (type === SOCK_DGRAM && protocol === Protocol.IPPROTO_UDPLITE)
      return new UdpSocket(this, kind, this.udpLitePorts);
    return fail(Errno.EPROTONOSUPPORT);
  }
}
