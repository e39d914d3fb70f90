import { PAGE_SIZE } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { Timeval, toTimeval } from '../abi/time.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { Process } from './process.js';
import type { Task } from './task.js';

/** The resources that getrusage(2) reports. */
export interface Usage {
  readonly userTime: number;
  readonly systemTime: number;
  readonly peakResidentPages: number;
  readonly faults: number;
  readonly voluntarySwitches: number;
}

export const NO_USAGE: Usage = { userTime: 0, systemTime: 0, peakResidentPages: 0, faults: 0, voluntarySwitches: 0 };

export function addUsage(one: Usage, other: Usage): Usage {
  return {
    userTime: one.userTime + other.userTime,
    systemTime: one.systemTime + other.systemTime,
    peakResidentPages: Math.max(one.peakResidentPages, other.peakResidentPages),
    faults: one.faults + other.faults,
    voluntarySwitches: one.voluntarySwitches + other.voluntarySwitches,
  };
}

export function memoryUsage({ pages, faults }: ProcessMemory): Usage {
  return { ...NO_USAGE, peakResidentPages: pages.peakResidentPages, faults };
}

export function usageOf(process: Process): Usage {
  const [task] = process.tasks;
  const { voluntarySwitches, pastUsage } = process;
  const present = task ? memoryUsage(task.memory) : NO_USAGE;
  return addUsage({ ...present, ...timesOf(process), voluntarySwitches }, pastUsage);
}

/** In milliseconds, up to this moment. */
export function cpuTimeOf(user: Process | Task): number {
  user.kernel.scheduler.chargeCpuTime();
  return user.cpuTime;
}

export function timesOf(user: Process | Task): Pick<Usage, 'userTime' | 'systemTime'> {
  return { userTime: Math.max(cpuTimeOf(user) - user.systemTime, 0), systemTime: user.systemTime };
}

/** USER_HZ */
export const TICKS_PER_SECOND = 100;
export const toTicks = (milliseconds: number): number => Math.floor((milliseconds * TICKS_PER_SECOND) / 1000);

/** `struct rusage` */
export const Rusage = struct({
  userTime: Timeval,
  systemTime: Timeval,
  maxResidentKib: field.i64,
  integralSizes: field.bytes(24),
  minorFaults: field.i64,
  otherCounts: field.bytes(56),
  voluntarySwitches: field.i64,
  involuntarySwitches: field.i64,
});

export function toRusage(usage: Usage): Parameters<typeof Rusage.encode>[0] {
  return {
    userTime: toTimeval(usage.userTime),
    systemTime: toTimeval(usage.systemTime),
    maxResidentKib: (usage.peakResidentPages * PAGE_SIZE) / 1024,
    minorFaults: usage.faults,
    voluntarySwitches: usage.voluntarySwitches,
  };
}

/** User and system time, of a process or thread and then of the children that were waited for. */
export function ticksOf(user: Process | Task, { childrenUsage }: Process): number[] {
  return [timesOf(user), childrenUsage].flatMap(({ userTime, systemTime }) => [userTime, systemTime].map(toTicks));
}
