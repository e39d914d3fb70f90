import { Errno, fail } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { Timespec, Timeval, toTimespec, toTimeval } from '../abi/time.js';
import { orElse } from '../failures.js';
import type { Task } from '../process/task.js';
import { Family, LOOPBACK, Protocol, SOL_SOCKET, Timestamp } from './constants.js';
import { bytesOf, isIpv4 } from './inet/ip-address.js';
import type { Ancillary, PeerCredentials } from './message.js';
import { Int, Ucred } from './options.js';
import type { Socket } from './socket.js';

const Header = struct({ length: field.u64, level: field.i32, type: field.i32 });
const Ipv4PacketInfo = struct({ index: field.i32, local: field.bytes(4), destination: field.bytes(4) });
const Ipv6PacketInfo = struct({ destination: field.bytes(16), index: field.u32 });

const { IPPROTO_IP, IPPROTO_IPV6 } = Protocol;
const Type = {
  SCM_RIGHTS: 1,
  SCM_CREDENTIALS: 2,
  IP_TOS: 1,
  IP_TTL: 2,
  IP_PKTINFO: 8,
  IPV6_PKTINFO: 50,
  IPV6_HOPLIMIT: 52,
  IPV6_TCLASS: 67,
} as const;
/** `net.core.optmem_max` */
export const MAX_CONTROL_LENGTH = 20480;
const MAX_FILES = 253;

/** `struct cmsghdr` and its data. */
interface ControlMessage {
  readonly level: number;
  readonly type: number;
  readonly data: Uint8Array;
}

const aligned = (length: number): number => Math.ceil(length / Header.alignment) * Header.alignment;

/** What sendmsg(2) was given. The files are not retained. */
export function parseControl(bytes: Uint8Array, { kind }: Socket, task: Task): Ancillary {
  let ancillary: Ancillary = {};
  for (let offset = 0; offset + Header.size <= bytes.length; ) {
    const { length, level, type } = Header.decode(bytes, offset);
    if (length < Header.size || length > bytes.length - offset) fail(Errno.EINVAL);
    const message = { level, type, data: bytes.subarray(offset + Header.size, offset + length) };
    const added = kind.family === Family.AF_UNIX ? parseUnix(message, ancillary, task) : parseInet(message);
    ancillary = { ...ancillary, ...added };
    offset += aligned(length);
  }
  return ancillary;
}

function parseUnix({ level, type, data }: ControlMessage, { files = [] }: Ancillary, task: Task): Ancillary {
  if (level !== SOL_SOCKET) return {};
  if (type === Type.SCM_CREDENTIALS && data.length === Ucred.size)
    return { credentials: vouched(Ucred.decode(data), task) };
  const count = Math.floor(data.length / Int.size);
  if (type !== Type.SCM_RIGHTS || files.length + count > MAX_FILES) fail(Errno.EINVAL);
  const added = Array.from({ length: count }, (_, index) =>
    task.files.getAny(Int.decode(data, index * Int.size).value),
  );
  return { files: [...files, ...added] };
}

/** Only a privileged sender may claim to be somebody else. */
function vouched(claimed: PeerCredentials, task: Task): PeerCredentials {
  const { uid, euid, suid, gid, egid, sgid } = task.credentials;
  const isAllowed =
    (claimed.pid === task.process.pid || task.hasCapability('CAP_SYS_ADMIN')) &&
    ([uid, euid, suid].includes(claimed.uid) || task.hasCapability('CAP_SETUID')) &&
    ([gid, egid, sgid].includes(claimed.gid) || task.hasCapability('CAP_SETGID'));
  if (!isAllowed) fail(Errno.EPERM);
  return task.kernel.tasks.task(claimed.pid) ? claimed : fail(Errno.ESRCH);
}

function parseInet({ level, type, data }: ControlMessage): Ancillary {
  const is = (ipv4Type: number, ipv6Type: number): boolean => type === (level === IPPROTO_IP ? ipv4Type : ipv6Type);
  const byte = (): number | undefined => {
    const { value } = data.length === Int.size ? Int.decode(data) : { value: data.length === 1 ? data[0] : Number.NaN };
    if (value === -1) return undefined;
    return value >= 0 && value <= 255 ? value : fail(Errno.EINVAL);
  };
  if (level !== IPPROTO_IP && level !== IPPROTO_IPV6) return {};
  if (is(Type.IP_TTL, Type.IPV6_HOPLIMIT)) return { hopLimit: byte() };
  if (is(Type.IP_TOS, Type.IPV6_TCLASS)) return { trafficClass: byte() };
  // There is but one interface to choose.
  return is(Type.IP_PKTINFO, Type.IPV6_PKTINFO) ? {} : fail(Errno.EINVAL);
}

/** Fills the control buffer of one recvmsg(2). */
export class ControlWriter {
  length = 0;
  isTruncated = false;

  constructor(
    private readonly task: Task,
    private readonly address: number,
    private readonly capacity: number,
  ) {}

  /** Writes what the socket's options ask for, and gives the task descriptors for as many of the files as fit. */
  write(ancillary: Ancillary, { options }: Socket, closeOnExec: boolean): void {
    const { credentials, files = [], destination, arrivalTime, hopLimit = 0, trafficClass = 0 } = ancillary;
    const { index } = LOOPBACK;
    const int = (value: number): Uint8Array => Int.encode({ value });
    const { timestampType } = options;
    if (timestampType && arrivalTime !== undefined) {
      const isCoarse = timestampType === Timestamp.SO_TIMESTAMP || timestampType === Timestamp.SO_TIMESTAMP_NEW;
      const time = isCoarse ? Timeval.encode(toTimeval(arrivalTime)) : Timespec.encode(toTimespec(arrivalTime));
      this.put(SOL_SOCKET, timestampType, time);
    }
    if (credentials && options.SO_PASSCRED) this.put(SOL_SOCKET, Type.SCM_CREDENTIALS, Ucred.encode(credentials));
    if (files.length > 0) this.putFiles(files, closeOnExec);
    if (destination === undefined) return;
    if (options.IPV6_RECVPKTINFO) {
      const info = Ipv6PacketInfo.encode({ destination: bytesOf(Family.AF_INET6, destination), index });
      this.put(IPPROTO_IPV6, Type.IPV6_PKTINFO, info);
    }
    if (isIpv4(destination)) {
      const ip = bytesOf(Family.AF_INET, destination);
      if (options.IP_PKTINFO)
        this.put(IPPROTO_IP, Type.IP_PKTINFO, Ipv4PacketInfo.encode({ index, local: ip, destination: ip }));
      if (options.IP_RECVTTL) this.put(IPPROTO_IP, Type.IP_TTL, int(hopLimit));
      if (options.IP_RECVTOS) this.put(IPPROTO_IP, Type.IP_TOS, Uint8Array.of(trafficClass));
    } else {
      if (options.IPV6_RECVHOPLIMIT) this.put(IPPROTO_IPV6, Type.IPV6_HOPLIMIT, int(hopLimit));
      if (options.IPV6_RECVTCLASS) this.put(IPPROTO_IPV6, Type.IPV6_TCLASS, int(trafficClass));
    }
  }

  private get room(): number {
    return this.address === 0 ? 0 : this.capacity - this.length;
  }

  private putFiles(files: NonNullable<Ancillary['files']>, closeOnExec: boolean): void {
    const { task } = this;
    const fitting = Math.min(files.length, Math.floor((this.room - Header.size) / Int.size));
    const data: number[] = [];
    if (fitting > 0) task.memory.check(this.address + this.length, Header.size + fitting * Int.size, 'write');
    for (const file of files.slice(0, Math.max(fitting, 0))) {
      const descriptor = orElse(undefined, () => task.files.add(task, file.retain(), closeOnExec));
      if (descriptor === undefined) break;
      data.push(...Int.encode({ value: descriptor }));
    }
    if (data.length > 0) this.put(SOL_SOCKET, Type.SCM_RIGHTS, Uint8Array.from(data));
    this.isTruncated ||= data.length < files.length * Int.size;
  }

  private put(level: number, type: number, data: Uint8Array): void {
    const { room } = this;
    const whole = Header.size + data.length;
    this.isTruncated ||= room < whole;
    if (room < Header.size) return;
    const length = Math.min(whole, room);
    const start = this.address + this.length;
    Header.write(this.task.memory, start, { length, level, type });
    this.task.memory.write(start + Header.size, data, length - Header.size);
    this.length += Math.min(aligned(whole), room);
  }
}
