import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../../abi/struct.js';
import { MAX_DESCRIPTORS, Resource } from '../../process/limits.js';
import type { Task } from '../../process/task.js';
import { Rusage, ticksOf, timesOf, toRusage, toTicks, type Usage, usageOf } from '../../process/usage.js';
import { arg, defineSyscall } from '../framework/index.js';
import { findTask, requireCapability, requireSameUser } from './lookup.js';

const Rlimit = struct({ soft: field.exact64, hard: field.exact64 });
type Rlimit = StructValue<typeof Rlimit>;
const resourceArgument = arg.choice(Resource);

/** @returns The limit that was there before. */
function exchangeLimit(caller: Task, { process }: Task, resource: number, wanted: Rlimit | undefined): Rlimit {
  const old = process.limits.exact(resource) ?? fail(Errno.EINVAL);
  if (!wanted) return old;
  if (wanted.soft > wanted.hard) fail(Errno.EINVAL);
  if (resource === Resource.RLIMIT_NOFILE && wanted.hard > (caller.kernel.tuning.mostDescriptors ?? MAX_DESCRIPTORS))
    fail(Errno.EPERM);
  if (wanted.hard > old.hard) requireCapability(caller, 'CAP_SYS_RESOURCE');
  process.limits.set(resource, wanted);
  if (resource === Resource.RLIMIT_CPU && !process.exitStatus) process.timers.watchCpuLimit();
  return old;
}

const getrlimit = defineSyscall({
  name: 'getrlimit',
  args: { resource: resourceArgument, limit: arg.outPointer(Rlimit) },
  run: ({ resource, limit }, task) => Rlimit.write(task.memory, limit, exchangeLimit(task, task, resource, undefined)),
});

const setrlimit = defineSyscall({
  name: 'setrlimit',
  args: { resource: resourceArgument, limit: arg.struct(Rlimit) },
  run: ({ resource, limit }, task) => void exchangeLimit(task, task, resource, limit),
});

const prlimit64 = defineSyscall({
  name: 'prlimit64',
  args: { pid: arg.int, resource: resourceArgument, wanted: arg.optionalStruct(Rlimit), old: arg.outPointer(Rlimit) },
  run({ pid, resource, wanted, old }, task) {
    const target = findTask(task, pid);
    requireSameUser(task, target, 'CAP_SYS_RESOURCE');
    const previous = exchangeLimit(task, target, resource, wanted);
    if (old) Rlimit.write(task.memory, old, previous);
  },
});

const Who = { RUSAGE_CHILDREN: -1, RUSAGE_SELF: 0, RUSAGE_THREAD: 1 } as const;

function usageFor(task: Task, who: number): Usage {
  if (who === Who.RUSAGE_CHILDREN) return task.process.childrenUsage;
  if (who === Who.RUSAGE_SELF) return usageOf(task.process);
  return who === Who.RUSAGE_THREAD ? { ...usageOf(task.process), ...timesOf(task) } : fail(Errno.EINVAL);
}

const getrusage = defineSyscall({
  name: 'getrusage',
  args: { who: arg.choice(Who), usage: arg.pointer },
  partial: 'No major faults, block transfers or involuntary switches are counted',
  run: ({ who, usage }, task) => Rusage.write(task.memory, usage, toRusage(usageFor(task, who))),
});

const Times = struct({ user: field.i64, system: field.i64, childrenUser: field.i64, childrenSystem: field.i64 });

const times = defineSyscall({
  name: 'times',
  args: { buffer: arg.outPointer(Times) },
  run({ buffer }, { kernel, process, memory }) {
    const [user, system, childrenUser, childrenSystem] = ticksOf(process, process);
    if (buffer) Times.write(memory, buffer, { user, system, childrenUser, childrenSystem });
    return toTicks(kernel.uptime);
  },
});

export const resourceCalls = [getrlimit, setrlimit, prlimit64, getrusage, times];
