import { Errno, fail } from '@emu390/core';
import { fromByteString, toByteString } from '../abi/byte-string.js';
import { field, struct } from '../abi/struct.js';
import type { Task } from '../process/task.js';
import { WRITABLE } from '../vfs/open-file.js';
import { Family, LOOPBACK } from './constants.js';
import { bytesOf, LOOPBACK_IPV4, LOOPBACK_IPV6 } from './inet/ip-address.js';
import type { Incoming, Outgoing } from './message.js';
import { DEFAULT_BUFFER, Int } from './options.js';
import { familyOf } from './sockaddr.js';
import { Socket, type SocketName } from './socket.js';

const SockaddrNl = struct({ family: field.u16, padding: field.u16, port: field.u32, groups: field.u32 });
const Header = struct({ length: field.u32, type: field.u16, flags: field.u16, sequence: field.u32, port: field.u32 });
const AttributeHeader = struct({ length: field.u16, type: field.u16 });
const LinkInfo = struct({ family: field.u8, type: field.u16, index: field.i32, flags: field.u32, change: field.u32 });
const AddressInfo = struct({ family: field.u8, prefix: field.u8, flags: field.u8, scope: field.u8, index: field.u32 });

const Type = {
  ERROR: 2,
  DONE: 3,
  NEWLINK: 16,
  GETLINK: 18,
  NEWADDR: 20,
  GETADDR: 22,
  GETROUTE: 26,
  GETNEIGH: 30,
} as const;
const LinkAttribute = { ADDRESS: 1, BROADCAST: 2, NAME: 3, MTU: 4, QUEUE_LENGTH: 13 } as const;
const AddressAttribute = { ADDRESS: 1, LOCAL: 2, LABEL: 3 } as const;
const NLM_F_REQUEST = 0x1;
const NLM_F_MULTI = 0x2;
const NLM_F_ACK = 0x4;
const NLM_F_CAPPED = 0x100;
const NLM_F_DUMP = 0x300;
const IFA_F_PERMANENT = 0x80;
const RT_SCOPE_HOST = 254;
const HARDWARE_ADDRESS_LENGTH = 6;
const ALIGNMENT = 4;
const GROUP_COUNT = 36;

const aligned = (length: number): number => Math.ceil(length / ALIGNMENT) * ALIGNMENT;

type Reply = readonly [type: number, payload: readonly number[], flags?: number];

class RouteName implements SocketName {
  port = 0;
  /** The first 32 that it has joined. The interface never changes, so there is never any news for them. */
  private groups = 0;

  get address(): Uint8Array {
    return SockaddrNl.encode({ family: Family.AF_NETLINK, port: this.port, groups: this.groups });
  }

  bind(address: Uint8Array, task: Task): void {
    if (address.length < SockaddrNl.size || familyOf(address) !== Family.AF_NETLINK) fail(Errno.EINVAL);
    this.port ||= SockaddrNl.decode(address).port || task.process.pid;
    this.groups = SockaddrNl.decode(address).groups;
  }

  setMembership(group: number, joins: boolean): void {
    if (group < 1 || group > GROUP_COUNT) fail(Errno.EINVAL);
    const bit = group <= 32 ? 1 << (group - 1) : 0;
    this.groups = joins ? this.groups | bit : this.groups & ~bit;
  }

  release(): void {}
}

/** As much of NETLINK_ROUTE as lists the interfaces and their addresses, for getifaddrs(3) and its like. */
export class RouteSocket extends Socket {
  readonly name = new RouteName();

  get peerAddress(): Uint8Array {
    return SockaddrNl.encode({ family: Family.AF_NETLINK });
  }

  get bytesToRead(): number {
    return fail(Errno.ENOTTY);
  }

  /** The kernel is the only peer that there can be. */
  connect(address: Uint8Array, task: Task): void {
    if (address.length < SockaddrNl.size) fail(Errno.EINVAL);
    if (SockaddrNl.decode(address).port !== 0) fail(Errno.ECONNREFUSED);
    if (this.name.port === 0) this.name.bind(address, task);
  }

  send({ buffer, task }: Outgoing): void {
    if (buffer.length > Math.min(this.options.SO_SNDBUF, 2 * DEFAULT_BUFFER)) fail(Errno.EMSGSIZE);
    if (this.queue.cost >= this.options.SO_RCVBUF) fail(Errno.ENOBUFS);
    this.name.port ||= task.process.pid;
    for (let rest = buffer.take(); rest.length >= Header.size; ) {
      const { length, sequence } = Header.decode(rest);
      if (length < Header.size || length > rest.length || this.queue.cost >= this.options.SO_RCVBUF) break;
      for (const reply of answer(rest.subarray(0, length), this.options.NETLINK_CAP_ACK !== 0))
        this.push(reply, sequence);
      rest = rest.subarray(aligned(length));
    }
  }

  receive(message: Incoming): void {
    if (!this.receiveRecord(message)) fail(Errno.EAGAIN);
  }

  override shutdown(): void {
    fail(Errno.EOPNOTSUPP);
  }

  override poll(): number {
    return super.poll() | WRITABLE;
  }

  /** Queues a message from the kernel. Fails with ENOMEM. */
  deliver(bytes: Uint8Array): void {
    this.queue.reserve(bytes.length);
    this.queue.push({ bytes, ancillary: {}, from: this.peerAddress });
    this.changed.emit();
  }

  private push([type, payload, flags]: Reply, sequence: number): void {
    const header = Header.encode({ length: Header.size + payload.length, type, flags, sequence, port: this.name.port });
    this.deliver(Uint8Array.from([...header, ...payload]));
  }
}

function answer(request: Uint8Array, capsErrors: boolean): Reply[] {
  const { type, flags } = Header.decode(request);
  const body = request.subarray(Header.size);
  const acknowledge = (error: number): Reply => {
    const isCapped = error === 0 || capsErrors;
    return [
      Type.ERROR,
      [...int(-error), ...(isCapped ? request.subarray(0, Header.size) : request)],
      isCapped ? NLM_F_CAPPED : 0,
    ];
  };
  const ifAsked = flags & NLM_F_ACK ? [acknowledge(0)] : [];
  if (!(flags & NLM_F_REQUEST) || type < Type.NEWLINK) return ifAsked;
  const listed = flags & NLM_F_DUMP ? list(type, body[0]) : undefined;
  if (listed) return [...listed, [Type.DONE, int(0)] as const].map(([kind, payload]) => [kind, payload, NLM_F_MULTI]);
  const error = type === Type.GETLINK ? checkLink(body) : Errno.EOPNOTSUPP;
  return error ? [acknowledge(error)] : [describeLink(), ...ifAsked];
}

/** The loopback has no neighbours, and its routes are not in the main table. */
function list(type: number, family: number | undefined): Reply[] | undefined {
  if (type === Type.GETLINK) return [describeLink()];
  if (type === Type.GETADDR) return describeAddresses(family);
  return type === Type.GETROUTE || type === Type.GETNEIGH ? [] : undefined;
}

/** @returns The error of a request for one link, by its index or its name, or 0. */
function checkLink(body: Uint8Array): number {
  if (body.length < LinkInfo.size) return Errno.EINVAL;
  const { index } = LinkInfo.decode(body);
  if (index > 0) return index === LOOPBACK.index ? 0 : Errno.ENODEV;
  for (let rest = body.subarray(LinkInfo.size); rest.length >= AttributeHeader.size; ) {
    const { length, type } = AttributeHeader.decode(rest);
    if (length < AttributeHeader.size) break;
    const [text] = toByteString(rest.subarray(AttributeHeader.size, length)).split('\0', 1);
    if (type === LinkAttribute.NAME) return text === LOOPBACK.name ? 0 : Errno.ENODEV;
    rest = rest.subarray(aligned(length));
  }
  return Errno.EINVAL;
}

function describeLink(): Reply {
  const { index, flags, hardwareType, mtu } = LOOPBACK;
  const noAddress = new Uint8Array(HARDWARE_ADDRESS_LENGTH);
  const payload = [
    ...LinkInfo.encode({ type: hardwareType, index, flags }),
    ...attribute(LinkAttribute.NAME, interfaceName()),
    ...attribute(LinkAttribute.MTU, int(mtu)),
    ...attribute(LinkAttribute.QUEUE_LENGTH, int(LOOPBACK.queueLength)),
    ...attribute(LinkAttribute.ADDRESS, noAddress),
    ...attribute(LinkAttribute.BROADCAST, noAddress),
  ];
  return [Type.NEWLINK, payload];
}

function describeAddresses(wantedFamily: number | undefined): Reply[] {
  const addresses = [
    { family: Family.AF_INET, ip: LOOPBACK_IPV4, prefix: 8 },
    { family: Family.AF_INET6, ip: LOOPBACK_IPV6, prefix: 128 },
  ];
  return addresses
    .filter(({ family }) => !wantedFamily || family === wantedFamily)
    .map(({ family, ip, prefix }) => {
      const bytes = bytesOf(family, ip);
      const ipv4Only = [
        ...attribute(AddressAttribute.LOCAL, bytes),
        ...attribute(AddressAttribute.LABEL, interfaceName()),
      ];
      const payload = [
        ...AddressInfo.encode({ family, prefix, flags: IFA_F_PERMANENT, scope: RT_SCOPE_HOST, index: LOOPBACK.index }),
        ...attribute(AddressAttribute.ADDRESS, bytes),
        ...(family === Family.AF_INET ? ipv4Only : []),
      ];
      return [Type.NEWADDR, payload];
    });
}

const int = (value: number): number[] => [...Int.encode({ value })];
const interfaceName = (): Uint8Array => fromByteString(`${LOOPBACK.name}\0`);

function attribute(type: number, value: Uint8Array | readonly number[]): number[] {
  const padding = new Uint8Array(-value.length & (ALIGNMENT - 1));
  return [...AttributeHeader.encode({ length: AttributeHeader.size + value.length, type }), ...value, ...padding];
}
