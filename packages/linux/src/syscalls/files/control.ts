import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { PipeCommand } from '../../fs/pipe.js';
import { SealCommand } from '../../fs/tmpfs/tmp-file.js';
import type { Task } from '../../process/task.js';
import { isSignal } from '../../signals/signal.js';
import { actsAsOwner } from '../../vfs/attributes.js';
import { descriptorLimit } from '../../vfs/file-table.js';
import { IoSignal, OwnerType } from '../../vfs/io-signal.js';
import { FIONREAD, type OpenFile } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { arg, argKind, defineSyscall, hex, type SyscallOutcome } from '../framework/index.js';
import { holding, LockCommand } from './arguments.js';
import { controlLock } from './locking.js';

const DescriptorCommand = { F_DUPFD: 0, F_GETFD: 1, F_SETFD: 2, F_GETFL: 3, F_DUPFD_CLOEXEC: 1030 } as const;
const OwnerCommand = {
  F_SETOWN: 8,
  F_GETOWN: 9,
  F_SETSIG: 10,
  F_GETSIG: 11,
  F_SETOWN_EX: 15,
  F_GETOWN_EX: 16,
} as const;
const Command = {
  ...DescriptorCommand,
  F_SETFL: 4,
  F_NOTIFY: 1026,
  ...OwnerCommand,
  ...LockCommand,
  ...PipeCommand,
  ...SealCommand,
} as const;

const FD_CLOEXEC = 1;
/** The bit of F_NOTIFY that names no event. */
const DN_MULTISHOT = 0x80000000;
const CHANGEABLE_FLAGS =
  OpenFlag.O_APPEND | OpenFlag.O_NONBLOCK | OpenFlag.O_ASYNC | OpenFlag.O_DIRECT | OpenFlag.O_NOATIME;

const OwnerRecord = struct({ type: field.i32, id: field.i32 });

const isOneOf = (commands: Readonly<Record<string, number>>, command: number): boolean =>
  Object.values(commands).includes(command);

const fcntl = defineSyscall({
  name: 'fcntl',
  args: { descriptor: arg.int, command: arg.choice(Command), argument: arg.long },
  partial:
    'No leases or directory notification, and the signal of F_SETSIG carries no descriptor. A deadlock with a process outside the machine is not detected.',
  run({ descriptor, command, argument }, task): SyscallOutcome {
    const { files } = task;
    const anyFile = files.getAny(descriptor);
    switch (command) {
      case Command.F_DUPFD:
      case Command.F_DUPFD_CLOEXEC:
        if (argument >>> 0 >= descriptorLimit(task)) fail(Errno.EINVAL);
        return files.add(task, anyFile.retain(), command === Command.F_DUPFD_CLOEXEC, argument >>> 0);
      case Command.F_GETFD:
        return files.isCloseOnExec(descriptor) ? FD_CLOEXEC : 0;
      case Command.F_SETFD:
        return files.setCloseOnExec(descriptor, (argument & FD_CLOEXEC) !== 0);
      case Command.F_GETFL:
        return anyFile.flags;
    }
    const file = files.get(descriptor);
    if (command === Command.F_SETFL) return setFlags(file, argument, task);
    // Asking for no events ends a notification, and there never is one.
    if (command === Command.F_NOTIFY) return argument & ~DN_MULTISHOT ? fail(Errno.EINVAL) : 0;
    if (isOneOf(LockCommand, command)) return controlLock(descriptor, command, argument, task);
    if (isOneOf(OwnerCommand, command)) return controlOwner(IoSignal.of(file), command, argument, task);
    return file.control(command, argument, task) ?? fail(isOneOf(PipeCommand, command) ? Errno.EBADF : Errno.EINVAL);
  },
});

function setFlags(file: OpenFile, flags: number, task: Task): void {
  const changed = (file.flags ^ flags) & CHANGEABLE_FLAGS;
  if (changed & flags & OpenFlag.O_NOATIME && !actsAsOwner(file.inode, task)) fail(Errno.EPERM);
  file.flags ^= changed;
}

function controlOwner(ioSignal: IoSignal, command: number, argument: number, task: Task): number | undefined {
  const value = argument | 0;
  const { type, id } = ioSignal.owner;
  if (command === Command.F_GETSIG) return ioSignal.signal;
  if (command === Command.F_GETOWN) return type === OwnerType.group ? -id : id;
  if (command === Command.F_GETOWN_EX) OwnerRecord.write(task.memory, argument, ioSignal.owner);
  if (command === Command.F_SETSIG) ioSignal.signal = value === 0 || isSignal(value) ? value : fail(Errno.EINVAL);
  if (command === Command.F_SETOWN_EX) ioSignal.setOwner(OwnerRecord.read(task.memory, argument), task);
  if (command === Command.F_SETOWN) {
    ioSignal.setOwner({ type: value < 0 ? OwnerType.group : OwnerType.process, id: Math.abs(value) }, task);
  }
  return undefined;
}

const Request = { FIONREAD, FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451, FIOASYNC: 0x5452 } as const;
/** The names that traces show. */
const SHOWN_REQUESTS = {
  ...Request,
  TCGETS: 0x5401,
  TCSETS: 0x5402,
  TCSETSW: 0x5403,
  TCSETSF: 0x5404,
  TIOCGPGRP: 0x540f,
  TIOCSPGRP: 0x5410,
  TIOCGWINSZ: 0x5413,
};

const requestArgument = argKind(
  arg.uint.decode,
  (request) => Object.entries(SHOWN_REQUESTS).find(([, value]) => value === request)?.[0] ?? hex(request),
);

const ioctl = defineSyscall({
  name: 'ioctl',
  args: { descriptor: arg.int, request: requestArgument, argument: arg.pointer },
  partial: 'Each kind of file answers its own requests; file systems have none of their own.',
  run({ descriptor, request, argument }, task): SyscallOutcome {
    const file = task.files.get(descriptor);
    if (request === Request.FIOCLEX || request === Request.FIONCLEX) {
      return task.files.setCloseOnExec(descriptor, request === Request.FIOCLEX);
    }
    if (request === Request.FIONBIO || request === Request.FIOASYNC) {
      const flag = request === Request.FIONBIO ? OpenFlag.O_NONBLOCK : OpenFlag.O_ASYNC;
      return setFlags(file, task.memory.readU32(argument) ? file.flags | flag : file.flags & ~flag, task);
    }
    const outcome = file.ioctl(request, argument, task);
    return typeof outcome === 'object' ? holding([file], outcome) : outcome;
  },
});

export const controlCalls = [fcntl, ioctl];
