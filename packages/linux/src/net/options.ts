import { Errno, fail } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { LOOPBACK, Protocol, SOL_NETLINK, SOL_SOCKET } from './constants.js';
import type { SocketKind } from './socket.js';

export const Int = struct({ value: field.i32 });
export const Ucred = struct({ pid: field.i32, uid: field.u32, gid: field.u32 });

const { IPPROTO_IP, IPPROTO_TCP, IPPROTO_UDP, IPPROTO_IPV6, IPPROTO_UDPLITE } = Protocol;
/** `net.core.wmem_default`, and also the most that can be asked for. */
export const DEFAULT_BUFFER = 212992;
/** What Linux's tuning gives a connection on the loopback. */
const TCP_BUFFERS = { SO_SNDBUF: 2626560, SO_RCVBUF: 131072 };
const DEFAULT_HOPS = 64;

interface IntegerOption {
  readonly level: number;
  readonly number: number;
  readonly initial: number;
  /** @returns What is stored. */
  accept(value: number): number;
}

const option = (
  level: number,
  number: number,
  initial = 0,
  accept = (value: number): number => value,
): IntegerOption => ({
  level,
  number,
  initial,
  accept,
});
const flag = (level: number, number: number, initial = 0): IntegerOption =>
  option(level, number, initial, (value) => Number(value !== 0));
const within = (lowest: number, highest: number) => (value: number) =>
  value >= lowest && value <= highest ? value : fail(Errno.EINVAL);
/** One byte of an IP header, where -1 asks for the default. */
const headerByte = (level: number, number: number, initial: number, lowest = 0): IntegerOption =>
  option(level, number, initial, (value) => (value === -1 ? initial : within(lowest, 255)(value)));
/** Linux doubles the size to allow for its bookkeeping. */
const bufferSize = (number: number, smallest: number): IntegerOption =>
  option(SOL_SOCKET, number, DEFAULT_BUFFER, (value) => Math.max(2 * Math.min(value >>> 0, DEFAULT_BUFFER), smallest));

/** Many only tune what a real network does. They are checked and kept, and have nothing to act on in a loopback. */
export const INTEGER_OPTIONS = {
  SO_DEBUG: flag(SOL_SOCKET, 1),
  SO_REUSEADDR: flag(SOL_SOCKET, 2),
  SO_DONTROUTE: flag(SOL_SOCKET, 5),
  SO_BROADCAST: flag(SOL_SOCKET, 6),
  SO_SNDBUF: bufferSize(7, 4608),
  SO_RCVBUF: bufferSize(8, 2304),
  SO_KEEPALIVE: flag(SOL_SOCKET, 9),
  SO_OOBINLINE: flag(SOL_SOCKET, 10),
  SO_NO_CHECK: flag(SOL_SOCKET, 11),
  SO_PRIORITY: option(SOL_SOCKET, 12),
  SO_REUSEPORT: flag(SOL_SOCKET, 15),
  SO_PASSCRED: flag(SOL_SOCKET, 16),
  SO_RCVLOWAT: option(SOL_SOCKET, 18, 1, (value) => (value < 0 ? 0x7fffffff : value || 1)),
  SO_SNDLOWAT: option(SOL_SOCKET, 19, 1, () => fail(Errno.ENOPROTOOPT)),
  SO_MARK: option(SOL_SOCKET, 36),
  SO_BUSY_POLL: option(SOL_SOCKET, 46, 0, within(0, 0x7fffffff)),
  SO_MAX_PACING_RATE: option(SOL_SOCKET, 47, -1),
  SO_INCOMING_CPU: option(SOL_SOCKET, 49, -1),
  SO_BINDTOIFINDEX: option(SOL_SOCKET, 62, 0, within(0, LOOPBACK.index)),
  IP_TOS: option(IPPROTO_IP, 1, 0, (value) => value & 0xff),
  IP_TTL: headerByte(IPPROTO_IP, 2, DEFAULT_HOPS, 1),
  IP_PKTINFO: flag(IPPROTO_IP, 8),
  IP_MTU_DISCOVER: option(IPPROTO_IP, 10, 1, within(0, 5)),
  IP_RECVERR: flag(IPPROTO_IP, 11),
  IP_RECVTTL: flag(IPPROTO_IP, 12),
  IP_RECVTOS: flag(IPPROTO_IP, 13),
  IP_FREEBIND: flag(IPPROTO_IP, 15),
  IP_BIND_ADDRESS_NO_PORT: flag(IPPROTO_IP, 24),
  IP_MULTICAST_TTL: headerByte(IPPROTO_IP, 33, 1),
  IP_MULTICAST_LOOP: flag(IPPROTO_IP, 34, 1),
  IP_MULTICAST_ALL: option(IPPROTO_IP, 49, 1, within(0, 1)),
  IPV6_UNICAST_HOPS: headerByte(IPPROTO_IPV6, 16, DEFAULT_HOPS),
  IPV6_MULTICAST_HOPS: headerByte(IPPROTO_IPV6, 18, 1),
  IPV6_MULTICAST_LOOP: flag(IPPROTO_IPV6, 19, 1),
  IPV6_MTU_DISCOVER: option(IPPROTO_IPV6, 23, 1, within(0, 5)),
  IPV6_RECVERR: flag(IPPROTO_IPV6, 25),
  IPV6_V6ONLY: flag(IPPROTO_IPV6, 26),
  IPV6_RECVPKTINFO: flag(IPPROTO_IPV6, 49),
  IPV6_RECVHOPLIMIT: flag(IPPROTO_IPV6, 51),
  IPV6_RECVTCLASS: flag(IPPROTO_IPV6, 66),
  IPV6_TCLASS: headerByte(IPPROTO_IPV6, 67, 0),
  IPV6_FREEBIND: flag(IPPROTO_IPV6, 78),
  TCP_NODELAY: flag(IPPROTO_TCP, 1),
  TCP_MAXSEG: option(IPPROTO_TCP, 2, 536),
  TCP_CORK: flag(IPPROTO_TCP, 3),
  TCP_KEEPIDLE: option(IPPROTO_TCP, 4, 7200, within(1, 32767)),
  TCP_KEEPINTVL: option(IPPROTO_TCP, 5, 75, within(1, 32767)),
  TCP_KEEPCNT: option(IPPROTO_TCP, 6, 9, within(1, 127)),
  TCP_SYNCNT: option(IPPROTO_TCP, 7, 6, within(1, 127)),
  TCP_LINGER2: option(IPPROTO_TCP, 8, 60),
  TCP_DEFER_ACCEPT: option(IPPROTO_TCP, 9),
  TCP_WINDOW_CLAMP: option(IPPROTO_TCP, 10),
  TCP_QUICKACK: flag(IPPROTO_TCP, 12, 1),
  TCP_THIN_LINEAR_TIMEOUTS: option(IPPROTO_TCP, 16, 0, within(0, 1)),
  TCP_USER_TIMEOUT: option(IPPROTO_TCP, 18, 0, within(0, 0x7fffffff)),
  TCP_FASTOPEN: option(IPPROTO_TCP, 23),
  TCP_NOTSENT_LOWAT: option(IPPROTO_TCP, 25),
  UDP_CORK: flag(IPPROTO_UDP, 1),
  UDPLITE_SEND_CSCOV: option(IPPROTO_UDPLITE, 10),
  UDPLITE_RECV_CSCOV: option(IPPROTO_UDPLITE, 11),
  NETLINK_BROADCAST_ERROR: flag(SOL_NETLINK, 4),
  NETLINK_NO_ENOBUFS: flag(SOL_NETLINK, 5),
  NETLINK_CAP_ACK: flag(SOL_NETLINK, 10),
  NETLINK_EXT_ACK: flag(SOL_NETLINK, 11),
  NETLINK_GET_STRICT_CHK: flag(SOL_NETLINK, 12),
} as const;
export type IntegerName = keyof typeof INTEGER_OPTIONS;

export interface SocketOptions extends Record<IntegerName, number> {
  SO_LINGER: number;
  lingerSeconds: number;
  /** In milliseconds. Absent for no limit. */
  receiveTimeout?: number;
  sendTimeout?: number;
  /** The form in which the time of arrival is reported: the number of the option that asked for it. */
  timestampType?: number;
  TCP_CONGESTION?: string;
}

export function defaultOptions({ protocol }: SocketKind): SocketOptions {
  const integers = Object.fromEntries(Object.entries(INTEGER_OPTIONS).map(([name, { initial }]) => [name, initial]));
  const buffers = protocol === IPPROTO_TCP ? TCP_BUFFERS : {};
  return { ...(integers as Record<IntegerName, number>), ...buffers, SO_LINGER: 0, lingerSeconds: 0 };
}
