import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';
import { arg, defineSyscall } from '../framework/index.js';
import { requireTraceable } from './lookup.js';

const Kind = {
  KCMP_FILE: 0,
  KCMP_VM: 1,
  KCMP_FILES: 2,
  KCMP_FS: 3,
  KCMP_SIGHAND: 4,
  KCMP_IO: 5,
  KCMP_SYSVSEM: 6,
  KCMP_EPOLL_TFD: 7,
} as const;
const Order = { same: 0, before: 1, after: 2 } as const;

/** Objects are ordered by when they were first compared. */
const ranks = new WeakMap<object, number>();
const counter = { next: 1 };

function rankOf(resource: object | undefined): number {
  if (resource && !ranks.has(resource)) ranks.set(resource, counter.next++);
  return (resource && ranks.get(resource)) ?? 0;
}

function resourceOf(task: Task, kind: number, descriptor: number): object | undefined {
  switch (kind) {
    case Kind.KCMP_FILE:
      return task.hasExited ? fail(Errno.EBADF) : task.files.getAny(descriptor);
    case Kind.KCMP_VM:
      return task.memory;
    case Kind.KCMP_FILES:
      return task.files;
    case Kind.KCMP_FS:
      return task.fs;
    case Kind.KCMP_SIGHAND:
      return task.process.signalActions;
    case Kind.KCMP_IO:
      // No task has an I/O context.
      return undefined;
    default:
      return fail(kind === Kind.KCMP_SYSVSEM || kind === Kind.KCMP_EPOLL_TFD ? Errno.EOPNOTSUPP : Errno.EINVAL);
  }
}

const kcmp = defineSyscall({
  name: 'kcmp',
  args: { tid: arg.int, otherTid: arg.int, kind: arg.choice(Kind), descriptor: arg.int, otherDescriptor: arg.int },
  partial: 'No KCMP_SYSVSEM or KCMP_EPOLL_TFD (EOPNOTSUPP)',
  run({ tid, otherTid, kind, descriptor, otherDescriptor }, caller) {
    const [one, other] = [tid, otherTid].map((id) => caller.kernel.tasks.task(id) ?? fail(Errno.ESRCH));
    requireTraceable(caller, one);
    requireTraceable(caller, other);
    const difference = rankOf(resourceOf(one, kind, descriptor)) - rankOf(resourceOf(other, kind, otherDescriptor));
    return difference === 0 ? Order.same : difference < 0 ? Order.before : Order.after;
  },
});

export const comparingCalls = [kcmp];
