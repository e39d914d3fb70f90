import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { fromTimespec, Timespec } from '../../abi/time.js';
import { type Blocking, ERESTARTSYS } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { RobustListHead } from '../../sync/futex-exit.js';
import { ANY_BITS, type FutexKey, futexKey } from '../../sync/futexes.js';
import { lock, tryLock, unlock } from '../../sync/owned-futex.js';
import { ClockId, deadlineOn } from '../../time/clocks.js';
import {
  type ArgValues,
  arg,
  argKind,
  defineSyscall,
  formatChoice,
  formatFlags,
  type SyscallOutcome,
} from '../framework/index.js';
import { findTask, requireTraceable } from './lookup.js';

const Command = {
  FUTEX_WAIT: 0,
  FUTEX_WAKE: 1,
  FUTEX_REQUEUE: 3,
  FUTEX_CMP_REQUEUE: 4,
  FUTEX_WAKE_OP: 5,
  FUTEX_LOCK_PI: 6,
  FUTEX_UNLOCK_PI: 7,
  FUTEX_TRYLOCK_PI: 8,
  FUTEX_WAIT_BITSET: 9,
  FUTEX_WAKE_BITSET: 10,
  FUTEX_LOCK_PI2: 13,
} as const;
const Flag = { FUTEX_PRIVATE_FLAG: 128, FUTEX_CLOCK_REALTIME: 256 } as const;
const FLAGS = Flag.FUTEX_PRIVATE_FLAG | Flag.FUTEX_CLOCK_REALTIME;

const futexArguments = {
  address: arg.pointer,
  operation: argKind(arg.int.decode, (value) =>
    [formatChoice(value & ~FLAGS, Command), ...(value & FLAGS ? [formatFlags(value & FLAGS, Flag)] : [])].join('|'),
  ),
  value: arg.int,
  /** The address of a timeout, or a second count. */
  extra: arg.pointer,
  otherAddress: arg.pointer,
  otherValue: arg.int,
};
type Request = ArgValues<typeof futexArguments>;

const futex = defineSyscall({
  name: 'futex',
  args: futexArguments,
  partial: 'No FUTEX_WAIT_REQUEUE_PI or FUTEX_CMP_REQUEUE_PI',
  run(request, task): SyscallOutcome {
    const { address, operation, value, otherValue } = request;
    const command = operation & ~FLAGS;
    const takesClock = command === Command.FUTEX_WAIT_BITSET || command === Command.FUTEX_LOCK_PI2;
    if (operation & Flag.FUTEX_CLOCK_REALTIME && !takesClock) fail(Errno.ENOSYS);
    const keyOf = (word: number): FutexKey => futexKey(task.memory, word, (operation & Flag.FUTEX_PRIVATE_FLAG) !== 0);
    switch (command) {
      case Command.FUTEX_WAIT:
        return wait(task, request, keyOf(address), ANY_BITS);
      case Command.FUTEX_WAIT_BITSET:
        return wait(task, request, keyOf(address), otherValue || fail(Errno.EINVAL));
      case Command.FUTEX_WAKE:
        return task.kernel.futexes.wake(keyOf(address), value);
      case Command.FUTEX_WAKE_BITSET:
        return task.kernel.futexes.wake(keyOf(address), value, otherValue || fail(Errno.EINVAL));
      case Command.FUTEX_REQUEUE:
      case Command.FUTEX_CMP_REQUEUE:
        return requeue(task, request, keyOf(address), keyOf(request.otherAddress));
      case Command.FUTEX_WAKE_OP:
        return wakeWithOperation(task, request, keyOf(address), keyOf(request.otherAddress));
      case Command.FUTEX_LOCK_PI:
      case Command.FUTEX_LOCK_PI2:
        return lock(task, address, keyOf(address), deadlineOf(task, request));
      case Command.FUTEX_TRYLOCK_PI:
        return tryLock(task, address, keyOf(address)) ? 0 : fail(Errno.EAGAIN);
      case Command.FUTEX_UNLOCK_PI:
        return unlock(task, address, keyOf(address));
      default:
        return fail(Errno.ENOSYS);
    }
  },
});

function deadlineOf(task: Task, { operation, extra }: Request): number | undefined {
  if (extra === 0) return undefined;
  const time = fromTimespec(Timespec.read(task.memory, extra));
  const command = operation & ~FLAGS;
  if (command === Command.FUTEX_WAIT) return task.kernel.clock.monotonic() + time;
  const isRealtime = operation & Flag.FUTEX_CLOCK_REALTIME || command === Command.FUTEX_LOCK_PI;
  return deadlineOn(task, isRealtime ? ClockId.CLOCK_REALTIME : ClockId.CLOCK_MONOTONIC, time);
}

function* wait(task: Task, request: Request, key: FutexKey, bits: number): Blocking<void> {
  const deadline = deadlineOf(task, request);
  if ((task.memory.readU32(request.address) | 0) !== request.value) fail(Errno.EAGAIN);
  const outcome = yield* task.kernel.futexes.wait(task, key, bits, deadline);
  if (outcome === 'timeout') fail(Errno.ETIMEDOUT);
  if (outcome === 'signal') fail(deadline === undefined ? ERESTARTSYS : Errno.EINTR);
}

/** The argument is an `int` in a pointer's register. A negative one may be too large to have kept its low bits. */
const secondCount = ({ extra }: Request): number => (Number.isSafeInteger(extra) ? extra | 0 : -1);

function requeue({ kernel, memory }: Task, request: Request, from: FutexKey, to: FutexKey): number {
  const { address, operation, value, otherValue } = request;
  if (value < 0 || secondCount(request) < 0) fail(Errno.EINVAL);
  const compares = (operation & ~FLAGS) === Command.FUTEX_CMP_REQUEUE;
  if (compares && (memory.readU32(address) | 0) !== otherValue) fail(Errno.EAGAIN);
  const woken = value > 0 ? kernel.futexes.wake(from, value) : 0;
  return woken + kernel.futexes.requeue(from, to, secondCount(request));
}

type Binary<Result> = (old: number, operand: number) => Result;
/** FUTEX_OP_SET, ADD, OR, ANDN and XOR. */
const OPERATIONS: readonly Binary<number>[] = [
  (_, b) => b,
  (a, b) => a + b,
  (a, b) => a | b,
  (a, b) => a & ~b,
  (a, b) => a ^ b,
];
/** FUTEX_OP_CMP_EQ, NE, LT, LE, GT and GE. */
const COMPARISONS: readonly Binary<boolean>[] = [
  (a, b) => a === b,
  (a, b) => a !== b,
  (a, b) => a < b,
  (a, b) => a <= b,
  (a, b) => a > b,
  (a, b) => a >= b,
];

/** From the top: a flag that makes the operand a shift, 3 bits of operation, 4 of comparison, two signed 12-bit operands. */
function wakeWithOperation({ kernel, memory }: Task, request: Request, first: FutexKey, second: FutexKey): number {
  const { value, otherAddress, otherValue: encoded } = request;
  const operate = OPERATIONS[(encoded >> 28) & 7] ?? fail(Errno.ENOSYS);
  const operand = (encoded << 8) >> 20;
  const old = memory.readU32(otherAddress) | 0;
  memory.writeU32(otherAddress, operate(old, encoded < 0 ? 1 << operand : operand));
  const compare = COMPARISONS[(encoded >> 24) & 15] ?? fail(Errno.ENOSYS);
  const woken = kernel.futexes.wake(first, value);
  return compare(old, (encoded << 20) >> 20) ? woken + kernel.futexes.wake(second, secondCount(request)) : woken;
}

/** `struct futex_waitv` */
const Awaited = struct({ value: field.u64, address: field.u64, flags: field.u32, reserved: field.u32 });
const FUTEX_32 = 2;
const MOST_AWAITED = 128;

const futexWaitv = defineSyscall({
  name: 'futex_waitv',
  args: {
    list: arg.inPointer(Awaited),
    count: arg.uint,
    flags: arg.uint,
    time: arg.inPointer(Timespec),
    clock: arg.choice(ClockId),
  },
  *run({ list, count, flags, time, clock }, task) {
    const { memory, kernel } = task;
    if (flags !== 0 || list === 0 || count === 0 || count > MOST_AWAITED) fail(Errno.EINVAL);
    if (time && clock !== ClockId.CLOCK_REALTIME && clock !== ClockId.CLOCK_MONOTONIC) fail(Errno.EINVAL);
    const deadline = time ? deadlineOn(task, clock, fromTimespec(Timespec.read(memory, time))) : undefined;
    const words = Array.from({ length: count }, (_, index) => Awaited.read(memory, list + index * Awaited.size));
    if (words.some((word) => (word.flags & ~Flag.FUTEX_PRIVATE_FLAG) !== FUTEX_32 || word.reserved)) fail(Errno.EINVAL);
    const keys = words.map((word) => futexKey(memory, word.address, word.flags !== FUTEX_32));
    if (words.some(({ address, value }) => memory.readU32(address) !== value)) fail(Errno.EAGAIN);
    const outcome = yield* kernel.futexes.waitForAny(task, keys, deadline);
    return typeof outcome === 'number' ? outcome : fail(outcome === 'timeout' ? Errno.ETIMEDOUT : ERESTARTSYS);
  },
});

const setRobustList = defineSyscall({
  name: 'set_robust_list',
  args: { head: arg.pointer, size: arg.size },
  run({ head, size }, task) {
    task.robustListAddress = size === RobustListHead.size ? head : fail(Errno.EINVAL);
  },
});

const getRobustList = defineSyscall({
  name: 'get_robust_list',
  args: { tid: arg.int, head: arg.pointer, size: arg.pointer },
  run({ tid, head, size }, task) {
    const target = findTask(task, tid);
    requireTraceable(task, target);
    task.memory.writeU64(size, RobustListHead.size);
    task.memory.writeU64(head, target.robustListAddress);
  },
});

export const futexCalls = [futex, futexWaitv, setRobustList, getRobustList];
