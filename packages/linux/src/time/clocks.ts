import { Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { cpuTimeOf } from '../process/usage.js';

export const ClockId = {
  CLOCK_REALTIME: 0,
  CLOCK_MONOTONIC: 1,
  CLOCK_PROCESS_CPUTIME_ID: 2,
  CLOCK_THREAD_CPUTIME_ID: 3,
  CLOCK_MONOTONIC_RAW: 4,
  CLOCK_REALTIME_COARSE: 5,
  CLOCK_MONOTONIC_COARSE: 6,
  CLOCK_BOOTTIME: 7,
  CLOCK_REALTIME_ALARM: 8,
  CLOCK_BOOTTIME_ALARM: 9,
  CLOCK_TAI: 11,
} as const;

/** Reads a clock, in milliseconds. None runs faster than the machine's monotonic clock. */
export type ClockReader = () => number;

/** A negative id is the CPU-time clock of the task whose id is in its upper bits, inverted. */
const CpuClockId = { idShift: 3, perThread: 4, kindMask: 3, descriptorKind: 3 } as const;

/** Fails with EINVAL if there is no such clock. */
export function findClock(task: Task, id: number): ClockReader {
  const { kernel } = task;
  switch (id) {
    case ClockId.CLOCK_REALTIME:
    case ClockId.CLOCK_REALTIME_COARSE:
    case ClockId.CLOCK_REALTIME_ALARM:
    case ClockId.CLOCK_TAI:
      return () => kernel.clock.realtime();
    case ClockId.CLOCK_MONOTONIC:
    case ClockId.CLOCK_MONOTONIC_RAW:
    case ClockId.CLOCK_MONOTONIC_COARSE:
    case ClockId.CLOCK_BOOTTIME:
    case ClockId.CLOCK_BOOTTIME_ALARM:
      return () => kernel.uptime;
    case ClockId.CLOCK_PROCESS_CPUTIME_ID:
      return () => cpuTimeOf(task.process);
    case ClockId.CLOCK_THREAD_CPUTIME_ID:
      return () => cpuTimeOf(task);
    default:
      return findCpuClock(task, id);
  }
}

function findCpuClock(task: Task, id: number): ClockReader {
  if (id >= 0 || (id & CpuClockId.kindMask) === CpuClockId.descriptorKind) fail(Errno.EINVAL);
  const tid = ~(id >> CpuClockId.idShift);
  const target = tid === 0 ? task : (task.kernel.tasks.task(tid) ?? fail(Errno.EINVAL));
  if (!(id & CpuClockId.perThread)) return () => cpuTimeOf(target.process);
  return target.process === task.process ? () => cpuTimeOf(target) : fail(Errno.EINVAL);
}

/** Like {@link findClock}, but fails with EOPNOTSUPP for a clock that cannot be slept on or drive a timer. */
export function findTimerClock(task: Task, id: number): ClockReader {
  const isReadOnly = id >= ClockId.CLOCK_MONOTONIC_RAW && id <= ClockId.CLOCK_MONOTONIC_COARSE;
  return isReadOnly ? fail(Errno.EOPNOTSUPP) : findClock(task, id);
}

/** When, on the machine's monotonic clock, the clock `id` will read `time`. */
export function deadlineOn(task: Task, id: number, time: number): number {
  const left = time - findClock(task, id)();
  return task.kernel.clock.monotonic() + left;
}
