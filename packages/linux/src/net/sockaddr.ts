import { Errno, fail } from '@emu390/core';

export const FAMILY_LENGTH = 2;

/** The `sa_family` of a `struct sockaddr`. Fails with EINVAL if it is too short to have one. */
export function familyOf(address: Uint8Array): number {
  return address.length < FAMILY_LENGTH ? fail(Errno.EINVAL) : (address[0] << 8) | address[1];
}
