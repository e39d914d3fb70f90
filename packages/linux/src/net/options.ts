import { Errno, fail } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { Timeval, toTimeval } from '../abi/time.js';
import { Family, Protocol, SOL_SOCKET } from './constants.js';
import type { Socket, SocketKind } from './socket.js';

export const Int = struct({ value: field.i32 });
export const Ucred = struct({ pid: field.i32, uid: field.u32, gid: field.u32 });
const Linger = struct({ isOn: field.i32, seconds: field.i32 });

const { IPPROTO_IP, IPPROTO_TCP, IPPROTO_IPV6, IPPROTO_UDPLITE } = Protocol;
/** `net.core.wmem_default`, and also the most that can be asked for. */
const DEFAULT_BUFFER = 212992;
/** What Linux's tuning gives a connection on the loopback. */
const TCP_BUFFERS = { SO_SNDBUF: 2626560, SO_RCVBUF: 131072 };
const DEFAULT_HOPS = 64;
const NO_PEER = { pid: 0, uid: -1, gid: -1 };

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
const INTEGER_OPTIONS = {
  SO_DEBUG: flag(SOL_SOCKET, 1),
  SO_REUSEADDR: flag(SOL_SOCKET, 2),
  SO_DONTROUTE: flag(SOL_SOCKET, 5),
  SO_BROADCAST: flag(SOL_SOCKET, 6),
  SO_SNDBUF: bufferSize(7, 4608),
  SO_RCVBUF: bufferSize(8, 2304),
  SO_KEEPALIVE: flag(SOL_SOCKET, 9),
  SO_OOBINLINE: flag(SOL_SOCKET, 10),
  SO_PRIORITY: option(SOL_SOCKET, 12),
  SO_REUSEPORT: flag(SOL_SOCKET, 15),
  SO_PASSCRED: flag(SOL_SOCKET, 16),
  SO_RCVLOWAT: option(SOL_SOCKET, 18, 1, (value) => (value < 0 ? 0x7fffffff : value || 1)),
  SO_SNDLOWAT: option(SOL_SOCKET, 19, 1, () => fail(Errno.ENOPROTOOPT)),
  IP_TOS: option(IPPROTO_IP, 1, 0, (value) => value & 0xff),
  IP_TTL: headerByte(IPPROTO_IP, 2, DEFAULT_HOPS, 1),
  IP_PKTINFO: flag(IPPROTO_IP, 8),
  IP_MTU_DISCOVER: option(IPPROTO_IP, 10, 1, within(0, 5)),
  IP_RECVERR: flag(IPPROTO_IP, 11),
  IP_RECVTTL: flag(IPPROTO_IP, 12),
  IP_RECVTOS: flag(IPPROTO_IP, 13),
  IP_BIND_ADDRESS_NO_PORT: flag(IPPROTO_IP, 24),
  IP_MULTICAST_TTL: headerByte(IPPROTO_IP, 33, 1),
  IP_MULTICAST_LOOP: flag(IPPROTO_IP, 34, 1),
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
  TCP_NODELAY: flag(IPPROTO_TCP, 1),
  TCP_MAXSEG: option(IPPROTO_TCP, 2, 536),
  TCP_CORK: flag(IPPROTO_TCP, 3),
  TCP_KEEPIDLE: option(IPPROTO_TCP, 4, 7200, within(1, 32767)),
  TCP_KEEPINTVL: option(IPPROTO_TCP, 5, 75, within(1, 32767)),
  TCP_KEEPCNT: option(IPPROTO_TCP, 6, 9, within(1, 127)),
  TCP_SYNCNT: option(IPPROTO_TCP, 7, 6, within(1, 127)),
  TCP_LINGER2: option(IPPROTO_TCP, 8, 60),
  TCP_DEFER_ACCEPT: option(IPPROTO_TCP, 9),
  TCP_QUICKACK: flag(IPPROTO_TCP, 12, 1),
  TCP_USER_TIMEOUT: option(IPPROTO_TCP, 18, 0, within(0, 0x7fffffff)),
  TCP_FASTOPEN: option(IPPROTO_TCP, 23),
  TCP_NOTSENT_LOWAT: option(IPPROTO_TCP, 25),
  UDPLITE_SEND_CSCOV: option(IPPROTO_UDPLITE, 10),
  UDPLITE_RECV_CSCOV: option(IPPROTO_UDPLITE, 11),
} as const;
type IntegerName = keyof typeof INTEGER_OPTIONS;

export interface SocketOptions extends Record<IntegerName, number> {
  SO_LINGER: number;
  lingerSeconds: number;
  /** In milliseconds. Absent for no limit. */
  receiveTimeout?: number;
  sendTimeout?: number;
}

const SO_LINGER = 13;
const SO_PEERCRED = 17;
/** Each has an old number and one for 64-bit times, which on s390x mean the same. */
const TIMEOUTS: Readonly<Record<number, 'receiveTimeout' | 'sendTimeout' | undefined>> = {
  20: 'receiveTimeout',
  21: 'sendTimeout',
  66: 'receiveTimeout',
  67: 'sendTimeout',
};
const Fact = { SO_TYPE: 3, SO_ERROR: 4, SO_ACCEPTCONN: 30, SO_PROTOCOL: 38, SO_DOMAIN: 39 } as const;
const FACTS: Readonly<Record<number, ((socket: Socket) => number) | undefined>> = {
  [Fact.SO_TYPE]: ({ kind }) => kind.type,
  [Fact.SO_ERROR]: (socket) => socket.takeError(),
  [Fact.SO_ACCEPTCONN]: ({ isListening }) => Number(isListening),
  [Fact.SO_PROTOCOL]: ({ kind }) => kind.protocol,
  [Fact.SO_DOMAIN]: ({ kind }) => kind.family,
};

export function defaultOptions({ protocol }: SocketKind): SocketOptions {
  const integers = Object.fromEntries(Object.entries(INTEGER_OPTIONS).map(([name, { initial }]) => [name, initial]));
  const buffers = protocol === IPPROTO_TCP ? TCP_BUFFERS : {};
  return { ...(integers as Record<IntegerName, number>), ...buffers, SO_LINGER: 0, lingerSeconds: 0 };
}

/** getsockopt(2), before the value is cut to the caller's room. */
export function getOption(socket: Socket, level: number, number: number): Uint8Array {
  const { options } = socket;
  if (level === SOL_SOCKET) {
    const [fact, timeout] = [FACTS[number], TIMEOUTS[number]];
    if (fact) return Int.encode({ value: fact(socket) });
    if (timeout) return Timeval.encode(toTimeval(options[timeout] ?? 0));
    if (number === SO_LINGER) return Linger.encode({ isOn: options.SO_LINGER, seconds: options.lingerSeconds });
    if (number === SO_PEERCRED) return Ucred.encode(socket.peerCredentials ?? NO_PEER);
  }
  if (!hasLevel(socket.kind, level)) fail(Errno.EOPNOTSUPP);
  return Int.encode({ value: options[findOption(level, number)] });
}

export function setOption(socket: Socket, level: number, number: number, bytes: Uint8Array): void {
  const { options, kind } = socket;
  const atLeast = (length: number): Uint8Array => (bytes.length < length ? fail(Errno.EINVAL) : bytes);
  const timeout = level === SOL_SOCKET && TIMEOUTS[number];
  if (timeout) {
    const { seconds, microseconds } = Timeval.decode(atLeast(Timeval.size));
    if (microseconds < 0 || microseconds >= 1e6) fail(Errno.EDOM);
    options[timeout] = seconds < 0 ? 0 : seconds * 1000 + microseconds / 1000 || undefined;
  } else if (level === SOL_SOCKET && number === SO_LINGER) {
    const { isOn, seconds } = Linger.decode(atLeast(Linger.size));
    Object.assign(options, { SO_LINGER: Number(isOn !== 0), lingerSeconds: seconds });
  } else {
    if (!hasLevel(kind, level)) fail(kind.family === Family.AF_UNIX ? Errno.EOPNOTSUPP : Errno.ENOPROTOOPT);
    const name = findOption(level, number);
    const isByte = level === IPPROTO_IP && bytes.length > 0 && bytes.length < Int.size;
    options[name] = INTEGER_OPTIONS[name].accept(isByte ? bytes[0] : Int.decode(atLeast(Int.size)).value);
    socket.changed.emit();
  }
}

function hasLevel({ family, protocol }: SocketKind, level: number): boolean {
  if (level === SOL_SOCKET) return true;
  if (family !== Family.AF_INET && family !== Family.AF_INET6) return false;
  return level === IPPROTO_IP || level === protocol || (level === IPPROTO_IPV6 && family === Family.AF_INET6);
}

function findOption(level: number, number: number): IntegerName {
  const found = Object.entries(INTEGER_OPTIONS).find(
    ([, option]) => option.level === level && option.number === number,
  );
  return (found?.[0] as IntegerName | undefined) ?? fail(Errno.ENOPROTOOPT);
}
