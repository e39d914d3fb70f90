import { Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import { fromTimespec, Timespec, Timeval, toTimespec, toTimeval, writeTimespec } from '../../abi/time.js';
import type { Blocking } from '../../process/blocking.js';
import type { Task } from '../../process/task.js';
import { ClockId, type ClockReader, findClock, findTimerClock } from '../../time/clocks.js';
import { arg, defineSyscall } from '../framework/index.js';

export const clockArgument = arg.choice(ClockId);
export const TIMER_ABSTIME = 1;

const Timezone = struct({ minutesWest: field.i32, daylightSaving: field.i32 });
const COARSE_RESOLUTION = 10;
const FINE_RESOLUTION = 1e-6;
const CANNOT_SET = "Always EPERM: the clock is the host's";

const clockGettime = defineSyscall({
  name: 'clock_gettime',
  args: { clock: clockArgument, time: arg.outPointer(Timespec) },
  run: ({ clock, time }, task) => writeTimespec(task.memory, time, findClock(task, clock)()),
});

const clockGetres = defineSyscall({
  name: 'clock_getres',
  args: { clock: clockArgument, resolution: arg.outPointer(Timespec) },
  run({ clock, resolution }, task) {
    findClock(task, clock);
    const isCoarse = clock === ClockId.CLOCK_REALTIME_COARSE || clock === ClockId.CLOCK_MONOTONIC_COARSE;
    if (resolution) Timespec.write(task.memory, resolution, toTimespec(isCoarse ? COARSE_RESOLUTION : FINE_RESOLUTION));
  },
});

const gettimeofday = defineSyscall({
  name: 'gettimeofday',
  args: { time: arg.outPointer(Timeval), zone: arg.pointer },
  run({ time, zone }, { memory, kernel }) {
    if (time) Timeval.write(memory, time, toTimeval(kernel.clock.realtime()));
    if (zone) Timezone.write(memory, zone, {});
  },
});

const clockSettime = defineSyscall({
  name: 'clock_settime',
  args: { clock: clockArgument, time: arg.struct(Timespec) },
  partial: CANNOT_SET,
  run({ clock, time }) {
    fromTimespec(time);
    fail(clock === ClockId.CLOCK_REALTIME ? Errno.EPERM : Errno.EINVAL);
  },
});

const settimeofday = defineSyscall({
  name: 'settimeofday',
  args: { time: arg.optionalStruct(Timeval), zone: arg.pointer },
  partial: CANNOT_SET,
  run: () => fail(Errno.EPERM),
});

/** @param remainder Where to put the time left if a handler interrupts, or 0. */
function* sleepUntil({ kernel, memory }: Task, now: ClockReader, end: number, remainder: number): Blocking<void> {
  do {
    const left = end - now();
    if ((yield { deadline: kernel.clock.monotonic() + left }) !== 'signal') continue;
    if (remainder) Timespec.write(memory, remainder, toTimespec(Math.max(end - now(), 0)));
    fail(Errno.EINTR);
  } while (now() < end);
}

const nanosleep = defineSyscall({
  name: 'nanosleep',
  args: { time: arg.struct(Timespec), remainder: arg.pointer },
  run({ time, remainder }, task) {
    const now = findClock(task, ClockId.CLOCK_MONOTONIC);
    return sleepUntil(task, now, now() + fromTimespec(time), remainder);
  },
});

const clockNanosleep = defineSyscall({
  name: 'clock_nanosleep',
  args: {
    clock: clockArgument,
    flags: arg.flags({ TIMER_ABSTIME }),
    time: arg.struct(Timespec),
    remainder: arg.pointer,
  },
  run({ clock, flags, time, remainder }, task) {
    if (clock === ClockId.CLOCK_THREAD_CPUTIME_ID) fail(Errno.EOPNOTSUPP);
    const now = findTimerClock(task, clock);
    if (flags & TIMER_ABSTIME) return sleepUntil(task, now, fromTimespec(time), 0);
    return sleepUntil(task, now, now() + fromTimespec(time), remainder);
  },
});

export const clockCalls = [
  clockGettime,
  clockGetres,
  gettimeofday,
  clockSettime,
  settimeofday,
  nanosleep,
  clockNanosleep,
];
