import { Errno, fail, type GuestMemory, type Subscribable } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { fromTimespec, fromTimeval, Timespec, Timeval, toTimespec, toTimeval } from '../../abi/time.js';
import { succeeds } from '../../failures.js';
import { EpollFile, EpollFlag } from '../../fs/epoll.js';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { SIGNAL_SET_SIZE } from '../../signals/signal.js';
import { descriptorLimit } from '../../vfs/file-table.js';
import { type OpenFile, Poll, READABLE, WRITABLE } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { arg, defineSyscall } from '../framework/index.js';
import { allowOnly, fileArgument, holding } from './arguments.js';

const STICKY_TIMEOUTS = 0x4000000;
const FOREVER = Number.POSITIVE_INFINITY;
const fromMilliseconds = (timeout: number): number => (timeout < 0 ? FOREVER : timeout);

/** Waits until `countReady` gives more than 0. These calls never start again after a signal handler. */
function* waitForAny(
  task: Task,
  files: readonly OpenFile[],
  timeout: number,
  countReady: () => number,
): Blocking<number> {
  const ready = countReady();
  if (ready > 0) return ready;
  if (timeout === 0) return task.signals.next() === 0 ? 0 : fail(Errno.EINTR);
  const on: Subscribable[] = [...new Set(files.flatMap((file) => file.wakers))];
  const wait = { on, deadline: task.kernel.clock.monotonic() + timeout, interrupted: Errno.EINTR };
  return (
    (yield* holding(
      files,
      waitUntil(wait, () => countReady() || undefined),
    )) ?? 0
  );
}

function useMask(task: Task, address: number, size: number): void {
  if (address === 0) return;
  if (size !== SIGNAL_SET_SIZE) fail(Errno.EINVAL);
  task.signals.setTemporaryMask(task.memory.readU64(address));
}

/** How a call's time limit is stored. */
interface TimeFormat {
  read(memory: GuestMemory, address: number): number;
  write(memory: GuestMemory, address: number, time: number): void;
}

const IN_NANOSECONDS: TimeFormat = {
  read: (memory, address): number => fromTimespec(Timespec.read(memory, address)),
  write: (memory, address, time): void => Timespec.write(memory, address, toTimespec(time)),
};

const IN_MICROSECONDS: TimeFormat = {
  read: (memory, address): number => normalised(Timeval.read(memory, address)),
  write: (memory, address, time): void => Timeval.write(memory, address, toTimeval(time)),
};

/** Runs a wait whose time limit is at `address`, and leaves there what remains of it. */
function* withTimeLeft(
  task: Task,
  address: number,
  format: TimeFormat,
  wait: (timeout: number) => Blocking<number>,
): Blocking<number> {
  const { memory, kernel } = task;
  if (address === 0) return yield* wait(FOREVER);
  const timeout = format.read(memory, address);
  const deadline = kernel.clock.monotonic() + timeout;
  try {
    return yield* wait(timeout);
  } finally {
    const left = Math.max(deadline - kernel.clock.monotonic(), 0);
    // A time limit in read-only memory is no reason to lose the call's result.
    if (timeout > 0 && !task.hasExited && !(task.settings.personality & STICKY_TIMEOUTS))
      succeeds(() => format.write(memory, address, left));
  }
}

const MICROSECONDS_PER_SECOND = 1e6;

function normalised({ seconds, microseconds }: Timeval): number {
  const carried = Math.trunc(microseconds / MICROSECONDS_PER_SECOND);
  return fromTimeval({ seconds: seconds + carried, microseconds: microseconds % MICROSECONDS_PER_SECOND });
}

/** `struct pollfd` */
const PollRecord = { size: 8, wanted: 4, happened: 6 } as const;

function* poll(task: Task, address: number, count: number, timeout: number): Blocking<number> {
  if (count > descriptorLimit(task)) fail(Errno.EINVAL);
  const bytes = task.memory.read(address, count * PollRecord.size);
  const view = new DataView(bytes.buffer);
  const descriptors = Array.from({ length: count }, (_, index) => view.getInt32(index * PollRecord.size));
  const fileOf = (descriptor: number): OpenFile | undefined => {
    const file = task.files.find(descriptor);
    return file && !(file.flags & OpenFlag.O_PATH) ? file : undefined;
  };
  const files = descriptors.map(fileOf).filter((file) => file !== undefined);
  const ready = yield* waitForAny(task, files, timeout, () => {
    let ready = 0;
    for (const [index, descriptor] of descriptors.entries()) {
      const wanted = view.getUint16(index * PollRecord.size + PollRecord.wanted) | Poll.POLLERR | Poll.POLLHUP;
      const file = fileOf(descriptor);
      const happened = file ? file.poll(wanted, task) & wanted : descriptor < 0 ? 0 : Poll.POLLNVAL;
      view.setUint16(index * PollRecord.size + PollRecord.happened, happened);
      if (happened !== 0) ready++;
    }
    return ready;
  });
  task.memory.write(address, bytes);
  return ready;
}

/** The events that count for the three sets of select(2). */
const SELECT_EVENTS = [
  READABLE | Poll.POLLRDBAND | Poll.POLLHUP | Poll.POLLERR,
  WRITABLE | Poll.POLLWRBAND | Poll.POLLERR,
  Poll.POLLPRI,
];
const BITS_PER_WORD = 64;

/** A set is an array of big-endian doublewords, each filled from its low bit. */
const byteOfDescriptor = (descriptor: number): number => (descriptor >> 3) ^ 7;
const bitOfDescriptor = (descriptor: number): number => 1 << (descriptor & 7);

function* select(task: Task, givenCount: number, addresses: readonly number[], timeout: number): Blocking<number> {
  if (givenCount < 0) fail(Errno.EINVAL);
  const words = Math.ceil(Math.min(givenCount, Math.max(task.files.size, 1)) / BITS_PER_WORD);
  const count = Math.min(givenCount, words * BITS_PER_WORD);
  const sets = addresses.map((address) => task.memory.read(address, address === 0 ? 0 : words * 8));
  const asked: { set: Uint8Array; descriptor: number; file: OpenFile; wanted: number }[] = [];
  for (const [index, set] of sets.entries()) {
    for (let descriptor = 0; set.length > 0 && descriptor < count; descriptor++) {
      if (!(set[byteOfDescriptor(descriptor)] & bitOfDescriptor(descriptor))) continue;
      asked.push({ set, descriptor, file: task.files.get(descriptor), wanted: SELECT_EVENTS[index] });
    }
    set.fill(0);
  }
  const files = asked.map(({ file }) => file);
  const ready = yield* waitForAny(task, files, timeout, () => {
    const happened = asked.filter(({ file, wanted }) => file.poll(wanted, task) & wanted);
    for (const { set, descriptor } of happened) set[byteOfDescriptor(descriptor)] |= bitOfDescriptor(descriptor);
    return happened.length;
  });
  for (const [index, set] of sets.entries()) task.memory.write(addresses[index], set);
  return ready;
}

const EpollRecord = struct({ events: field.u32, data: field.exact64 });
const EpollOperation = { EPOLL_CTL_ADD: 1, EPOLL_CTL_DEL: 2, EPOLL_CTL_MOD: 3 } as const;
const MOST_EVENTS = Math.floor((2 ** 31 - 1) / EpollRecord.size);

function epollWait(task: Task, epoll: OpenFile, address: number, limit: number, timeout: number): Blocking<number> {
  if (limit <= 0 || limit > MOST_EVENTS || !(epoll instanceof EpollFile)) return fail(Errno.EINVAL);
  return waitForAny(task, [epoll], timeout, () =>
    epoll.collect(limit, task, (event, index) =>
      EpollRecord.write(task.memory, address + index * EpollRecord.size, event),
    ),
  );
}

const MaskRecord = struct({ address: field.u64, size: field.u64 });
const selectArguments = { count: arg.int, readable: arg.pointer, writable: arg.pointer, exceptional: arg.pointer };
const epollArguments = { epoll: fileArgument, events: arg.pointer, limit: arg.int };
const maskArguments = { mask: arg.pointer, maskSize: arg.size };

export const waitingCalls = [
  defineSyscall({
    name: 'poll',
    args: { records: arg.pointer, count: arg.uint, timeout: arg.int },
    run: ({ records, count, timeout }, task) => poll(task, records, count, fromMilliseconds(timeout)),
  }),
  defineSyscall({
    name: 'ppoll',
    args: { records: arg.pointer, count: arg.uint, timeout: arg.inPointer(Timespec), ...maskArguments },
    run: ({ records, count, timeout, mask, maskSize }, task) =>
      withTimeLeft(task, timeout, IN_NANOSECONDS, (limit) => {
        useMask(task, mask, maskSize);
        return poll(task, records, count, limit);
      }),
  }),
  defineSyscall({
    name: 'select',
    args: { ...selectArguments, timeout: arg.inPointer(Timeval) },
    run: ({ count, readable, writable, exceptional, timeout }, task) =>
      withTimeLeft(task, timeout, IN_MICROSECONDS, (limit) =>
        select(task, count, [readable, writable, exceptional], limit),
      ),
  }),
  defineSyscall({
    name: 'pselect6',
    args: { ...selectArguments, timeout: arg.inPointer(Timespec), mask: arg.optionalStruct(MaskRecord) },
    run: ({ count, readable, writable, exceptional, timeout, mask }, task) =>
      withTimeLeft(task, timeout, IN_NANOSECONDS, (limit) => {
        if (mask) useMask(task, mask.address, mask.size);
        return select(task, count, [readable, writable, exceptional], limit);
      }),
  }),
  defineSyscall({
    name: 'epoll_create',
    args: { size: arg.int },
    run: ({ size }, task) => (size > 0 ? task.files.add(task, new EpollFile(task), false) : fail(Errno.EINVAL)),
  }),
  defineSyscall({
    name: 'epoll_create1',
    args: { flags: arg.flags({ EPOLL_CLOEXEC: OpenFlag.O_CLOEXEC }) },
    run({ flags }, task) {
      allowOnly(flags, OpenFlag.O_CLOEXEC);
      return task.files.add(task, new EpollFile(task), flags !== 0);
    },
  }),
  defineSyscall({
    name: 'epoll_ctl',
    args: {
      epoll: fileArgument,
      operation: arg.choice(EpollOperation),
      descriptor: arg.int,
      event: arg.inPointer(EpollRecord),
    },
    partial: 'Files of /proc and /sys cannot be watched (EPERM)',
    run({ epoll, operation, descriptor, event: address }, task) {
      const event = operation === EpollOperation.EPOLL_CTL_DEL ? undefined : EpollRecord.read(task.memory, address);
      const file = task.files.get(descriptor);
      if (!file.changed) fail(Errno.EPERM);
      if (file === epoll || !(epoll instanceof EpollFile)) return fail(Errno.EINVAL);
      if (!event) return epoll.remove(file, descriptor);
      if (operation === EpollOperation.EPOLL_CTL_ADD) return epoll.add(file, descriptor, event, task);
      if (operation !== EpollOperation.EPOLL_CTL_MOD || event.events & EpollFlag.EPOLLEXCLUSIVE) fail(Errno.EINVAL);
      return epoll.modify(file, descriptor, event);
    },
  }),
  defineSyscall({
    name: 'epoll_wait',
    args: { ...epollArguments, timeout: arg.int },
    run: ({ epoll, events, limit, timeout }, task) => epollWait(task, epoll, events, limit, fromMilliseconds(timeout)),
  }),
  defineSyscall({
    name: 'epoll_pwait',
    args: { ...epollArguments, timeout: arg.int, ...maskArguments },
    run({ epoll, events, limit, timeout, mask, maskSize }, task) {
      useMask(task, mask, maskSize);
      return epollWait(task, epoll, events, limit, fromMilliseconds(timeout));
    },
  }),
  defineSyscall({
    name: 'epoll_pwait2',
    args: { ...epollArguments, timeout: arg.optionalStruct(Timespec), ...maskArguments },
    run({ epoll, events, limit, timeout, mask, maskSize }, task) {
      useMask(task, mask, maskSize);
      return epollWait(task, epoll, events, limit, timeout ? fromTimespec(timeout) : FOREVER);
    },
  }),
];
