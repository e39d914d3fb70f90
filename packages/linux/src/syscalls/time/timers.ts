import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../../abi/struct.js';
import { fromTimeval, Timeval, toTimeval } from '../../abi/time.js';
import type { Task } from '../../process/task.js';
import { isSignal, Signal } from '../../signals/signal.js';
import { findTimerClock } from '../../time/clocks.js';
import { fromTimerSpec, TIMER_OFF, type TimerSetting, TimerSpec, toTimerSpec } from '../../time/interval-timer.js';
import { Itimer, type TimerNotification } from '../../time/process-timers.js';
import { arg, defineSyscall } from '../framework/index.js';
import { clockArgument, TIMER_ABSTIME } from './clocks.js';

const TimerValue = struct({ interval: Timeval, value: Timeval });
export const SignalEvent = struct({ value: field.exact64, signal: field.i32, notify: field.i32, tid: field.i32 });
export const Notify = { SIGEV_SIGNAL: 0, SIGEV_NONE: 1, SIGEV_THREAD: 2, SIGEV_THREAD_ID: 4 } as const;

function writeTimerValue({ memory }: Task, address: number, { value, interval }: TimerSetting): void {
  TimerValue.write(memory, address, { value: toTimeval(value), interval: toTimeval(interval) });
}

const alarm = defineSyscall({
  name: 'alarm',
  args: { seconds: arg.uint },
  run({ seconds }, { process }) {
    const { value } = process.timers.itimer(Itimer.ITIMER_REAL).set({ value: seconds * 1000, interval: 0 });
    return value > 0 ? Math.max(Math.round(value / 1000), 1) : 0;
  },
});

const getitimer = defineSyscall({
  name: 'getitimer',
  args: { which: arg.choice(Itimer), current: arg.outPointer(TimerValue) },
  run: ({ which, current }, task) => writeTimerValue(task, current, task.process.timers.itimer(which).get()),
});

const setitimer = defineSyscall({
  name: 'setitimer',
  args: { which: arg.choice(Itimer), wanted: arg.optionalStruct(TimerValue), old: arg.outPointer(TimerValue) },
  run({ which, wanted, old }, task) {
    const setting = wanted && { value: fromTimeval(wanted.value), interval: fromTimeval(wanted.interval) };
    const previous = task.process.timers.itimer(which).set(setting?.value ? setting : TIMER_OFF);
    if (old) writeTimerValue(task, old, previous);
  },
});

function notificationOf(
  { process, kernel }: Task,
  event?: StructValue<typeof SignalEvent>,
): TimerNotification | undefined {
  if (!event) return { target: process, signal: Signal.SIGALRM };
  const { notify, signal, value, tid } = event;
  if (notify === Notify.SIGEV_NONE) return undefined;
  if (!isSignal(signal)) fail(Errno.EINVAL);
  if (notify === Notify.SIGEV_SIGNAL || notify === Notify.SIGEV_THREAD) return { target: process, signal, value };
  const thread = notify === Notify.SIGEV_THREAD_ID ? kernel.tasks.task(tid) : undefined;
  return thread?.process === process ? { target: thread, signal, value } : fail(Errno.EINVAL);
}

const timerCreate = defineSyscall({
  name: 'timer_create',
  args: { clock: clockArgument, event: arg.optionalStruct(SignalEvent), id: arg.pointer },
  run({ clock, event, id }, task) {
    const [now, notification] = [findTimerClock(task, clock), notificationOf(task, event)];
    task.memory.check(id, field.i32.size, 'write');
    task.memory.writeU32(id, task.process.timers.create(now, notification));
  },
});

const timerSettime = defineSyscall({
  name: 'timer_settime',
  args: {
    id: arg.int,
    flags: arg.flags({ TIMER_ABSTIME }),
    wanted: arg.optionalStruct(TimerSpec),
    old: arg.outPointer(TimerSpec),
  },
  run({ id, flags, wanted, old }, { process, memory }) {
    const setting = fromTimerSpec(wanted ?? fail(Errno.EINVAL));
    const previous = process.timers
      .get(id)
      .timer.set(setting.value ? setting : TIMER_OFF, (flags & TIMER_ABSTIME) !== 0);
    if (old) TimerSpec.write(memory, old, toTimerSpec(previous));
  },
});

const timerGettime = defineSyscall({
  name: 'timer_gettime',
  args: { id: arg.int, current: arg.outPointer(TimerSpec) },
  run: ({ id, current }, { process, memory }) =>
    TimerSpec.write(memory, current, toTimerSpec(process.timers.get(id).timer.get())),
});

const timerGetoverrun = defineSyscall({
  name: 'timer_getoverrun',
  args: { id: arg.int },
  run: ({ id }, { process }) => process.timers.get(id).overrun,
});

const timerDelete = defineSyscall({
  name: 'timer_delete',
  args: { id: arg.int },
  run: ({ id }, { process }) => process.timers.delete(id),
});

export const timerCalls = [
  alarm,
  getitimer,
  setitimer,
  timerCreate,
  timerSettime,
  timerGettime,
  timerGetoverrun,
  timerDelete,
];
