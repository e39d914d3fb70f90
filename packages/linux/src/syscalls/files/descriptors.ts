import { Errno, fail } from '@emu390/core';
import { readString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { EventFile } from '../../fs/eventfd.js';
import { createPipe } from '../../fs/pipe.js';
import { createMemoryFile } from '../../fs/tmpfs/memory-file.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { descriptorLimit } from '../../vfs/file-table.js';
import { type Opening, openPath } from '../../vfs/open.js';
import { OpenFile } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import type { LimitedPath } from '../../vfs/path-walk.js';
import { arg, defineSyscall } from '../framework/index.js';
import { allowOnly, anyFileArgument, directoryArgument, openFlagsArgument } from './arguments.js';

const { O_CLOEXEC, O_NONBLOCK } = OpenFlag;

export function open(task: Task, at: LimitedPath, flags: number, mode: number): number | Blocking<number> {
  // At the limit nothing may be created or truncated.
  task.files.nextFree(task);
  const start = (): Opening => openPath(task, at, flags, mode);
  const opening =
    flags & OpenFlag.O_CREAT || at.limits ? start() : task.kernel.vfs.missingPaths.answer(task, at.path, start);
  if (typeof opening === 'number') return opening;
  const install = (file: OpenFile): number => task.files.add(task, file, (flags & O_CLOEXEC) !== 0);
  if (opening instanceof OpenFile) return install(opening);
  return (function* (): Blocking<number> {
    return install(yield* opening);
  })();
}

function duplicateTo(task: Task, old: number, descriptor: number, closeOnExec: boolean): number {
  const file = task.files.getAny(old);
  if (descriptor < 0 || descriptor >= descriptorLimit(task)) fail(Errno.EBADF);
  task.files.set(descriptor, file, closeOnExec);
  // The old descriptor has kept it open meanwhile.
  file.retain();
  return descriptor;
}

const DescriptorPair = struct({ first: field.i32, second: field.i32 });

/** Gives two files descriptors and stores those at `address`. It takes over both files, even if it fails. */
export function installPair(
  task: Task,
  files: readonly [OpenFile, OpenFile],
  address: number,
  closeOnExec: boolean,
): void {
  const descriptors: number[] = [];
  try {
    for (const file of files) descriptors.push(task.files.add(task, file.retain(), closeOnExec));
    DescriptorPair.write(task.memory, address, { first: descriptors[0], second: descriptors[1] });
  } catch (error) {
    for (const descriptor of descriptors) task.files.close(descriptor);
    throw error;
  } finally {
    for (const file of files) file.release();
  }
}

function pipe(task: Task, address: number, flags: number): void {
  allowOnly(flags, O_CLOEXEC | O_NONBLOCK);
  installPair(task, createPipe(task, flags), address, (flags & O_CLOEXEC) !== 0);
}

const EventFlag = { EFD_SEMAPHORE: 1, EFD_NONBLOCK: O_NONBLOCK, EFD_CLOEXEC: O_CLOEXEC } as const;

function eventfd(task: Task, count: number, flags: number): number {
  allowOnly(flags, EventFlag.EFD_SEMAPHORE | O_NONBLOCK | O_CLOEXEC);
  const file = new EventFile(task, flags & O_NONBLOCK, BigInt(count), (flags & EventFlag.EFD_SEMAPHORE) !== 0);
  return task.files.add(task, file, (flags & O_CLOEXEC) !== 0);
}

const CloseRangeFlag = { CLOSE_RANGE_UNSHARE: 2, CLOSE_RANGE_CLOEXEC: 4 } as const;
const MemfdFlag = { MFD_CLOEXEC: 1, MFD_ALLOW_SEALING: 2 } as const;
const LONGEST_MEMFD_NAME = 249;

export const descriptorCalls = [
  defineSyscall({
    name: 'openat',
    args: { from: directoryArgument, path: arg.path, flags: openFlagsArgument, mode: arg.mode },
    run: ({ from, path, flags, mode }, task) => open(task, { from, path }, flags, mode),
  }),
  defineSyscall({
    name: 'open',
    args: { path: arg.path, flags: openFlagsArgument, mode: arg.mode },
    run: ({ path, flags, mode }, task) => open(task, { path }, flags, mode),
  }),
  defineSyscall({
    name: 'creat',
    args: { path: arg.path, mode: arg.mode },
    run: ({ path, mode }, task) => open(task, { path }, OpenFlag.O_CREAT | OpenFlag.O_WRONLY | OpenFlag.O_TRUNC, mode),
  }),
  defineSyscall({
    name: 'close',
    args: { descriptor: arg.int },
    run: ({ descriptor }, task) => task.files.close(descriptor),
  }),
  defineSyscall({
    name: 'close_range',
    args: { first: arg.uint, last: arg.uint, flags: arg.flags(CloseRangeFlag) },
    run({ first, last, flags }, task) {
      allowOnly(flags, CloseRangeFlag.CLOSE_RANGE_UNSHARE | CloseRangeFlag.CLOSE_RANGE_CLOEXEC);
      if (first > last) fail(Errno.EINVAL);
      if (flags & CloseRangeFlag.CLOSE_RANGE_UNSHARE) task.files = task.files.unshared();
      for (const descriptor of task.files.descriptors()) {
        if (descriptor < first || descriptor > last) continue;
        if (flags & CloseRangeFlag.CLOSE_RANGE_CLOEXEC) task.files.setCloseOnExec(descriptor, true);
        else task.files.close(descriptor);
      }
    },
  }),
  defineSyscall({
    name: 'dup',
    args: { file: anyFileArgument },
    run: ({ file }, task) => task.files.add(task, file.retain(), false),
  }),
  defineSyscall({
    name: 'dup2',
    args: { old: arg.int, descriptor: arg.int },
    run({ old, descriptor }, task) {
      task.files.getAny(old);
      return old === descriptor ? old : duplicateTo(task, old, descriptor, false);
    },
  }),
  defineSyscall({
    name: 'dup3',
    args: { old: arg.int, descriptor: arg.int, flags: arg.flags({ O_CLOEXEC }) },
    run({ old, descriptor, flags }, task) {
      allowOnly(flags, O_CLOEXEC);
      return old === descriptor ? fail(Errno.EINVAL) : duplicateTo(task, old, descriptor, flags !== 0);
    },
  }),
  defineSyscall({
    name: 'pipe',
    args: { ends: arg.outPointer(DescriptorPair) },
    run: ({ ends }, task) => pipe(task, ends, 0),
  }),
  defineSyscall({
    name: 'pipe2',
    args: { ends: arg.outPointer(DescriptorPair), flags: arg.flags({ O_CLOEXEC, O_NONBLOCK }) },
    partial: 'No packet mode (O_DIRECT).',
    run: ({ ends, flags }, task) => pipe(task, ends, flags),
  }),
  defineSyscall({ name: 'eventfd', args: { count: arg.uint }, run: ({ count }, task) => eventfd(task, count, 0) }),
  defineSyscall({
    name: 'eventfd2',
    args: { count: arg.uint, flags: arg.flags(EventFlag) },
    run: ({ count, flags }, task) => eventfd(task, count, flags),
  }),
  defineSyscall({
    name: 'memfd_create',
    args: { name: arg.stringPointer, flags: arg.flags(MemfdFlag) },
    partial: 'No huge pages.',
    run({ name, flags }, task) {
      allowOnly(flags, MemfdFlag.MFD_CLOEXEC | MemfdFlag.MFD_ALLOW_SEALING);
      const text = readString(task.memory, name, LONGEST_MEMFD_NAME + 1, Errno.EINVAL);
      const file = createMemoryFile(task, text, (flags & MemfdFlag.MFD_ALLOW_SEALING) !== 0);
      return task.files.add(task, file, (flags & MemfdFlag.MFD_CLOEXEC) !== 0);
    },
  }),
];
