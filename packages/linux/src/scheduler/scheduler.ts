import type { Disposable } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import type { Task } from '../process/task.js';
import { CpuMeter } from './cpu-meter.js';
import { LoadAverage } from './load-average.js';
import { stepTask } from './step.js';

/** Milliseconds of guest work between two visits to the host's event loop. */
const TURN_LENGTH = 8;
/** Milliseconds that a task keeps the CPU while it makes system calls that do not block. */
export const SLICE_LENGTH = 2;
/** These counts end a slice and a turn even if the machine's clock stands still, as a test's may. */
const MOST_STEPS_IN_SLICE = 16384;
const MOST_SLICES_IN_TURN = 512;
/** With no deadline, a timer this long keeps the host's event loop alive for a guest that only waits. */
const LONGEST_SLEEP = 3_600_000;

/** Runs all tasks in turn on the host's one thread, and sleeps in its event loop when none can run. */
export class Scheduler implements Disposable {
  readonly meter: CpuMeter;
  contextSwitches = 0;
  current: Task | undefined;
  /** Rises by one with each system call, and by more when anything else may have run. */
  moment = 0;
  private readonly queue: Task[] = [];
  private readonly load: LoadAverage;
  private sliceEnd = 0;
  private readonly waitingHosts = new Set<Disposable>();
  private isInTurn = false;
  private isDisposed = false;
  private nextTurn: { readonly time: number; readonly timer: Disposable } | undefined;

  constructor(private readonly kernel: Kernel) {
    this.meter = new CpuMeter(kernel.clock);
    this.load = new LoadAverage(kernel.clock.monotonic());
  }

  get runnableCount(): number {
    return this.queue.length + (this.current ? 1 : 0);
  }

  loadAverages(): readonly number[] {
    this.load.update(this.kernel.clock.monotonic(), this.runnableCount);
    return this.load.values;
  }

  /** Queues the task if it has something to do. It is harmless to call at any time. */
  wake(task: Task): void {
    if (task.isQueued || task === this.current || !task.canRun) return;
    task.isQueued = true;
    this.queue.push(task);
    this.arrangeNextTurn();
  }

  /** Lets the other tasks run before the present one goes on. */
  endSlice(): void {
    this.sliceEnd = this.meter.now;
  }

  /** Keeps timers firing, and the host's event loop alive, while the host waits for a guest. */
  keepAlive(): Disposable {
    const host = {
      dispose: (): void => {
        this.waitingHosts.delete(host);
        this.arrangeNextTurn();
      },
    };
    this.waitingHosts.add(host);
    this.arrangeNextTurn();
    return host;
  }

  /** Brings the running task's CPU time up to the present. */
  chargeCpuTime(): void {
    if (this.current) this.meter.charge(this.current);
  }

  /** Asks the host for a turn when there will next be something to do. */
  arrangeNextTurn(): void {
    if (this.isInTurn || this.isDisposed) return;
    const { clock, timers } = this.kernel;
    const time = this.queue.length > 0 ? Number.NEGATIVE_INFINITY : timers.nextDeadline;
    const isNeeded = this.queue.length > 0 || this.waitingHosts.size > 0;
    if (isNeeded && this.nextTurn?.time === time) return;
    this.nextTurn?.timer.dispose();
    const delay = Math.max(0, Math.min(time - clock.monotonic(), LONGEST_SLEEP));
    this.nextTurn = isNeeded ? { time, timer: clock.schedule(delay, () => this.takeTurn()) } : undefined;
  }

  dispose(): void {
    this.isDisposed = true;
    this.nextTurn?.timer.dispose();
  }

  private takeTurn(): void {
    this.nextTurn = undefined;
    this.isInTurn = true;
    this.meter.restart();
    this.load.update(this.meter.now, 0);
    try {
      this.runSlices(this.meter.now + TURN_LENGTH);
    } catch (error) {
      this.current = undefined;
      this.kernel.panic(error);
    }
    this.load.update(this.meter.now, Math.max(this.queue.length, 1));
    this.isInTurn = false;
    this.arrangeNextTurn();
  }

  private runSlices(turnEnd: number): void {
    for (let slices = 0; slices < MOST_SLICES_IN_TURN && this.meter.now < turnEnd; slices++) {
      this.kernel.timers.fireDue(this.meter.now);
      const task = this.queue.shift();
      if (!task) return;
      task.isQueued = false;
      this.runSlice(task);
      this.wake(task);
    }
  }

  private runSlice(task: Task): void {
    const { meter } = this;
    this.sliceEnd = meter.now + SLICE_LENGTH;
    this.current = task;
    this.contextSwitches++;
    this.moment += 2;
    for (let steps = 0; steps < MOST_STEPS_IN_SLICE && task.canRun; steps++) {
      const isPreempted = stepTask(task, meter);
      meter.endStep(task);
      if (isPreempted || meter.now >= this.sliceEnd || meter.now >= this.kernel.timers.nextDeadline) break;
    }
    this.current = undefined;
  }
}
