import { Errno, fail } from '@emu390/core';
import { fromByteString, toByteString } from '../abi/byte-string.js';
import { field, struct } from '../abi/struct.js';
import { Timeval, toTimeval } from '../abi/time.js';
import type { Task } from '../process/task.js';
import { Family, LOOPBACK, Protocol, SOL_NETLINK, SOL_SOCKET, Timestamp } from './constants.js';
import { describeConnection } from './inet/tcp-info.js';
import type { TcpSocket } from './inet/tcp-socket.js';
import { INTEGER_OPTIONS, Int, type IntegerName, Ucred } from './options.js';
import type { RouteSocket } from './route-socket.js';
import type { Socket, SocketKind } from './socket.js';

const { IPPROTO_IP, IPPROTO_TCP, IPPROTO_UDP, IPPROTO_IPV6, IPPROTO_UDPLITE } = Protocol;
const Linger = struct({ isOn: field.i32, seconds: field.i32 });
const NO_PEER = { pid: 0, uid: -1, gid: -1 };
/** Both are only names here, since nothing on a loopback is ever congested. The first is the default. */
const CONGESTION_CONTROLS = ['cubic', 'reno'];
const NAME_LENGTH = 16;
const LONGEST_IPV4_PACKET = 65535;

/** An option that is more than a kept integer. What it leaves out fails with ENOPROTOOPT. */
interface Accessor {
  get?(socket: Socket): Uint8Array;
  set?(socket: Socket, bytes: Uint8Array, task: Task): void;
}

const atLeast = (length: number, bytes: Uint8Array): Uint8Array => (bytes.length < length ? fail(Errno.EINVAL) : bytes);
const integerIn = (bytes: Uint8Array): number => Int.decode(atLeast(Int.size, bytes)).value;
const nameIn = (bytes: Uint8Array): string => toByteString(bytes.subarray(0, NAME_LENGTH - 1)).split('\0', 1)[0];
const fact = (read: (socket: Socket) => number): Accessor => ({ get: (socket) => Int.encode({ value: read(socket) }) });

const timeout = (name: 'receiveTimeout' | 'sendTimeout'): Accessor => ({
  get: ({ options }) => Timeval.encode(toTimeval(options[name] ?? 0)),
  set({ options }, bytes) {
    const { seconds, microseconds } = Timeval.decode(atLeast(Timeval.size, bytes));
    if (microseconds < 0 || microseconds >= 1e6) fail(Errno.EDOM);
    options[name] = seconds < 0 ? 0 : seconds * 1000 + microseconds / 1000 || undefined;
  },
});

const timestamp = (type: number): Accessor => ({
  ...fact(({ options }) => Number(options.timestampType === type)),
  set({ options }, bytes) {
    options.timestampType = integerIn(bytes) ? type : undefined;
  },
});

/** An administrator may pass the usual limit. What is queued still counts against the machine's memory. */
const forcedBuffer = (name: 'SO_SNDBUF' | 'SO_RCVBUF'): Accessor => ({
  set({ options }, bytes, task) {
    const wanted = integerIn(bytes);
    if (!task.hasCapability('CAP_NET_ADMIN')) fail(Errno.EPERM);
    options[name] = Math.max(2 * Math.min(wanted, 2 ** 29), INTEGER_OPTIONS[name].accept(0));
  },
});

/** Only a connected socket has a path. */
const pathMtu = (mtu: number): Accessor => fact((socket) => socket.peerAddress && mtu);

const membership = (joins: boolean): Accessor => ({
  set: (socket, bytes) => (socket as RouteSocket).name.setMembership(integerIn(bytes), joins),
});

const ACCESSORS: readonly (readonly [name: string, level: number, number: number, accessor: Accessor])[] = [
  ['SO_TYPE', SOL_SOCKET, 3, fact(({ kind }) => kind.type)],
  ['SO_ERROR', SOL_SOCKET, 4, fact((socket) => socket.takeError())],
  ['SO_ACCEPTCONN', SOL_SOCKET, 30, fact(({ isListening }) => Number(isListening))],
  ['SO_PROTOCOL', SOL_SOCKET, 38, fact(({ kind }) => kind.protocol)],
  ['SO_DOMAIN', SOL_SOCKET, 39, fact(({ kind }) => kind.family)],
  ['SO_PEERCRED', SOL_SOCKET, 17, { get: ({ peerCredentials }) => Ucred.encode(peerCredentials ?? NO_PEER) }],
  ['SO_RCVTIMEO', SOL_SOCKET, 20, timeout('receiveTimeout')],
  ['SO_SNDTIMEO', SOL_SOCKET, 21, timeout('sendTimeout')],
  ['SO_RCVTIMEO_NEW', SOL_SOCKET, 66, timeout('receiveTimeout')],
  ['SO_SNDTIMEO_NEW', SOL_SOCKET, 67, timeout('sendTimeout')],
  ['SO_SNDBUFFORCE', SOL_SOCKET, 32, forcedBuffer('SO_SNDBUF')],
  ['SO_RCVBUFFORCE', SOL_SOCKET, 33, forcedBuffer('SO_RCVBUF')],
  ...Object.entries(Timestamp).map(([name, number]) => [name, SOL_SOCKET, number, timestamp(number)] as const),
  [
    'SO_LINGER',
    SOL_SOCKET,
    13,
    {
      get: ({ options }) => Linger.encode({ isOn: options.SO_LINGER, seconds: options.lingerSeconds }),
      set({ options }, bytes) {
        const { isOn, seconds } = Linger.decode(atLeast(Linger.size, bytes));
        Object.assign(options, { SO_LINGER: Number(isOn !== 0), lingerSeconds: seconds });
      },
    },
  ],
  [
    'SO_BINDTODEVICE',
    SOL_SOCKET,
    25,
    {
      get: ({ options }) => fromByteString(options.SO_BINDTOIFINDEX ? `${LOOPBACK.name}\0` : ''),
      set({ options }, bytes) {
        const name = nameIn(bytes);
        options.SO_BINDTOIFINDEX = name === '' ? 0 : name === LOOPBACK.name ? LOOPBACK.index : fail(Errno.ENODEV);
      },
    },
  ],
  [
    'IP_OPTIONS',
    IPPROTO_IP,
    4,
    {
      get: () => new Uint8Array(0),
      set: (_, bytes) => (bytes.length === 0 ? undefined : fail(Errno.ENOPROTOOPT)),
    },
  ],
  ['IP_MTU', IPPROTO_IP, 14, pathMtu(LONGEST_IPV4_PACKET)],
  ['IPV6_MTU', IPPROTO_IPV6, 24, pathMtu(LOOPBACK.mtu)],
  ['TCP_INFO', IPPROTO_TCP, 11, { get: (socket) => describeConnection(socket as TcpSocket) }],
  [
    'TCP_CONGESTION',
    IPPROTO_TCP,
    13,
    {
      get: ({ options }) =>
        fromByteString((options.TCP_CONGESTION ?? CONGESTION_CONTROLS[0]).padEnd(NAME_LENGTH, '\0')),
      set({ options }, bytes) {
        const name = nameIn(atLeast(1, bytes));
        options.TCP_CONGESTION = CONGESTION_CONTROLS.includes(name) ? name : fail(Errno.ENOENT);
      },
    },
  ],
  ['NETLINK_ADD_MEMBERSHIP', SOL_NETLINK, 1, membership(true)],
  ['NETLINK_DROP_MEMBERSHIP', SOL_NETLINK, 2, membership(false)],
];

const keptInteger = (name: IntegerName): Accessor => ({
  ...fact(({ options }) => options[name]),
  set({ options }, bytes, task) {
    const { level, accept } = INTEGER_OPTIONS[name];
    const value = level === IPPROTO_IP && bytes.length > 0 && bytes.length < Int.size ? bytes[0] : integerIn(bytes);
    if (name === 'SO_MARK' && !task.hasCapability('CAP_NET_ADMIN')) fail(Errno.EPERM);
    options[name] = accept(value);
  },
});

function findAccessor(level: number, number: number): Accessor {
  const kept = Object.entries(INTEGER_OPTIONS).find(([, option]) => option.level === level && option.number === number);
  if (kept) return keptInteger(kept[0] as IntegerName);
  return ACCESSORS.find((row) => row[1] === level && row[2] === number)?.[3] ?? {};
}

function hasLevel({ family, protocol }: SocketKind, level: number): boolean {
  if (level === SOL_SOCKET) return true;
  if (family === Family.AF_UNIX) return false;
  if (family === Family.AF_NETLINK) return level === SOL_NETLINK;
  if (level === IPPROTO_UDP && protocol === IPPROTO_UDPLITE) return true;
  return level === IPPROTO_IP || level === protocol || (level === IPPROTO_IPV6 && family === Family.AF_INET6);
}

/** getsockopt(2), before the value is cut to the caller's room. */
export function getOption(socket: Socket, level: number, number: number): Uint8Array {
  const { kind } = socket;
  if (!hasLevel(kind, level)) fail(kind.family === Family.AF_NETLINK ? Errno.ENOPROTOOPT : Errno.EOPNOTSUPP);
  return findAccessor(level, number).get?.(socket) ?? fail(Errno.ENOPROTOOPT);
}

export function setOption(socket: Socket, level: number, number: number, bytes: Uint8Array, task: Task): void {
  const { kind } = socket;
  if (!hasLevel(kind, level)) fail(kind.family === Family.AF_UNIX ? Errno.EOPNOTSUPP : Errno.ENOPROTOOPT);
  const { set = fail(Errno.ENOPROTOOPT) } = findAccessor(level, number);
  set(socket, bytes, task);
  socket.optionsChanged(task);
}
