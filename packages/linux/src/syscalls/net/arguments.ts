import { Errno, fail, type GuestMemory } from '@emu390/core';
import { toByteString } from '../../abi/byte-string.js';
import { Family, MAX_ADDRESS_LENGTH, MessageFlag, SocketType } from '../../net/constants.js';
import { inheritedSocketOf } from '../../net/inherited-socket.js';
import { SocketFile } from '../../net/socket-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { fileArgument } from '../files/arguments.js';
import { type ArgKind, arg, argKind, formatChoice, formatFlags, quote } from '../framework/index.js';

export const SocketFlag = { SOCK_NONBLOCK: OpenFlag.O_NONBLOCK, SOCK_CLOEXEC: OpenFlag.O_CLOEXEC } as const;
export const TYPE_MASK = 0xf;

/** Fails with EBADF or ENOTSOCK. */
export const socketArgument: ArgKind<SocketFile> = {
  decode(call, index): SocketFile {
    const file = fileArgument.decode(call, index);
    return file instanceof SocketFile ? file : inheritedSocketOf(file, call.task);
  },
  format: arg.int.format,
};

export const messageFlagsArgument = arg.flags(MessageFlag);

export const typeArgument = argKind(arg.uint.decode, (type) => {
  const name = formatChoice(type & TYPE_MASK, SocketType);
  return type & ~TYPE_MASK ? `${name}|${formatFlags(type & ~TYPE_MASK, SocketFlag)}` : name;
});

export function readAddress(memory: GuestMemory, address: number, length: number): Uint8Array {
  return length < 0 || length > MAX_ADDRESS_LENGTH ? fail(Errno.EINVAL) : memory.read(address, length);
}

/** The bytes of a `struct sockaddr`, whose length is the next argument. */
export const addressArgument = argKind(
  ({ task, raw }, index) => readAddress(task.memory, raw.unsigned(index), raw.low(index + 1) | 0),
  formatAddress,
);

/** Like {@link addressArgument}, but NULL gives `undefined`. */
export const optionalAddressArgument = argKind(
  (call, index) => (call.raw.unsigned(index) === 0 ? undefined : addressArgument.decode(call, index)),
  (address) => (address ? formatAddress(address) : 'NULL'),
);

/**
 * Stores as much of a value as the caller has room for.
 * @param lengthPointer Holds the room, and gets the value's whole length.
 */
export function writeAddress(memory: GuestMemory, value: Uint8Array, pointer: number, lengthPointer: number): void {
  const room = memory.readU32(lengthPointer) | 0;
  if (room < 0) fail(Errno.EINVAL);
  memory.write(pointer, value.subarray(0, room));
  memory.writeU32(lengthPointer, value.length);
}

function formatAddress(address: Uint8Array): string {
  const word = (offset: number): number => (address[offset] << 8) | address[offset + 1];
  const family = formatChoice(word(0), Family);
  if (word(0) === Family.AF_INET) return `{${family}, ${address.subarray(4, 8).join('.')}:${word(2)}}`;
  if (word(0) !== Family.AF_INET6)
    return `{${family}, ${quote(toByteString(address.subarray(2)).replace(/(?!^)\0.*/s, ''))}}`;
  const groups = Array.from({ length: 8 }, (_, index) => word(8 + 2 * index).toString(16));
  return `{${family}, [${groups.join(':')}]:${word(2)}}`;
}
