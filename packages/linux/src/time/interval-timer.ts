import type { Disposable } from '@emu390/core';
import { struct } from '../abi/struct.js';
import { fromTimespec, Timespec, toTimespec } from '../abi/time.js';
import type { Kernel } from '../kernel.js';
import type { ClockReader } from './clocks.js';

/** In milliseconds. A `value` of 0 means that the timer is off; an `interval` of 0 that it fires once. */
export interface TimerSetting {
  readonly value: number;
  readonly interval: number;
}

export const TIMER_OFF: TimerSetting = { value: 0, interval: 0 };

/** `struct itimerspec` */
export const TimerSpec = struct({ interval: Timespec, value: Timespec });
type TimerSpec = { readonly interval: Timespec; readonly value: Timespec };

export function fromTimerSpec({ value, interval }: TimerSpec): TimerSetting {
  return { value: fromTimespec(value), interval: fromTimespec(interval) };
}

export function toTimerSpec({ value, interval }: TimerSetting): TimerSpec {
  return { value: toTimespec(value), interval: toTimespec(interval) };
}

/** A timer looks at its clock no more often than this, so that a tiny interval cannot starve the guest. */
const SHORTEST_WAIT = 0.25;
/** What a timer that is due but has not yet fired reports, since 0 would mean that it is off. */
const ALMOST_NOW = 0.001;

/** A one-shot or periodic timer on any clock. */
export class IntervalTimer implements Disposable {
  private expiry: number | undefined;
  private interval = 0;
  private check: Disposable | undefined;

  /** @param expired Told how many periods have ended since it was last called. */
  constructor(
    private readonly kernel: Kernel,
    private readonly now: ClockReader,
    private readonly expired: (count: number) => void,
  ) {}

  get(): TimerSetting {
    this.update();
    const { expiry, interval } = this;
    return { value: expiry === undefined ? 0 : Math.max(expiry - this.now(), ALMOST_NOW), interval };
  }

  /** @returns The setting that it replaces. */
  set({ value, interval }: TimerSetting, isAbsolute = false): TimerSetting {
    const old = this.get();
    this.dispose();
    this.interval = interval;
    if (value > 0) this.expiry = isAbsolute ? value : this.now() + value;
    this.arm();
    this.update();
    return old;
  }

  /** Fires now if it is due, without waiting for the scheduler. */
  update(): void {
    const { expiry, interval } = this;
    if (expiry === undefined) return;
    const late = this.now() - expiry;
    if (late < 0) return;
    const count = interval > 0 ? Math.floor(late / interval) + 1 : 1;
    this.expiry = interval > 0 ? expiry + count * interval : undefined;
    this.expired(count);
  }

  dispose(): void {
    this.check?.dispose();
    this.expiry = undefined;
  }

  /** A CPU-time clock may lag behind the monotonic one, in which case the timer looks again later. */
  private arm(): void {
    if (this.expiry === undefined) return;
    const { timers, clock } = this.kernel;
    const wait = Math.max(this.expiry - this.now(), SHORTEST_WAIT);
    this.check = timers.at(clock.monotonic() + wait, () => {
      this.update();
      this.arm();
    });
  }
}
