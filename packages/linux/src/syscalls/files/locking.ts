import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../../abi/struct.js';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { FileLocks, type Lock, type LockSet, LockType } from '../../vfs/locks.js';
import { type OpenFile, Whence } from '../../vfs/open-file.js';
import { arg, defineSyscall, type SyscallOutcome } from '../framework/index.js';
import { fileArgument, holding } from './arguments.js';

export const LockCommand = {
  F_GETLK: 5,
  F_SETLK: 6,
  F_SETLKW: 7,
  F_OFD_GETLK: 36,
  F_OFD_SETLK: 37,
  F_OFD_SETLKW: 38,
} as const;
const FlockOperation = { LOCK_SH: 1, LOCK_EX: 2, LOCK_NB: 4, LOCK_UN: 8 } as const;

const FLOCK_TYPES: Readonly<Record<number, number>> = {
  [FlockOperation.LOCK_SH]: LockType.F_RDLCK,
  [FlockOperation.LOCK_EX]: LockType.F_WRLCK,
  [FlockOperation.LOCK_UN]: LockType.F_UNLCK,
};

/** `struct flock` */
const LockRecord = struct({ type: field.i16, whence: field.i16, start: field.i64, length: field.i64, pid: field.i32 });

const TO_THE_END = Number.POSITIVE_INFINITY;
const MOST_LOCKS_PER_FILE = 8192;
/** How far Linux follows a chain of waiters when it looks for a deadlock. */
const LONGEST_WAIT_CHAIN = 10;

/** For each owner of POSIX locks that is waiting, the lock that it is waiting for now. */
const obstacles = new WeakMap<object, () => Lock | undefined>();

function locksOf({ inode }: OpenFile): FileLocks {
  inode.locks ??= new FileLocks();
  return inode.locks;
}

/** The locking commands of fcntl(2). */
export function controlLock(file: OpenFile, command: number, address: number, task: Task): SyscallOutcome {
  const record = LockRecord.read(task.memory, address);
  const belongsToFile = command >= LockCommand.F_OFD_GETLK;
  const { type } = record;
  if (type < LockType.F_RDLCK || type > LockType.F_UNLCK || (belongsToFile && record.pid !== 0)) fail(Errno.EINVAL);
  const holder = belongsToFile ? { owner: file, pid: -1 } : { owner: task.files, pid: task.process.pid };
  const wanted = { ...holder, type, ...rangeOf(record, file) };
  const { records } = locksOf(file);
  if (command === LockCommand.F_GETLK || command === LockCommand.F_OFD_GETLK) {
    if (type === LockType.F_UNLCK) fail(Errno.EINVAL);
    const held = records.conflictWith(wanted);
    const answer = held && { ...held, length: held.end === TO_THE_END ? 0 : held.end - held.start };
    return LockRecord.write(task.memory, address, answer ?? { ...record, type: LockType.F_UNLCK });
  }
  if ((type === LockType.F_RDLCK && !file.readable) || (type === LockType.F_WRLCK && !file.writable)) fail(Errno.EBADF);
  if (type !== LockType.F_UNLCK && records.count >= MOST_LOCKS_PER_FILE) fail(Errno.ENOLCK);
  if (tryLock(records, wanted)) return 0;
  if (command === LockCommand.F_SETLK || command === LockCommand.F_OFD_SETLK) fail(Errno.EAGAIN);
  return holding([file], belongsToFile ? waitForLock(records, wanted) : waitUnlessDeadlocked(records, wanted));
}

function rangeOf(
  { whence, start, length }: StructValue<typeof LockRecord>,
  file: OpenFile,
): Pick<Lock, 'start' | 'end'> {
  if (whence < Whence.SEEK_SET || whence > Whence.SEEK_END) fail(Errno.EINVAL);
  const origin = start + (whence === Whence.SEEK_SET ? 0 : whence === Whence.SEEK_CUR ? file.position : file.size());
  const first = origin + Math.min(length, 0);
  if (first < 0) fail(Errno.EINVAL);
  return { start: first, end: length === 0 ? TO_THE_END : first + Math.abs(length) };
}

function tryLock(locks: LockSet, wanted: Lock): true | undefined {
  if (locks.conflictWith(wanted)) return undefined;
  locks.apply(wanted);
  return true;
}

function* waitForLock(locks: LockSet, wanted: Lock): Blocking<void> {
  yield* waitUntil({ on: [locks.released] }, () => tryLock(locks, wanted));
}

function* waitUnlessDeadlocked(locks: LockSet, wanted: Lock): Blocking<void> {
  let held = locks.conflictWith(wanted);
  for (let step = 0; held && step < LONGEST_WAIT_CHAIN; step++) {
    if (held.owner === wanted.owner) fail(Errno.EDEADLK);
    held = obstacles.get(held.owner)?.();
  }
  obstacles.set(wanted.owner, () => locks.conflictWith(wanted));
  try {
    yield* waitForLock(locks, wanted);
  } finally {
    obstacles.delete(wanted.owner);
  }
}

export const flock = defineSyscall({
  name: 'flock',
  args: { file: fileArgument, operation: arg.flags(FlockOperation) },
  partial: 'Locks are not seen by processes outside the machine.',
  run({ file, operation }, task): SyscallOutcome {
    const type = FLOCK_TYPES[operation & ~FlockOperation.LOCK_NB] ?? fail(Errno.EINVAL);
    const wanted = { owner: file, pid: task.process.pid, type, start: 0, end: TO_THE_END };
    const { whole } = locksOf(file);
    if (tryLock(whole, wanted)) return 0;
    // As on Linux, a conversion gives up the old lock first.
    whole.releaseAll(file);
    return operation & FlockOperation.LOCK_NB ? fail(Errno.EAGAIN) : holding([file], waitForLock(whole, wanted));
  },
});
