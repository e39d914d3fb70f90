import { Errno, fail, type GuestMemory } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { Family, LOOPBACK } from './constants.js';
import { formatEndpoint, LOOPBACK_IPV4 } from './inet/ip-address.js';
import { Int } from './options.js';

const InterfaceRequest = struct({ name: field.text(16), value: field.bytes(24) });
const InterfaceList = struct({ length: field.i32, address: field.u64 });
const Short = struct({ value: field.u16 });

const Request = {
  SIOCGIFNAME: 0x8910,
  SIOCGIFCONF: 0x8912,
  SIOCGIFFLAGS: 0x8913,
  SIOCSIFFLAGS: 0x8914,
  SIOCGIFADDR: 0x8915,
  SIOCGIFDSTADDR: 0x8917,
  SIOCGIFBRDADDR: 0x8919,
  SIOCGIFNETMASK: 0x891b,
  SIOCGIFMETRIC: 0x891d,
  SIOCGIFMTU: 0x8921,
  SIOCGIFHWADDR: 0x8927,
  SIOCGIFINDEX: 0x8933,
  SIOCGIFTXQLEN: 0x8942,
} as const;

/** IFF_LOOPBACK and IFF_RUNNING */
const UNSETTABLE_FLAGS = 0x48;

const loopbackAddress = (): Uint8Array => formatEndpoint(Family.AF_INET, { ip: LOOPBACK_IPV4, port: 0 });

const PROPERTIES: Readonly<Record<number, (() => Uint8Array) | undefined>> = {
  [Request.SIOCGIFFLAGS]: () => Short.encode({ value: LOOPBACK.flags }),
  [Request.SIOCGIFADDR]: loopbackAddress,
  [Request.SIOCGIFNETMASK]: () => Uint8Array.of(0, Family.AF_INET, 0, 0, 255),
  [Request.SIOCGIFDSTADDR]: loopbackAddress,
  [Request.SIOCGIFBRDADDR]: () => Uint8Array.of(0, Family.AF_INET),
  [Request.SIOCGIFMETRIC]: () => Int.encode({ value: 0 }),
  [Request.SIOCGIFTXQLEN]: () => Int.encode({ value: LOOPBACK.queueLength }),
  [Request.SIOCGIFMTU]: () => Int.encode({ value: LOOPBACK.mtu }),
  [Request.SIOCGIFHWADDR]: () => Short.encode({ value: LOOPBACK.hardwareType }),
  [Request.SIOCGIFINDEX]: () => Int.encode({ value: LOOPBACK.index }),
};

/** The questions about network interfaces that any socket answers. */
export function interfaceIoctl(request: number, argument: number, memory: GuestMemory): void {
  const { name } = LOOPBACK;
  if (request === Request.SIOCGIFCONF) {
    const { length, address } = InterfaceList.read(memory, argument);
    const fits = address !== 0 && length >= InterfaceRequest.size;
    if (fits) InterfaceRequest.write(memory, address, { name, value: loopbackAddress() });
    memory.writeU32(argument, fits || address === 0 ? InterfaceRequest.size : 0);
  } else if (request === Request.SIOCGIFNAME) {
    const { value } = InterfaceRequest.read(memory, argument);
    if (Int.decode(value).value !== LOOPBACK.index) fail(Errno.ENODEV);
    InterfaceRequest.write(memory, argument, { name, value });
  } else if (request === Request.SIOCSIFFLAGS) {
    // Sandboxes and test suites bring the loopback up as they start. It cannot be changed.
    const wanted = InterfaceRequest.read(memory, argument);
    if (wanted.name !== name) fail(Errno.ENODEV);
    if ((Short.decode(wanted.value).value | UNSETTABLE_FLAGS) !== (LOOPBACK.flags & 0xffff)) fail(Errno.EPERM);
  } else {
    const property = PROPERTIES[request] ?? fail(Errno.ENOTTY);
    if (InterfaceRequest.read(memory, argument).name !== name) fail(Errno.ENODEV);
    InterfaceRequest.write(memory, argument, { name, value: property() });
  }
}
