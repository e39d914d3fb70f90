import type { Task } from '../process/task.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import type { OpenFile } from '../vfs/open-file.js';

/** `struct ucred` */
export interface PeerCredentials {
  readonly pid: number;
  readonly uid: number;
  readonly gid: number;
}

/** What travels beside the data, and is given or taken as control messages. */
export interface Ancillary {
  readonly files?: readonly OpenFile[];
  readonly credentials?: PeerCredentials;
  readonly hopLimit?: number;
  readonly trafficClass?: number;
  /** The IP address that a datagram was sent to. */
  readonly destination?: string;
  /** In milliseconds since 1970. */
  readonly arrivalTime?: number;
}

/** One send in progress. It keeps its own references to `ancillary.files`. */
export interface Outgoing {
  readonly buffer: IoBuffer;
  readonly flags: number;
  readonly task: Task;
  /** A `struct sockaddr`, as the caller gave it. */
  readonly to?: Uint8Array;
  readonly ancillary?: Ancillary;
}

/** One receive in progress. The socket fills in what the caller did not give. */
export interface Incoming {
  readonly buffer: IoBuffer;
  readonly flags: number;
  from?: Uint8Array;
  /** The caller gets a reference to each of its files. */
  ancillary?: Ancillary;
  /** Of a record, which may be more than the buffer took. */
  wholeLength?: number;
}

/** What one send has left in a socket's queue. */
export interface Packet {
  bytes: Uint8Array;
  ancillary: Ancillary;
  readonly from?: Uint8Array;
  /** The one byte that was sent with MSG_OOB. */
  isUrgent?: boolean;
}

/** Who a message says it is from, unless the sender says otherwise. */
export function senderOf({ process, credentials }: Task): PeerCredentials {
  return { pid: process.pid, uid: credentials.uid, gid: credentials.gid };
}

/** What SO_PEERCRED tells. */
export function peerOf({ process, credentials }: Task): PeerCredentials {
  return { pid: process.pid, uid: credentials.euid, gid: credentials.egid };
}
