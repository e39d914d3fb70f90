import type { Clock } from '@emu390/core';
import type { Task } from '../process/task.js';

/** Milliseconds beside which one more reading of the clock costs nothing. */
const LONG_STEP = 0.05;
/** After this many short steps in a row, only samples are split. */
const SHORT_STEPS_SPLIT = 64;
/** A prime, so that the samples of a loop do not all fall on one of its calls. */
const SAMPLE_PERIOD = 31;

/**
 * Charges time to the running task, with one reading of the clock for each step. To split a step into user and system
 * time takes a second reading, which a cheap system call would feel. So in a run of short steps most are divided as
 * the last sample was.
 */
export class CpuMeter {
  /** Milliseconds spent running tasks, and the part of them spent in the kernel. */
  busyTime = 0;
  systemTime = 0;
  /** The monotonic time up to which CPU time has been charged. */
  now = 0;
  /** Whether the present step is to call {@link enterKernel}. */
  splitsStep = true;
  /** How much of the time that is passing counts as system time. */
  private systemShare = 0;
  private shortSteps = 0;
  private stepStart = 0;
  private kernelEntry: number | undefined;

  constructor(private readonly clock: Clock) {}

  /** The time since the last charge was nobody's. */
  restart(): void {
    this.now = this.stepStart = this.clock.monotonic();
  }

  enterKernel(task: Task): void {
    this.charge(task);
    this.kernelEntry = this.now;
    this.systemShare = 1;
  }

  charge(task: Task): void {
    const now = this.clock.monotonic();
    const elapsed = now - this.now;
    // A sample says nothing about a step that is much longer than it was.
    const system = this.splitsStep || elapsed < LONG_STEP ? elapsed * this.systemShare : 0;
    task.cpuTime += elapsed;
    task.systemTime += system;
    task.process.cpuTime += elapsed;
    task.process.systemTime += system;
    this.busyTime += elapsed;
    this.systemTime += system;
    this.now = now;
  }

  endStep(task: Task): void {
    this.charge(task);
    const { now } = this;
    const length = now - this.stepStart;
    this.stepStart = now;
    this.shortSteps = length < LONG_STEP ? this.shortSteps + 1 : 0;
    if (this.splitsStep) {
      this.systemShare = length > 0 ? (now - (this.kernelEntry ?? now)) / length : 0;
      this.kernelEntry = undefined;
    }
    if (this.shortSteps === SHORT_STEPS_SPLIT + SAMPLE_PERIOD) this.shortSteps = SHORT_STEPS_SPLIT;
    this.splitsStep = this.shortSteps <= SHORT_STEPS_SPLIT;
    if (this.splitsStep) this.systemShare = 0;
  }
}
