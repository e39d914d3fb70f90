import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import type { SyscallName } from '../../s390x/syscall-numbers.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { findTask } from './lookup.js';

export const getter = (name: SyscallName, get: (task: Task) => number): LinuxSyscall =>
  defineSyscall({ name, args: {}, run: (_, task) => get(task) });

const getpgid = defineSyscall({
  name: 'getpgid',
  args: { pid: arg.int },
  run: ({ pid }, task) => findTask(task, pid).process.group.id,
});
const getsid = defineSyscall({
  name: 'getsid',
  args: { pid: arg.int },
  run: ({ pid }, task) => findTask(task, pid).process.session.id,
});

const setpgid = defineSyscall({
  name: 'setpgid',
  args: { pid: arg.int, groupId: arg.int },
  run({ pid, groupId }, task) {
    const { tasks } = task.kernel;
    const caller = task.process;
    if ((groupId || pid) < 0) fail(Errno.EINVAL);
    const { process, tid } = findTask(task, pid || caller.pid);
    if (tid !== process.pid) fail(Errno.EINVAL);
    if (process !== caller) {
      if (process.parent !== caller) fail(Errno.ESRCH);
      if (process.session !== caller.session) fail(Errno.EPERM);
      if (process.hasExecuted) fail(Errno.EACCES);
    }
    if (process.session.id === process.pid) fail(Errno.EPERM);
    const id = groupId || process.pid;
    const group = tasks.group(id) ?? (id === process.pid ? tasks.createGroup(id, process.session) : undefined);
    if (group?.session !== caller.session) fail(Errno.EPERM);
    tasks.join(process, group);
  },
});

const setsid = defineSyscall({
  name: 'setsid',
  args: {},
  run(_, { kernel: { tasks }, process }) {
    if (tasks.group(process.pid)) fail(Errno.EPERM);
    tasks.join(process, tasks.createGroup(process.pid));
    return process.pid;
  },
});

export const identityCalls = [
  getter('getpid', ({ process }) => process.pid),
  getter('gettid', ({ tid }) => tid),
  getter('getppid', ({ process }) => process.parentPid),
  getter('getpgrp', ({ process }) => process.group.id),
  getpgid,
  getsid,
  setpgid,
  setsid,
];
