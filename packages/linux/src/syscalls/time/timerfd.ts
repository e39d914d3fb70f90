import { Emitter, Errno, fail } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import type { Task } from '../../process/task.js';
import { ClockId, findClock } from '../../time/clocks.js';
import { fromTimerSpec, IntervalTimer, type TimerSetting, TimerSpec, toTimerSpec } from '../../time/interval-timer.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { OpenFile, READABLE } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { arg, defineSyscall } from '../framework/index.js';
import { clockArgument } from './clocks.js';

const Expirations = struct({ count: field.u64 });

class TimerFile extends OpenFile {
  readonly timer: IntervalTimer;
  private expirations = 0;

  constructor(task: Task, clock: number, flags: number) {
    const expired = new Emitter();
    super(
      task.kernel.vfs.createPseudoDentry('anonymous', task.credentials, '[timerfd]'),
      OpenFlag.O_RDWR | flags,
      expired,
    );
    this.timer = new IntervalTimer(task.kernel, findClock(task, clock), (count) => {
      this.expirations += count;
      expired.emit();
    });
  }

  /** @returns The setting that it replaces. */
  set(setting: TimerSetting, isAbsolute: boolean): TimerSetting {
    const old = this.timer.get();
    this.timer.dispose();
    this.expirations = 0;
    this.timer.set(setting, isAbsolute);
    return old;
  }

  override read(buffer: IoBuffer): void {
    if (buffer.remaining < Expirations.size) fail(Errno.EINVAL);
    if (!this.poll()) fail(Errno.EAGAIN);
    buffer.put(Expirations.encode({ count: this.expirations }));
    this.expirations = 0;
  }

  override poll(): number {
    if (this.expirations === 0) this.timer.update();
    return this.expirations > 0 ? READABLE : 0;
  }

  protected override close(): void {
    this.timer.dispose();
  }
}

function findTimerFile(task: Task, descriptor: number): TimerFile {
  const file = task.files.get(descriptor);
  return file instanceof TimerFile ? file : fail(Errno.EINVAL);
}

const CLOCKS: readonly number[] = [
  ClockId.CLOCK_REALTIME,
  ClockId.CLOCK_MONOTONIC,
  ClockId.CLOCK_BOOTTIME,
  ClockId.CLOCK_REALTIME_ALARM,
  ClockId.CLOCK_BOOTTIME_ALARM,
];
const CreateFlag = { TFD_NONBLOCK: OpenFlag.O_NONBLOCK, TFD_CLOEXEC: OpenFlag.O_CLOEXEC } as const;
const SetFlag = { TFD_TIMER_ABSTIME: 1, TFD_TIMER_CANCEL_ON_SET: 2 } as const;

const timerfdCreate = defineSyscall({
  name: 'timerfd_create',
  args: { clock: clockArgument, flags: arg.flags(CreateFlag) },
  run({ clock, flags }, task) {
    if (!CLOCKS.includes(clock) || flags & ~(CreateFlag.TFD_NONBLOCK | CreateFlag.TFD_CLOEXEC)) fail(Errno.EINVAL);
    return task.files.add(task, new TimerFile(task, clock, flags), (flags & CreateFlag.TFD_CLOEXEC) !== 0);
  },
});

const timerfdSettime = defineSyscall({
  name: 'timerfd_settime',
  args: {
    descriptor: arg.int,
    flags: arg.flags(SetFlag),
    wanted: arg.struct(TimerSpec),
    old: arg.outPointer(TimerSpec),
  },
  run({ descriptor, flags, wanted, old }, task) {
    if (flags & ~(SetFlag.TFD_TIMER_ABSTIME | SetFlag.TFD_TIMER_CANCEL_ON_SET)) fail(Errno.EINVAL);
    const setting = fromTimerSpec(wanted);
    const previous = findTimerFile(task, descriptor).set(setting, (flags & SetFlag.TFD_TIMER_ABSTIME) !== 0);
    if (old) TimerSpec.write(task.memory, old, toTimerSpec(previous));
  },
});

const timerfdGettime = defineSyscall({
  name: 'timerfd_gettime',
  args: { descriptor: arg.int, current: arg.outPointer(TimerSpec) },
  run: ({ descriptor, current }, task) =>
    TimerSpec.write(task.memory, current, toTimerSpec(findTimerFile(task, descriptor).timer.get())),
});

export const timerfdCalls = [timerfdCreate, timerfdSettime, timerfdGettime];
