import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { Timeval, toTimeval } from '../../abi/time.js';
import type { Task } from '../../process/task.js';
import { TICKS_PER_SECOND } from '../../process/usage.js';
import { ClockId, findClock } from '../../time/clocks.js';
import { arg, defineSyscall } from '../framework/index.js';
import { clockArgument } from './clocks.js';

/** `struct timex` */
const Timex = struct({
  ...{ modes: field.u32, offset: field.i64, frequency: field.i64, maxError: field.i64, estimatedError: field.i64 },
  ...{ status: field.i32, constant: field.i64, precision: field.i64, tolerance: field.i64, time: Timeval },
  ...{ tick: field.i64, pulseStatistics: field.bytes(112) },
});

const [ADJ_OFFSET, ADJ_ADJTIME] = [0x1, 0x8000];
const ADJ_OFFSET_SS_READ = 0xa001;
const TIME_ERROR = 5;
/** A clock that nothing in the machine keeps in step: STA_UNSYNC, with the largest error. */
const UNSYNCHRONISED = {
  ...{ status: 0x40, maxError: 16e6, estimatedError: 16e6, constant: 2, precision: 1 },
  ...{ tolerance: 500 * 2 ** 16, tick: 1e6 / TICKS_PER_SECOND },
};
const ONLY_READS = "Only reads; changes give EPERM, since the clock is the host's";

function describeClock(task: Task, clock: number, address: number): number {
  const { modes } = Timex.read(task.memory, address);
  const now = findClock(task, clock);
  if (clock !== ClockId.CLOCK_REALTIME) fail(Errno.EOPNOTSUPP);
  if (modes & ADJ_ADJTIME && !(modes & ADJ_OFFSET)) fail(Errno.EINVAL);
  if (modes !== 0 && modes !== ADJ_OFFSET_SS_READ) fail(Errno.EPERM);
  Timex.write(task.memory, address, { ...UNSYNCHRONISED, modes, time: toTimeval(now()) });
  return TIME_ERROR;
}

export const adjustmentCalls = [
  defineSyscall({
    name: 'adjtimex',
    args: { state: arg.pointer },
    partial: ONLY_READS,
    run: ({ state }, task) => describeClock(task, ClockId.CLOCK_REALTIME, state),
  }),
  defineSyscall({
    name: 'clock_adjtime',
    args: { clock: clockArgument, state: arg.pointer },
    partial: ONLY_READS,
    run: ({ clock, state }, task) => describeClock(task, clock, state),
  }),
];
