import { Errno, fail } from '@emu390/core';
import { readString } from '../../abi/byte-string.js';
import { field, struct } from '../../abi/struct.js';
import { Timespec, Timeval } from '../../abi/time.js';
import type { Task } from '../../process/task.js';
import { changeMode, changeOwner, changeTimes, type NewTime } from '../../vfs/attributes.js';
import type { Dentry } from '../../vfs/dentry.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { AT_FDCWD, AtFlag } from '../../vfs/open-flags.js';
import { type PathAt, resolvePath } from '../../vfs/path-walk.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { allowOnly, atFlagsArgument, directoryArgument, fileArgument } from './arguments.js';

const { AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH } = AtFlag;
const [UTIME_NOW, UTIME_OMIT] = [2 ** 30 - 1, 2 ** 30 - 2];
const NANOSECONDS_PER_SECOND = 1e9;

const TimespecPair = struct({ accessed: Timespec, modified: Timespec });
const TimevalPair = struct({ accessed: Timeval, modified: Timeval });
const SecondsPair = struct({ accessed: field.i64, modified: field.i64 });

function target(task: Task, at: PathAt, flags = 0): Dentry {
  allowOnly(flags, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH);
  return resolvePath(task, at, flags);
}

function refreshed({ dentry }: OpenFile): Dentry {
  dentry.inode.refresh();
  return dentry;
}

/** The calls that set times take a null path for the descriptor itself. */
function targetOrDescriptor(task: Task, from: number, pathAddress: number, flags: number): Dentry {
  if (pathAddress !== 0 || from === AT_FDCWD)
    return target(task, { from, path: readString(task.memory, pathAddress) }, flags);
  allowOnly(flags, 0);
  return refreshed(task.files.get(from));
}

function fromTimespec(time: Timespec | undefined): NewTime {
  if (time?.nanoseconds === UTIME_OMIT) return 'unchanged';
  return !time || time.nanoseconds === UTIME_NOW ? 'now' : checked(time);
}

function fromTimeval(time: Timeval | undefined): NewTime {
  return time ? checked({ seconds: time.seconds, nanoseconds: time.microseconds * 1000 }) : 'now';
}

const fromSeconds = (seconds: number | undefined): NewTime =>
  seconds === undefined ? 'now' : checked({ seconds, nanoseconds: 0 });

/** Seconds are cut to what a number holds, as each file system cuts them to its own range. */
function checked({ seconds, nanoseconds }: Timespec): Timespec {
  if (nanoseconds < 0 || nanoseconds >= NANOSECONDS_PER_SECOND) fail(Errno.EINVAL);
  return { seconds: Math.min(Math.max(seconds, Number.MIN_SAFE_INTEGER), Number.MAX_SAFE_INTEGER), nanoseconds };
}

const owner = { uid: arg.int, gid: arg.int };

function chownByPath(name: 'chown' | 'lchown', flags: number): LinuxSyscall {
  return defineSyscall({
    name,
    args: { path: arg.path, ...owner },
    run: ({ path, uid, gid }, task) => changeOwner(target(task, { path }, flags), uid >>> 0, gid >>> 0, task),
  });
}

export const metadataCalls = [
  defineSyscall({
    name: 'chmod',
    args: { path: arg.path, mode: arg.mode },
    run: ({ path, mode }, task) => changeMode(target(task, { path }), mode, task),
  }),
  defineSyscall({
    name: 'fchmod',
    args: { file: fileArgument, mode: arg.mode },
    run: ({ file, mode }, task) => changeMode(refreshed(file), mode, task),
  }),
  defineSyscall({
    name: 'fchmodat',
    args: { from: directoryArgument, path: arg.path, mode: arg.mode },
    run: ({ from, path, mode }, task) => changeMode(target(task, { from, path }), mode, task),
  }),
  defineSyscall({
    name: 'fchmodat2',
    args: { from: directoryArgument, path: arg.path, mode: arg.mode, flags: atFlagsArgument },
    run: ({ from, path, mode, flags }, task) => changeMode(target(task, { from, path }, flags), mode, task),
  }),
  chownByPath('chown', 0),
  chownByPath('lchown', AT_SYMLINK_NOFOLLOW),
  defineSyscall({
    name: 'fchown',
    args: { file: fileArgument, ...owner },
    run: ({ file, uid, gid }, task) => changeOwner(refreshed(file), uid >>> 0, gid >>> 0, task),
  }),
  defineSyscall({
    name: 'fchownat',
    args: { from: directoryArgument, path: arg.path, ...owner, flags: atFlagsArgument },
    run: ({ from, path, uid, gid, flags }, task) =>
      changeOwner(target(task, { from, path }, flags), uid >>> 0, gid >>> 0, task),
  }),
  defineSyscall({
    name: 'utimensat',
    args: {
      from: directoryArgument,
      path: arg.stringPointer,
      times: arg.optionalStruct(TimespecPair),
      flags: atFlagsArgument,
    },
    run({ from, path, times, flags }, task) {
      const [accessed, modified] = [fromTimespec(times?.accessed), fromTimespec(times?.modified)];
      if (accessed === 'unchanged' && modified === 'unchanged') return;
      changeTimes(targetOrDescriptor(task, from, path, flags), accessed, modified, task);
    },
  }),
  defineSyscall({
    name: 'futimesat',
    args: { from: directoryArgument, path: arg.stringPointer, times: arg.optionalStruct(TimevalPair) },
    run: ({ from, path, times }, task) =>
      changeTimes(
        targetOrDescriptor(task, from, path, 0),
        fromTimeval(times?.accessed),
        fromTimeval(times?.modified),
        task,
      ),
  }),
  defineSyscall({
    name: 'utimes',
    args: { path: arg.path, times: arg.optionalStruct(TimevalPair) },
    run: ({ path, times }, task) =>
      changeTimes(target(task, { path }), fromTimeval(times?.accessed), fromTimeval(times?.modified), task),
  }),
  defineSyscall({
    name: 'utime',
    args: { path: arg.path, times: arg.optionalStruct(SecondsPair) },
    run: ({ path, times }, task) =>
      changeTimes(target(task, { path }), fromSeconds(times?.accessed), fromSeconds(times?.modified), task),
  }),
];
