import { field, struct } from '../../abi/struct.js';
import { Family, LOOPBACK } from '../constants.js';
import type { TcpSocket } from './tcp-socket.js';

/** `struct tcp_info`. What is not named tells of losses, delays and segments, which a loopback does not have. */
const TcpInfo = struct({
  ...{ state: field.u8, recovery: field.bytes(7), retransmitTimeout: field.u32, acknowledgeTimeout: field.u32 },
  ...{ sendSegment: field.u32, receiveSegment: field.u32, unacknowledged: field.u32, acknowledged: field.u32 },
  ...{ lossesAndTimes: field.bytes(28), pathMtu: field.u32, thresholdsAndRoundTrip: field.bytes(16) },
  ...{ congestionWindow: field.u32, advertisedSegment: field.u32, reordering: field.bytes(32) },
  ...{ bytesAcknowledged: field.u64, bytesReceived: field.u64, segmentsAndRates: field.bytes(64) },
  ...{ bytesSent: field.u64, retransmitted: field.bytes(24) },
});

/** With the timestamp option. */
const HEADER_LENGTH = { ipv4: 53, ipv6: 72 } as const;
const INITIAL_WINDOW = 10;
const SHORTEST_RETRANSMIT_MICROSECONDS = 200_000;

/** TCP_INFO */
export function describeConnection(socket: TcpSocket): Uint8Array {
  const { state, bytesSent, bytesReceived, arrivalCounts } = socket;
  // For a listener these two members tell of its backlog.
  if (socket.isListening)
    return TcpInfo.encode({ state, unacknowledged: arrivalCounts.waiting, acknowledged: arrivalCounts.most });
  const segment = LOOPBACK.mtu - (socket.kind.family === Family.AF_INET ? HEADER_LENGTH.ipv4 : HEADER_LENGTH.ipv6);
  return TcpInfo.encode({
    ...{ state, retransmitTimeout: SHORTEST_RETRANSMIT_MICROSECONDS, congestionWindow: INITIAL_WINDOW },
    ...{ sendSegment: segment, receiveSegment: segment, advertisedSegment: segment, pathMtu: LOOPBACK.mtu },
    ...{ bytesSent, bytesAcknowledged: bytesSent, bytesReceived },
  });
}
