import { type ByteString, fromByteString } from '../abi/byte-string.js';
import { orElse } from '../failures.js';
import { type SyntheticNode, syntheticDirectory, syntheticFile } from '../fs/synthetic/nodes.js';
import { Family, LOOPBACK, Protocol } from '../net/constants.js';
import { bytesOf, parseEndpoint, wildcardOf } from '../net/inet/ip-address.js';
import { TcpSocket } from '../net/inet/tcp-socket.js';
import type { Network } from '../net/network.js';
import type { Socket } from '../net/socket.js';
import type { SocketFile } from '../net/socket-file.js';
import { UnixName } from '../net/unix/unix-name.js';
import { hexDigits, joinLines } from './memory-maps.js';

const UdpState = { connected: 1, unconnected: 7 } as const;
const UnixState = { unconnected: 1, connected: 3 } as const;
const ACCEPTS_CONNECTIONS = 0x10000;
const NO_ADDRESS = '0'.repeat(16);

const digits = (value: number, width: number): string => hexDigits(value, width).toUpperCase();
const peerOf = (socket: Socket): Uint8Array | undefined => orElse(undefined, () => socket.peerAddress);

/** The listings of /proc/net, for the sockets that have a descriptor. */
export function networkDirectory(network: Network): SyntheticNode {
  const file = (lines: () => ByteString[]): SyntheticNode => syntheticFile(() => fromByteString(joinLines(lines())));
  const inet = (family: number, protocol: number): SyntheticNode => file(() => inetLines(network, family, protocol));
  return syntheticDirectory({
    dev: file(() => trafficLines(network)),
    if_inet6: file(() => [`${'1'.padStart(32, '0')} 01 80 10 80       lo`]),
    route: file(() => ['Iface\tDestination\tGateway \tFlags\tRefCnt\tUse\tMetric\tMask\t\tMTU\tWindow\tIRTT']),
    tcp: inet(Family.AF_INET, Protocol.IPPROTO_TCP),
    tcp6: inet(Family.AF_INET6, Protocol.IPPROTO_TCP),
    udp: inet(Family.AF_INET, Protocol.IPPROTO_UDP),
    udp6: inet(Family.AF_INET6, Protocol.IPPROTO_UDP),
    unix: file(() => unixLines(network)),
  });
}

function trafficLines({ traffic: { bytes, packets } }: Network): ByteString[] {
  const counts = `${String(bytes).padStart(8)} ${String(packets).padStart(7)}${'    0'.repeat(6)}`;
  return [
    'Inter-|   Receive                                                |  Transmit',
    ' face |bytes    packets errs drop fifo frame compressed multicast|bytes    packets errs drop fifo colls carrier compressed',
    `${LOOPBACK.name.padStart(6)}:${counts} ${counts}`,
  ];
}

/** /sys/class/net */
export function interfaceEntries({ traffic }: Network): Record<string, SyntheticNode> {
  const lines = (values: Record<string, string | number>): Record<string, SyntheticNode> =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, syntheticFile(() => `${value}\n`)]));
  const { name, index, mtu, hardwareType, queueLength } = LOOPBACK;
  const counts = Object.entries({ ...traffic, errors: 0, dropped: 0 });
  const statistics = ['rx', 'tx'].flatMap((way) => counts.map(([kind, count]) => [`${way}_${kind}`, count]));
  const noAddress = '00:00:00:00:00:00';
  const properties = {
    ...{ address: noAddress, broadcast: noAddress, addr_len: 6, ifindex: index, iflink: index, mtu },
    ...{ type: hardwareType, tx_queue_len: queueLength, flags: '0x9', carrier: 1, operstate: 'unknown' },
  };
  return {
    [name]: syntheticDirectory({
      ...lines(properties),
      statistics: syntheticDirectory(lines(Object.fromEntries(statistics))),
    }),
  };
}

function inetLines({ files }: Network, family: number, protocol: number): ByteString[] {
  const show = (address: Uint8Array | undefined): string => {
    const { ip, port } = address ? parseEndpoint(family, address) : { ip: wildcardOf(family), port: 0 };
    return `${Array.from(bytesOf(family, ip), (byte) => digits(byte, 2)).join('')}:${digits(port, 4)}`;
  };
  const isListed = ({ socket }: SocketFile): boolean => {
    if (socket.kind.family !== family || socket.kind.protocol !== protocol) return false;
    if (protocol === Protocol.IPPROTO_TCP) return socket.isListening || peerOf(socket) !== undefined;
    return parseEndpoint(family, socket.name.address).port !== 0;
  };
  const lines = [...files].filter(isListed).map(({ socket, inode }, index) => {
    const peer = peerOf(socket);
    const state = socket instanceof TcpSocket ? socket.state : peer ? UdpState.connected : UdpState.unconnected;
    const queues = `00000000:${digits(socket.isListening ? 0 : socket.bytesToRead, 8)}`;
    const ends = `${String(index).padStart(4)}: ${show(socket.name.address)} ${show(peer)} ${digits(state, 2)}`;
    const owner = `${String(inode.attributes.uid).padStart(5)}        0 ${inode.number}`;
    return `${ends} ${queues} 00:00000000 00000000 ${owner} 1 ${NO_ADDRESS}`;
  });
  const remote = family === Family.AF_INET ? 'rem_address' : 'remote_address';
  return [`  sl  local_address ${remote}   st tx_queue rx_queue tr tm->when retrnsmt   uid  timeout inode`, ...lines];
}

function unixLines({ files }: Network): ByteString[] {
  const lines = [...files].flatMap(({ socket, inode }) => {
    if (!(socket.name instanceof UnixName)) return [];
    const flags = digits(socket.isListening ? ACCEPTS_CONNECTIONS : 0, 8);
    const state = digits(peerOf(socket) ? UnixState.connected : UnixState.unconnected, 2);
    const path = socket.name.text && ` ${socket.name.text.replaceAll('\0', '@')}`;
    const number = String(inode.number).padStart(5);
    return [`${NO_ADDRESS}: 00000002 00000000 ${flags} ${digits(socket.kind.type, 4)} ${state} ${number}${path}`];
  });
  return ['Num       RefCount Protocol Flags    Type St Inode Path', ...lines];
}
