import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { Timespec, toTimespec } from '../../abi/time.js';
import { Resource } from '../../process/limits.js';
import type { Task } from '../../process/task.js';
import { cpuMask } from '../../s390x/cpu-masks.js';
import { SLICE_LENGTH } from '../../scheduler/scheduler.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { findTask, requireCapability, requireSameUser } from './lookup.js';

const NO_EFFECT = 'The value is kept, but all tasks get equal turns';

const Policy = { SCHED_OTHER: 0, SCHED_FIFO: 1, SCHED_RR: 2, SCHED_BATCH: 3, SCHED_IDLE: 5 } as const;
/** It has no priorities, and no task can choose it here. */
const SCHED_DEADLINE = 6;
const SCHED_RESET_ON_FORK = 0x40000000;
const Parameters = struct({ priority: field.i32 });

function priorityRange(policy: number): readonly [lowest: number, highest: number] {
  if (policy === Policy.SCHED_FIFO || policy === Policy.SCHED_RR) return [1, 99];
  return Object.values<number>(Policy).includes(policy) ? [0, 0] : fail(Errno.EINVAL);
}

const findScheduled = (caller: Task, tid: number): Task => (tid < 0 ? fail(Errno.EINVAL) : findTask(caller, tid));

const policyOf = ({ settings }: Task): number => settings.schedulingPolicy | settings.resetsOnFork;

function setScheduling(caller: Task, tid: number, address: number, policy?: number): void {
  if (address === 0 || tid < 0) fail(Errno.EINVAL);
  const { priority } = Parameters.read(caller.memory, address);
  const task = findTask(caller, tid);
  setPolicy(caller, task, policy ?? policyOf(task), priority);
}

function setPolicy(caller: Task, task: Task, policy: number, priority: number): void {
  const [schedulingPolicy, resetsOnFork] = [policy & ~SCHED_RESET_ON_FORK, policy & SCHED_RESET_ON_FORK];
  const [lowest, highest] = priorityRange(schedulingPolicy);
  if (priority < lowest || priority > highest) fail(Errno.EINVAL);
  requireSameUser(caller, task, 'CAP_SYS_NICE');
  const { settings, process } = task;
  const highestAllowed = Math.max(
    process.limits.soft(Resource.RLIMIT_RTPRIO),
    schedulingPolicy === settings.schedulingPolicy ? settings.schedulingPriority : 0,
  );
  if (priority > highestAllowed || resetsOnFork < settings.resetsOnFork) requireCapability(caller, 'CAP_SYS_NICE');
  task.settings = { ...settings, schedulingPolicy, resetsOnFork, schedulingPriority: priority };
}

const policyCalls = [
  defineSyscall({
    name: 'sched_setscheduler',
    args: { tid: arg.int, policy: arg.choice(Policy), parameters: arg.inPointer(Parameters) },
    partial: NO_EFFECT,
    run: ({ tid, policy, parameters }, task) => setScheduling(task, tid, parameters, policy),
  }),
  defineSyscall({
    name: 'sched_setparam',
    args: { tid: arg.int, parameters: arg.inPointer(Parameters) },
    partial: NO_EFFECT,
    run: ({ tid, parameters }, task) => setScheduling(task, tid, parameters),
  }),
  defineSyscall({
    name: 'sched_getscheduler',
    args: { tid: arg.int },
    run: ({ tid }, task) => policyOf(findScheduled(task, tid)),
  }),
  defineSyscall({
    name: 'sched_getparam',
    args: { tid: arg.int, parameters: arg.outPointer(Parameters) },
    run: ({ tid, parameters }, task) =>
      Parameters.write(task.memory, parameters || fail(Errno.EINVAL), {
        priority: findScheduled(task, tid).settings.schedulingPriority,
      }),
  }),
  ...(['sched_get_priority_min', 'sched_get_priority_max'] as const).map((name, index) =>
    defineSyscall({
      name,
      args: { policy: arg.choice(Policy) },
      run: ({ policy }) => (policy === SCHED_DEADLINE ? 0 : priorityRange(policy)[index]),
    }),
  ),
  defineSyscall({
    name: 'sched_rr_get_interval',
    args: { tid: arg.int, interval: arg.outPointer(Timespec) },
    run({ tid, interval }, task) {
      const isEndless = findScheduled(task, tid).settings.schedulingPolicy === Policy.SCHED_FIFO;
      Timespec.write(task.memory, interval, toTimespec(isEndless ? 0 : SLICE_LENGTH));
    },
  }),
];

const schedYield = defineSyscall({
  name: 'sched_yield',
  args: {},
  run: (_, { kernel }) => kernel.scheduler.endSlice(),
});

/** A mask is doublewords, and CPU 0 is the lowest bit of the first. */
const [WORD_SIZE, WORD_BITS] = [8, 64];

function maskWords({ kernel }: Task, mask: bigint = cpuMask(kernel.cpuCount)): bigint[] {
  const length = Math.ceil(kernel.cpuCount / WORD_BITS);
  return Array.from({ length }, (_, index) => BigInt.asUintN(WORD_BITS, mask >> BigInt(index * WORD_BITS)));
}

const cpuCalls = [
  defineSyscall({
    name: 'sched_getaffinity',
    args: { tid: arg.int, size: arg.uint, mask: arg.pointer },
    run({ tid, size, mask }, task) {
      const words = maskWords(task);
      if (size < words.length * WORD_SIZE || size % WORD_SIZE !== 0) fail(Errno.EINVAL);
      for (const [index, word] of maskWords(task, findTask(task, tid).settings.affinity).entries())
        task.memory.writeU64(mask + index * WORD_SIZE, word);
      return words.length * WORD_SIZE;
    },
  }),
  defineSyscall({
    name: 'sched_setaffinity',
    args: { tid: arg.int, size: arg.uint, mask: arg.pointer },
    run({ tid, size, mask }, task) {
      const words = maskWords(task);
      const wanted = new Uint8Array(words.length * WORD_SIZE);
      task.memory.readInto(mask, wanted, Math.min(size, wanted.length));
      const target = findTask(task, tid);
      requireSameUser(task, target, 'CAP_SYS_NICE');
      const view = new DataView(wanted.buffer);
      const affinity = words.reduce(
        (all, word, index) => all | ((word & view.getBigUint64(index * WORD_SIZE)) << BigInt(index * WORD_BITS)),
        0n,
      );
      target.settings = { ...target.settings, affinity: affinity || fail(Errno.EINVAL) };
    },
  }),
  defineSyscall({
    name: 'getcpu',
    args: { cpu: arg.pointer, node: arg.pointer },
    run({ cpu, node }, { memory, settings: { affinity = 1n } }) {
      if (cpu) memory.writeU32(cpu, (affinity & -affinity).toString(2).length - 1);
      if (node) memory.writeU32(node, 0);
    },
  }),
];

const Which = { PRIO_PROCESS: 0, PRIO_PGRP: 1, PRIO_USER: 2 } as const;
const [LOWEST_NICE, HIGHEST_NICE] = [-20, 19];
/** The kernel gives and limits a nice value as its distance below this. */
const NICE_ORIGIN = 20;

/** Fails with ESRCH if there is none. */
function selectTasks(caller: Task, which: number, id: number): Task[] {
  if (which === Which.PRIO_PROCESS) return [findTask(caller, id)];
  if (which !== Which.PRIO_PGRP && which !== Which.PRIO_USER) fail(Errno.EINVAL);
  const idOf = (task: Task): number => (which === Which.PRIO_PGRP ? task.process.group.id : task.credentials.uid);
  const tasks = caller.kernel.tasks.allTasks().filter((task) => idOf(task) === (id || idOf(caller)));
  return tasks.length > 0 ? tasks : fail(Errno.ESRCH);
}

function setNice(caller: Task, task: Task, wanted: number, refusal: number): void {
  const nice = Math.max(LOWEST_NICE, Math.min(wanted, HIGHEST_NICE));
  requireSameUser(caller, task, 'CAP_SYS_NICE');
  const isAllowed = nice >= task.settings.nice || NICE_ORIGIN - nice <= task.process.limits.soft(Resource.RLIMIT_NICE);
  if (!isAllowed && !caller.hasCapability('CAP_SYS_NICE')) fail(refusal);
  task.settings = { ...task.settings, nice };
}

/** The first version of `struct sched_attr`. Later members serve policies that the machine lacks. */
const SchedulingAttributes = struct({
  ...{ size: field.u32, policy: field.u32, flags: field.u64, nice: field.i32, priority: field.u32 },
  deadlines: field.bytes(24),
});
const SCHED_FLAG_RESET_ON_FORK = 1;

const attributeCalls = [
  defineSyscall({
    name: 'sched_getattr',
    args: { tid: arg.int, attributes: arg.outPointer(SchedulingAttributes), size: arg.uint, flags: arg.uint },
    run({ tid, attributes, size, flags }, task) {
      if (!attributes || size < SchedulingAttributes.size || size > PAGE_SIZE || flags) fail(Errno.EINVAL);
      const { schedulingPolicy, schedulingPriority: priority, resetsOnFork, nice } = findScheduled(task, tid).settings;
      SchedulingAttributes.write(task.memory, attributes, {
        size: SchedulingAttributes.size,
        policy: schedulingPolicy,
        flags: resetsOnFork ? SCHED_FLAG_RESET_ON_FORK : 0,
        nice: priority ? 0 : nice,
        priority,
      });
    },
  }),
  defineSyscall({
    name: 'sched_setattr',
    args: { tid: arg.int, attributes: arg.inPointer(SchedulingAttributes), flags: arg.uint },
    partial: `${NO_EFFECT}. No SCHED_DEADLINE, and no flag but SCHED_FLAG_RESET_ON_FORK (EINVAL)`,
    run({ tid, attributes, flags }, caller) {
      if (!attributes || tid < 0 || flags) fail(Errno.EINVAL);
      const wanted = SchedulingAttributes.read(caller.memory, attributes);
      if (wanted.size > PAGE_SIZE || (wanted.size || PAGE_SIZE) < SchedulingAttributes.size) fail(Errno.E2BIG);
      const task = findTask(caller, tid);
      if (wanted.flags > SCHED_FLAG_RESET_ON_FORK) fail(Errno.EINVAL);
      const [lowest, highest] = priorityRange(wanted.policy);
      if (wanted.priority < lowest || wanted.priority > highest) fail(Errno.EINVAL);
      if (highest === 0) setNice(caller, task, wanted.nice, Errno.EPERM);
      setPolicy(caller, task, wanted.policy | (wanted.flags ? SCHED_RESET_ON_FORK : 0), wanted.priority);
    },
  }),
];

const IO_CLASS_SHIFT = 13;
const IoClass = { none: 0, realTime: 1, idle: 3 } as const;
const IO_LEVELS = 8;

const priorityCalls = [
  defineSyscall({
    name: 'getpriority',
    args: { which: arg.choice(Which), id: arg.int },
    run: ({ which, id }, task) =>
      NICE_ORIGIN - Math.min(...selectTasks(task, which, id).map(({ settings }) => settings.nice)),
  }),
  defineSyscall({
    name: 'setpriority',
    args: { which: arg.choice(Which), id: arg.int, nice: arg.int },
    partial: NO_EFFECT,
    run({ which, id, nice }, task) {
      for (const target of selectTasks(task, which, id)) setNice(task, target, nice, Errno.EACCES);
    },
  }),
  defineSyscall({
    name: 'nice',
    args: { increment: arg.int },
    partial: NO_EFFECT,
    run: ({ increment }, task) => setNice(task, task, task.settings.nice + increment, Errno.EPERM),
  }),
  // These two number their kinds of target from 1.
  defineSyscall({
    name: 'ioprio_get',
    args: { which: arg.int, id: arg.int },
    run: ({ which, id }, task) =>
      Math.min(...selectTasks(task, which - 1, id).map(({ settings }) => settings.ioPriority)),
  }),
  defineSyscall({
    name: 'ioprio_set',
    args: { which: arg.int, id: arg.int, ioPriority: arg.uint },
    partial: NO_EFFECT,
    run({ which, id, ioPriority }, task) {
      const [ioClass, level] = [ioPriority >>> IO_CLASS_SHIFT, ioPriority % 2 ** IO_CLASS_SHIFT];
      if (ioClass > IoClass.idle || (ioClass !== IoClass.idle && level >= (ioClass === IoClass.none ? 1 : IO_LEVELS)))
        fail(Errno.EINVAL);
      if (ioClass === IoClass.realTime) requireCapability(task, 'CAP_SYS_NICE');
      for (const target of selectTasks(task, which - 1, id)) {
        requireSameUser(task, target, 'CAP_SYS_NICE');
        target.settings = { ...target.settings, ioPriority };
      }
    },
  }),
];

export const schedulingCalls: readonly LinuxSyscall[] = [
  ...policyCalls,
  ...attributeCalls,
  schedYield,
  ...cpuCalls,
  ...priorityCalls,
];
