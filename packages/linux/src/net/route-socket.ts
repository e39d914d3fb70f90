import { Errno, fail } from '@emu390/core';
import { fromByteString } from '../abi/byte-string.js';
import { field, struct } from '../abi/struct.js';
import type { Task } from '../process/task.js';
import { WRITABLE } from '../vfs/open-file.js';
import { Family, LOOPBACK } from './constants.js';
import { bytesOf, LOOPBACK_IPV4, LOOPBACK_IPV6 } from './inet/ip-address.js';
import type { Incoming, Outgoing } from './message.js';
import { Int } from './options.js';
import { familyOf } from './sockaddr.js';
import { Socket, type SocketName } from './socket.js';

const SockaddrNl = struct({ family: field.u16, padding: field.u16, port: field.u32, groups: field.u32 });
const Header = struct({ length: field.u32, type: field.u16, flags: field.u16, sequence: field.u32, port: field.u32 });
const AttributeHeader = struct({ length: field.u16, type: field.u16 });
const LinkInfo = struct({ family: field.u8, type: field.u16, index: field.i32, flags: field.u32, change: field.u32 });
const AddressInfo = struct({ family: field.u8, prefix: field.u8, flags: field.u8, scope: field.u8, index: field.u32 });

const Type = { ERROR: 2, DONE: 3, NEWLINK: 16, GETLINK: 18, NEWADDR: 20, GETADDR: 22, GETROUTE: 26 } as const;
const LinkAttribute = { ADDRESS: 1, BROADCAST: 2, NAME: 3, MTU: 4 } as const;
const AddressAttribute = { ADDRESS: 1, LOCAL: 2, LABEL: 3 } as const;
const NLM_F_MULTI = 0x2;
const NLM_F_DUMP = 0x300;
const IFA_F_PERMANENT = 0x80;
const RT_SCOPE_HOST = 254;
const HARDWARE_ADDRESS_LENGTH = 6;
const ALIGNMENT = 4;

type Reply = readonly [type: number, payload: readonly number[]];

class RouteName implements SocketName {
  port = 0;

  get address(): Uint8Array {
    return SockaddrNl.encode({ family: Family.AF_NETLINK, port: this.port });
  }

  bind(address: Uint8Array, task: Task): void {
    if (address.length < SockaddrNl.size || familyOf(address) !== Family.AF_NETLINK) fail(Errno.EINVAL);
    this.port ||= SockaddrNl.decode(address).port || task.process.pid;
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
    this.name.bind(address, task);
  }

  send({ buffer, task }: Outgoing): void {
    if (buffer.length > this.options.SO_SNDBUF) fail(Errno.EMSGSIZE);
    if (this.queue.cost >= this.options.SO_RCVBUF) fail(Errno.ENOBUFS);
    this.name.port ||= task.process.pid;
    const request = buffer.take();
    if (request.length < Header.size) return;
    const { sequence } = Header.decode(request);
    for (const [type, payload] of answer(request)) {
      const flags = type === Type.ERROR ? 0 : NLM_F_MULTI;
      const header = Header.encode({
        length: Header.size + payload.length,
        type,
        flags,
        sequence,
        port: this.name.port,
      });
      const bytes = Uint8Array.from([...header, ...payload]);
      this.queue.reserve(bytes.length);
      this.queue.push({ bytes, ancillary: {}, from: this.peerAddress });
    }
    this.changed.emit();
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
}

function answer(request: Uint8Array): Reply[] {
  const { type, flags } = Header.decode(request);
  const done: Reply = [Type.DONE, int(0)];
  if (flags & NLM_F_DUMP) {
    if (type === Type.GETLINK) return [describeLink(), done];
    if (type === Type.GETADDR) return [...describeAddresses(request[Header.size]), done];
    if (type === Type.GETROUTE) return [done];
  }
  return [[Type.ERROR, [...int(-Errno.EOPNOTSUPP), ...request.subarray(0, Header.size)]]];
}

function describeLink(): Reply {
  const { index, flags, hardwareType, mtu } = LOOPBACK;
  const noAddress = new Uint8Array(HARDWARE_ADDRESS_LENGTH);
  const payload = [
    ...LinkInfo.encode({ type: hardwareType, index, flags }),
    ...attribute(LinkAttribute.NAME, interfaceName()),
    ...attribute(LinkAttribute.MTU, int(mtu)),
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
