import { Emitter } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import { PendingSignals } from '../signals/pending-signals.js';
import { queueSignal } from '../signals/send.js';
import { Signal, type SignalInfo } from '../signals/signal.js';
import { SignalActions } from '../signals/signal-actions.js';
import { Limits } from './limits.js';
import type { ProcessGroup, Session } from './process-group.js';
import type { Task } from './task.js';

/** The id of init, which exists only to adopt orphans. */
export const INIT_PID = 1;

/** How a process ended: by `signal` if that is not 0, else with `code`. */
export interface ExitStatus {
  readonly code: number;
  readonly signal: number;
}

/** A thread group. */
export class Process {
  /** The threads that have not exited, oldest first. */
  readonly tasks: Task[] = [];
  /** The thread whose id is `pid`, even after it has exited. */
  leader!: Task;
  /** Absent if the parent is init. */
  parent: Process | undefined;
  readonly children = new Set<Process>();
  limits = new Limits();
  /** Set once the last thread has gone. */
  exitStatus: ExitStatus | undefined;
  isStopped = false;
  /** @internal */
  startedByHost = false;
  /** @internal */
  signalActions = new SignalActions();
  /** @internal */
  readonly pendingSignals = new PendingSignals();
  /** @internal What the parent is sent when this process ends. */
  exitSignal: number = Signal.SIGCHLD;
  /** @internal A stop or a continuation that wait(2) has yet to report. */
  unreportedChange: { readonly code: number; readonly status: number } | undefined;
  /** @internal */
  readonly signalQueued = new Emitter();
  /** @internal */
  readonly childChanged = new Emitter();

  /** @internal */
  constructor(
    readonly kernel: Kernel,
    readonly pid: number,
    public group: ProcessGroup,
  ) {}

  get parentPid(): number {
    return this.parent?.pid ?? INIT_PID;
  }

  get session(): Session {
    return this.group.session;
  }

  /** Sends a signal to whichever thread will take it. Permission is not checked. */
  sendSignal(info: SignalInfo): void {
    queueSignal(this, undefined, info);
  }
}
