import { Errno, fail } from '@emu390/core';
import { ownerOfDirectory } from '../../proc/process-files.js';
import type { Process } from '../../process/process.js';
import type { Task } from '../../process/task.js';
import { OpenFile, READABLE } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { arg, defineSyscall } from '../framework/index.js';
import { signalArgument } from '../signals/arguments.js';
import { readSiginfo, sendChecked, signalFrom } from '../signals/sending.js';
import { requireTraceable } from './lookup.js';

/** Stands for a process, and becomes readable when it has exited. */
class Pidfd extends OpenFile {
  constructor(
    readonly process: Process,
    flags: number,
  ) {
    super(
      process.kernel.vfs.createPseudoDentry('anonymous', process.leader.credentials, '[pidfd]'),
      OpenFlag.O_RDWR | flags,
      process.exited,
    );
  }

  override poll(): number {
    return this.process.exitStatus ? READABLE : 0;
  }
}

export function installPidfd(task: Task, process: Process, flags = 0): number {
  return task.files.add(task, new Pidfd(process, flags), true);
}

/** Fails with EBADF. */
export function findPidfd(task: Task, descriptor: number): Pidfd {
  const file = task.files.get(descriptor);
  return file instanceof Pidfd ? file : fail(Errno.EBADF);
}

/** Fails with ESRCH once the process has been waited for. */
function findLeader(task: Task, descriptor: number): Task {
  const { process } = findPidfd(task, descriptor);
  return task.kernel.tasks.task(process.pid)?.process === process ? process.leader : fail(Errno.ESRCH);
}

/** For signals, a /proc/PID directory serves as a pidfd. */
function findByDirectory(task: Task, descriptor: number): Task | undefined {
  const owner = ownerOfDirectory(task.files.get(descriptor).inode);
  return owner && (task.kernel.tasks.task(owner.pid)?.process === owner ? owner.leader : fail(Errno.ESRCH));
}

const pidfdOpen = defineSyscall({
  name: 'pidfd_open',
  args: { pid: arg.int, flags: arg.flags({ PIDFD_NONBLOCK: OpenFlag.O_NONBLOCK }) },
  run({ pid, flags }, task) {
    if (pid <= 0 || flags & ~OpenFlag.O_NONBLOCK) fail(Errno.EINVAL);
    const { process } = task.kernel.tasks.task(pid) ?? fail(Errno.ESRCH);
    return process.pid === pid ? installPidfd(task, process, flags) : fail(Errno.EINVAL);
  },
});

const pidfdSendSignal = defineSyscall({
  name: 'pidfd_send_signal',
  args: { descriptor: arg.int, signal: signalArgument, info: arg.pointer, flags: arg.uint },
  run({ descriptor, signal, info, flags }, task) {
    if (flags !== 0) fail(Errno.EINVAL);
    const leader = findByDirectory(task, descriptor) ?? findLeader(task, descriptor);
    if (info && task.memory.readU32(info) !== signal >>> 0) fail(Errno.EINVAL);
    sendChecked(task, leader, 'process', info ? readSiginfo(task, info, signal, leader.tid) : signalFrom(task, signal));
  },
});

const pidfdGetfd = defineSyscall({
  name: 'pidfd_getfd',
  args: { descriptor: arg.int, wanted: arg.int, flags: arg.uint },
  run({ descriptor, wanted, flags }, task) {
    if (flags !== 0) fail(Errno.EINVAL);
    const owner = findLeader(task, descriptor).process.tasks[0] ?? fail(Errno.ESRCH);
    requireTraceable(task, owner);
    return task.files.add(task, owner.files.getAny(wanted).retain(), true);
  },
});

export const pidfdCalls = [pidfdOpen, pidfdSendSignal, pidfdGetfd];
