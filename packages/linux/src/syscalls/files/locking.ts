import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../../abi/struct.js';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import type { LockRange } from '../../vfs/lock-tree.js';
import { FileLocks, type Lock, type LockSet, LockType, WHOLE_FILE } from '../../vfs/locks.js';
import { type OpenFile, Whence } from '../../vfs/open-file.js';
import { arg, defineSyscall, type SyscallOutcome } from '../framework/index.js';
import { fileArgument, holding, LockCommand } from './arguments.js';

const FlockOperation = { LOCK_SH: 1, LOCK_EX: 2, LOCK_NB: 4, LOCK_UN: 8 } as const;

const FLOCK_TYPES: Readonly<Record<number, number>> = {
  [FlockOperation.LOCK_SH]: LockType.F_RDLCK,
  [FlockOperation.LOCK_EX]: LockType.F_WRLCK,
  [FlockOperation.LOCK_UN]: LockType.F_UNLCK,
};

/** `struct flock` */
const LockRecord = struct({
  type: field.i16,
  whence: field.i16,
  start: field.exact64,
  length: field.exact64,
  pid: field.i32,
});

/** How far Linux follows a chain of waiters when it looks for a deadlock. */
const LONGEST_WAIT_CHAIN = 10;
/** Milliseconds between tries for a lock that is held outside, since a wait on the host would stall the machine. */
const Retry = { first: 1, longest: 16 } as const;
/** As Linux shows a process of another PID namespace. */
const OUTSIDE_PID = 0;

/** For each owner of POSIX locks that is waiting, the lock that it is waiting for now. */
const obstacles = new WeakMap<object, () => Lock | undefined>();

function locksOf({ inode }: OpenFile, { kernel }: Task): FileLocks {
  inode.locks ??= new FileLocks(inode, kernel.memory);
  return inode.locks;
}

/** The locking commands of fcntl(2). */
export function controlLock(descriptor: number, command: number, address: number, task: Task): SyscallOutcome {
  const file = task.files.get(descriptor);
  const record = LockRecord.read(task.memory, address);
  const belongsToFile = command >= LockCommand.F_OFD_GETLK;
  const { type } = record;
  if (type < LockType.F_RDLCK || type > LockType.F_UNLCK || (belongsToFile && record.pid !== 0)) fail(Errno.EINVAL);
  const { start, end } = rangeOf(record, file);
  const wanted = {
    owner: belongsToFile ? file : task.files,
    pid: belongsToFile ? -1 : task.process.pid,
    type,
    start,
    end,
  };
  const { records } = locksOf(file, task);
  if (command === LockCommand.F_GETLK || command === LockCommand.F_OFD_GETLK) {
    if (type === LockType.F_UNLCK) fail(Errno.EINVAL);
    const held = records.conflictWith(wanted) ?? records.outside?.conflictWith(wanted);
    const answer = held && { pid: OUTSIDE_PID, ...held, length: held.end < WHOLE_FILE.end ? held.end - held.start : 0 };
    return LockRecord.write(task.memory, address, answer ?? { ...record, type: LockType.F_UNLCK });
  }
  if ((type === LockType.F_RDLCK && !file.readable) || (type === LockType.F_WRLCK && !file.writable)) fail(Errno.EBADF);
  if (records.tryToApply(wanted)) return 0;
  if (command === LockCommand.F_SETLK || command === LockCommand.F_OFD_SETLK) fail(Errno.EAGAIN);
  if (belongsToFile) return holding([file], waitForLock(records, wanted, task));
  return holding([file], waitAsProcess(records, wanted, task, descriptor));
}

function rangeOf(record: StructValue<typeof LockRecord>, file: OpenFile): LockRange {
  const { whence } = record;
  if (whence < Whence.SEEK_SET || whence > Whence.SEEK_END) fail(Errno.EINVAL);
  const base = whence === Whence.SEEK_SET ? 0 : whence === Whence.SEEK_CUR ? file.position : file.size();
  const origin = BigInt(base) + BigInt.asIntN(64, record.start);
  const length = BigInt.asIntN(64, record.length);
  if (origin >= WHOLE_FILE.end) fail(Errno.EOVERFLOW);
  const [start, end] = length < 0n ? [origin + length, origin] : [origin, length ? origin + length : WHOLE_FILE.end];
  if (start < 0n) fail(Errno.EINVAL);
  return end > WHOLE_FILE.end ? fail(Errno.EOVERFLOW) : { start, end };
}

/** @param check Called before each try. It may fail. */
function* waitForLock(locks: LockSet, wanted: Lock, { kernel }: Task, check?: () => void): Blocking<void> {
  const attempt = (): true | undefined => {
    check?.();
    return locks.tryToApply(wanted) || undefined;
  };
  for (let pause: number = Retry.first; ; pause = Math.min(2 * pause, Retry.longest)) {
    const deadline = locks.outside && kernel.clock.monotonic() + pause;
    if (yield* waitUntil({ on: [locks.changed], deadline }, attempt)) return;
  }
}

function* waitAsProcess(locks: LockSet, wanted: Lock, task: Task, descriptor: number): Blocking<void> {
  const { files } = task;
  const file = files.find(descriptor);
  const obstacle = (): Lock | undefined => locks.conflictWith(wanted);
  // When one obstacle goes, the next may be an owner that is waiting for this one.
  const checkForDeadlock = (): void => {
    let held = obstacle();
    for (let step = 0; held && step < LONGEST_WAIT_CHAIN; step++) {
      if (held.owner === wanted.owner) fail(Errno.EDEADLK);
      held = obstacles.get(held.owner)?.();
    }
    obstacles.set(wanted.owner, obstacle);
  };
  try {
    yield* waitForLock(locks, wanted, task, checkForDeadlock);
  } finally {
    if (obstacles.get(wanted.owner) === obstacle) obstacles.delete(wanted.owner);
  }
  if (files.find(descriptor) === file) return;
  // Another thread has closed the descriptor meanwhile, so nothing would ever end this lock.
  locks.releaseAll(wanted.owner);
  fail(Errno.EBADF);
}

export const flock = defineSyscall({
  name: 'flock',
  args: { file: fileArgument, operation: arg.flags(FlockOperation) },
  run({ file, operation }, task): SyscallOutcome {
    const type = FLOCK_TYPES[operation & ~FlockOperation.LOCK_NB] ?? fail(Errno.EINVAL);
    const wanted = { owner: file, pid: task.process.pid, type, ...WHOLE_FILE };
    const { whole } = locksOf(file, task);
    if (whole.tryToApply(wanted)) return 0;
    // As on Linux, a conversion gives up the old lock first.
    whole.tryToApply({ ...wanted, type: LockType.F_UNLCK });
    return operation & FlockOperation.LOCK_NB ? fail(Errno.EAGAIN) : holding([file], waitForLock(whole, wanted, task));
  },
});
