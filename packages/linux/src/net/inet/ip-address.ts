import { Errno, fail } from '@emu390/core';
import { type ByteString, fromByteString, toByteString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { Family } from '../constants.js';
import { familyOf } from '../sockaddr.js';

/** Sixteen bytes. An IPv4 address is kept in its IPv4-mapped form, so both families share one set of ports. */
export type IpAddress = ByteString;

export interface Endpoint {
  readonly ip: IpAddress;
  readonly port: number;
}

const IPV4_PREFIX = `${'\0'.repeat(10)}\xff\xff`;
export const ANY_IPV4: IpAddress = `${IPV4_PREFIX}\0\0\0\0`;
export const ANY_IPV6: IpAddress = '\0'.repeat(16);
export const LOOPBACK_IPV4: IpAddress = `${IPV4_PREFIX}\x7f\0\0\x01`;
export const LOOPBACK_IPV6: IpAddress = `${'\0'.repeat(15)}\x01`;

const SockaddrIn = struct({ family: field.u16, port: field.u16, ip: field.bytes(4), padding: field.bytes(8) });
const SockaddrIn6 = struct({ family: field.u16, port: field.u16, flow: field.u32, ip: field.bytes(16) });
/** `sin6_scope_id`, which a caller may leave out and the loopback has no use for. */
const SCOPE_LENGTH = 4;

export const isIpv4 = (ip: IpAddress): boolean => ip.startsWith(IPV4_PREFIX);
export const isWildcard = (ip: IpAddress): boolean => ip === ANY_IPV4 || ip === ANY_IPV6;
export const wildcardOf = (family: number): IpAddress => (family === Family.AF_INET ? ANY_IPV4 : ANY_IPV6);
export const loopbackFor = (ip: IpAddress): IpAddress => (isIpv4(ip) ? LOOPBACK_IPV4 : LOOPBACK_IPV6);

/** 127.0.0.0/8 and ::1 are all the addresses that there are. */
export const isLocal = (ip: IpAddress): boolean => ip === LOOPBACK_IPV6 || ip.startsWith(`${IPV4_PREFIX}\x7f`);

/** Four bytes for AF_INET, sixteen for AF_INET6. */
export function bytesOf(family: number, ip: IpAddress): Uint8Array {
  return fromByteString(family === Family.AF_INET ? ip.slice(IPV4_PREFIX.length) : ip);
}

export function parseEndpoint(family: number, address: Uint8Array): Endpoint {
  const layout = family === Family.AF_INET ? SockaddrIn : SockaddrIn6;
  if (address.length < layout.size) fail(Errno.EINVAL);
  if (familyOf(address) !== family) fail(Errno.EAFNOSUPPORT);
  const { ip, port } = layout.decode(address);
  return { ip: (family === Family.AF_INET ? IPV4_PREFIX : '') + toByteString(ip), port };
}

export function formatEndpoint(family: number, { ip, port }: Endpoint): Uint8Array {
  const members = { family, port, ip: bytesOf(family, ip) };
  if (family === Family.AF_INET) return SockaddrIn.encode(members);
  const address = new Uint8Array(SockaddrIn6.size + SCOPE_LENGTH);
  address.set(SockaddrIn6.encode(members));
  return address;
}
