import { type AddressSpace, Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { GuestBuffer, type Segment } from '../../vfs/io-buffer.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { AT_FDCWD, AtFlag, OpenFlag } from '../../vfs/open-flags.js';
import { type ArgKind, arg, argKind, formatFlags } from '../framework/index.js';

/** An open descriptor, as its file. Fails with EBADF. */
export const fileArgument: ArgKind<OpenFile> = {
  decode: ({ task, raw }, index): OpenFile => task.files.get(raw.low(index) | 0),
  format: arg.int.format,
};

/** Like {@link fileArgument}, but O_PATH will do. */
export const anyFileArgument: ArgKind<OpenFile> = {
  decode: ({ task, raw }, index): OpenFile => task.files.getAny(raw.low(index) | 0),
  format: arg.int.format,
};

export const directoryArgument = arg.choice({ AT_FDCWD });
export const atFlagsArgument = arg.flags(AtFlag);

export const openFlagsArgument = argKind(arg.uint.decode, (flags) => {
  const text = formatFlags(flags, OpenFlag);
  return flags === 0 || flags & (OpenFlag.O_WRONLY | OpenFlag.O_RDWR) ? text : `O_RDONLY|${text}`;
});

/** Fails with EINVAL if `flags` has any other bit. */
export function allowOnly(flags: number, allowed: number): void {
  if (flags & ~allowed) fail(Errno.EINVAL);
}

const IoVector = struct({ base: field.u64, length: field.i64 });
const IOV_MAX = 1024;
/** Lengths from here up are negative as `ssize_t`. */
const NEGATIVE_SIZE = 2 ** 63;

export function guestBuffer({ memory }: Task, base: number, length: number): GuestBuffer {
  return length >= NEGATIVE_SIZE ? fail(Errno.EFAULT) : new GuestBuffer(memory, [{ base, length }]);
}

/** The buffer that an array of `struct iovec` describes, which may lie in another address space. */
export function guestVectors(memory: AddressSpace, address: number, count: number, target = memory): GuestBuffer {
  if (count < 0 || count > IOV_MAX) fail(Errno.EINVAL);
  const segments: Segment[] = [];
  for (let index = 0; index < count; index++) segments.push(IoVector.read(memory, address + index * IoVector.size));
  return segments.some(({ length }) => length < 0) ? fail(Errno.EINVAL) : new GuestBuffer(target, segments);
}

/** Keeps files open while a call waits, since another thread may close their descriptors. */
export function* holding<Result>(files: readonly OpenFile[], work: Blocking<Result>): Blocking<Result> {
  for (const file of files) file.retain();
  try {
    return yield* work;
  } finally {
    for (const file of files) file.release();
  }
}

export const LockCommand = {
  F_GETLK: 5,
  F_SETLK: 6,
  F_SETLKW: 7,
  F_OFD_GETLK: 36,
  F_OFD_SETLK: 37,
  F_OFD_SETLKW: 38,
} as const;
