import { Emitter } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import { PendingSignals } from '../signals/pending-signals.js';
import { queueSignal } from '../signals/send.js';
import { Signal, type SignalInfo } from '../signals/signal.js';
import { SignalActions } from '../signals/signal-actions.js';
import { ProcessTimers } from '../time/process-timers.js';
import type { Job } from './job.js';
import { Limits } from './limits.js';
import type { ProcessGroup, Session } from './process-group.js';
import type { Task } from './task.js';
import { NO_USAGE, type Usage } from './usage.js';

/** The id of init, which exists only to adopt orphans. */
export const INIT_PID = 1;

/** How a process ended: by `signal` if that is not 0, else with `code`. */
export interface ExitStatus {
  readonly code: number;
  readonly signal: number;
}

/** What a parent is told about a child: `si_code` and `si_status`. */
export interface ChildChange {
  readonly code: number;
  readonly status: number;
}

/** What read(2) or write(2) and its kin have moved. */
export interface TransferCount {
  calls: number;
  bytes: number;
}

/** A thread group. */
export class Process {
  /** The threads that have not exited, oldest first. */
  readonly tasks: Task[] = [];
  /** The thread whose id is `pid`, even after it has exited. */
  leader!: Task;
  /** Absent if the parent is init or the host. */
  parent: Process | undefined;
  readonly children = new Set<Process>();
  limits = new Limits();
  /** Set once the last thread has gone. */
  exitStatus: ExitStatus | undefined;
  isStopped = false;
  /** Milliseconds that all its threads have run. */
  cpuTime = 0;
  /** @internal The part of `cpuTime` that the kernel took. */
  systemTime = 0;
  /** The machine's uptime when it was made. */
  readonly startTime: number;
  /** @internal */
  voluntarySwitches = 0;
  /** @internal */
  readonly reads: TransferCount = { calls: 0, bytes: 0 };
  /** @internal */
  readonly writes: TransferCount = { calls: 0, bytes: 0 };
  /** @internal What the address spaces that it no longer has came to. */
  pastUsage: Usage = NO_USAGE;
  /** @internal */
  childrenUsage: Usage = NO_USAGE;
  /** @internal */
  signalActions = new SignalActions();
  /** @internal */
  readonly pendingSignals: PendingSignals;
  /** @internal */
  readonly timers: ProcessTimers = new ProcessTimers(this);
  /** @internal What the parent is sent when this process ends. */
  exitSignal: number = Signal.SIGCHLD;
  /** @internal A stop or a continuation that wait(2) has yet to report. */
  unreportedChange: ChildChange | undefined;
  /** @internal */
  hasExecuted = false;
  /** @internal PR_SET_CHILD_SUBREAPER */
  adoptsOrphans = false;
  /** @internal */
  wasOutOfMemory = false;
  /** @internal */
  readonly childChanged = new Emitter();
  /** @internal */
  readonly exited = new Emitter();

  /** @internal */
  constructor(
    readonly kernel: Kernel,
    readonly pid: number,
    public group: ProcessGroup,
    /** @internal */
    readonly job: Job,
  ) {
    this.startTime = kernel.uptime;
    this.pendingSignals = new PendingSignals(kernel.queuedSignals);
  }

  /** It is the first process of a run, not a descendant of one. */
  get isStartedByHost(): boolean {
    return this.job.first === this;
  }

  get parentPid(): number {
    return this.parent?.pid ?? (this.isStartedByHost ? this.job.launcherId : INIT_PID);
  }

  get session(): Session {
    return this.group.session;
  }

  /** Sends a signal to whichever thread will take it. Permission is not checked. */
  sendSignal(info: SignalInfo): void {
    queueSignal(this, undefined, info);
  }
}
