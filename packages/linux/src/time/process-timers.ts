import { type Disposable, Errno, fail } from '@emu390/core';
import { Resource, UNLIMITED } from '../process/limits.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { cpuTimeOf, timesOf } from '../process/usage.js';
import { kernelSignal, Signal, SignalCode } from '../signals/signal.js';
import type { ClockReader } from './clocks.js';
import { IntervalTimer } from './interval-timer.js';

export const Itimer = { ITIMER_REAL: 0, ITIMER_VIRTUAL: 1, ITIMER_PROF: 2 } as const;
const ITIMER_SIGNALS = [Signal.SIGALRM, Signal.SIGVTALRM, Signal.SIGPROF];

const SECOND = 1000;
const MOST_OVERRUNS = 2 ** 31 - 1;
const TIMER_BYTES = 512;

/** Whom a POSIX timer signals. */
export interface TimerNotification {
  readonly target: Process | Task;
  readonly signal: number;
  /** The timer's id by default. */
  readonly value?: bigint;
}

/** A timer of timer_create(2). It has at most one signal pending, and counts the expirations meanwhile. */
export class PosixTimer implements Disposable {
  readonly timer: IntervalTimer;
  /** Of the signal that was last taken. */
  overrun = 0;
  private untaken = 0;
  private readonly charge: Disposable;

  constructor(
    { kernel }: Process,
    readonly id: number,
    clock: ClockReader,
    private readonly notification: TimerNotification | undefined,
  ) {
    this.charge = kernel.memory.charge(TIMER_BYTES);
    this.timer = new IntervalTimer(kernel, clock, (count) => this.expire(count));
  }

  taken(): number {
    this.overrun = Math.min(this.untaken - 1, MOST_OVERRUNS);
    this.untaken = 0;
    return this.overrun;
  }

  dispose(): void {
    this.timer.dispose();
    this.charge.dispose();
  }

  private expire(count: number): void {
    const wasPending = this.untaken > 0;
    this.untaken += count;
    if (wasPending || !this.notification) return;
    const { target, signal, value = BigInt(this.id) << 32n } = this.notification;
    target.sendSignal({ signal, code: SignalCode.SI_TIMER, value, timer: this });
  }
}

/** All the timers of a process. */
export class ProcessTimers implements Disposable {
  private readonly itimers: (IntervalTimer | undefined)[] = [];
  private readonly posixTimers = new Map<number, PosixTimer>();
  private nextId = 0;
  private cpuLimit: IntervalTimer | undefined;

  constructor(private readonly process: Process) {}

  /** Fails with EINVAL unless `which` is one of {@link Itimer}. */
  itimer(which: number): IntervalTimer {
    const { process } = this;
    const signal = ITIMER_SIGNALS[which] ?? fail(Errno.EINVAL);
    const clock = (): number => {
      if (which === Itimer.ITIMER_REAL) return process.kernel.uptime;
      return which === Itimer.ITIMER_VIRTUAL ? timesOf(process).userTime : cpuTimeOf(process);
    };
    this.itimers[which] ??= new IntervalTimer(process.kernel, clock, () => process.sendSignal(kernelSignal(signal)));
    return this.itimers[which];
  }

  create(clock: ClockReader, notification: TimerNotification | undefined): number {
    if (this.posixTimers.size >= this.process.limits.soft(Resource.RLIMIT_SIGPENDING)) fail(Errno.EAGAIN);
    this.posixTimers.set(this.nextId, new PosixTimer(this.process, this.nextId, clock, notification));
    return this.nextId++;
  }

  get(id: number): PosixTimer {
    return this.posixTimers.get(id) ?? fail(Errno.EINVAL);
  }

  delete(id: number): void {
    const timer = this.get(id);
    timer.dispose();
    this.posixTimers.delete(id);
    for (const queue of [this.process.pendingSignals, ...this.process.tasks.map(({ signals }) => signals.pending)]) {
      queue.discardWhere((info) => info.timer === timer);
    }
  }

  /** At exec, which the timers of setitimer(2) survive. */
  deletePosixTimers(): void {
    for (const id of this.posixTimers.keys()) this.delete(id);
  }

  /** Follows RLIMIT_CPU: SIGXCPU each second past the soft limit, and SIGKILL at the hard one. */
  watchCpuLimit(): void {
    const { process } = this;
    const soft = process.limits.soft(Resource.RLIMIT_CPU);
    this.cpuLimit?.dispose();
    if (soft === UNLIMITED) return;
    const clock = (): number => cpuTimeOf(process);
    this.cpuLimit = new IntervalTimer(process.kernel, clock, () => {
      const isOver = clock() >= process.limits.hard(Resource.RLIMIT_CPU) * SECOND;
      process.sendSignal(kernelSignal(isOver ? Signal.SIGKILL : Signal.SIGXCPU));
    });
    this.cpuLimit.set({ value: Math.max(soft * SECOND, 1), interval: SECOND }, true);
  }

  dispose(): void {
    this.deletePosixTimers();
    for (const timer of [...this.itimers, this.cpuLimit]) timer?.dispose();
  }
}
