import type { Task } from '../process/task.js';
import { PendingSignals } from './pending-signals.js';
import { routePendingSignals } from './send.js';
import { hasSignal, Signal, type SignalInfo, type SignalSet, UNBLOCKABLE } from './signal.js';
import { SIG_IGN } from './signal-actions.js';

/** What sigaltstack(2) has set. */
export interface AlternateStack {
  readonly base: number;
  readonly size: number;
  /** SS_AUTODISARM */
  readonly disarmsOnUse: boolean;
}

/** The part of signal handling that each thread has for itself. */
export class TaskSignals {
  /** @internal */
  readonly pending: PendingSignals;
  /** @internal Set when there may be something to deliver, so that the scheduler need check nothing else. */
  needsAttention = false;
  /** @internal The mask to go back to after a temporary one. */
  savedMask: SignalSet | undefined;
  /** @internal */
  alternateStack: AlternateStack | undefined;
  /** @internal A signal that the task's tracer has seen and let through. */
  passedByTracer = 0;
  private blocked: SignalSet = 0n;

  constructor(private readonly task: Task) {
    this.pending = new PendingSignals(task.kernel.queuedSignals);
  }

  get mask(): SignalSet {
    return this.blocked;
  }

  set mask(wanted: SignalSet) {
    const mask = wanted & ~UNBLOCKABLE;
    const changed = mask ^ this.blocked;
    this.blocked = mask;
    if (this.pendingSet & changed & ~mask) this.needsAttention = true;
    if (this.task.process.pendingSignals.set & changed & mask) routePendingSignals(this.task.process);
  }

  /** Signals waiting for this thread or for its process. */
  get pendingSet(): SignalSet {
    return this.pending.set | this.task.process.pendingSignals.set;
  }

  /** @internal */
  get isKilled(): boolean {
    return hasSignal(this.pendingSet, Signal.SIGKILL);
  }

  /**
   * Replaces the mask for the rest of this system call, as ppoll(2) does. If the call fails with EINTR,
   * the handler still runs under this mask, and the old one is back when it returns.
   */
  setTemporaryMask(mask: SignalSet): void {
    this.savedMask ??= this.blocked;
    this.mask = mask;
  }

  /** The test that a terminal makes before it stops a background job. */
  blocksOrIgnores(signal: number): boolean {
    return hasSignal(this.blocked, signal) || this.task.process.signalActions.get(signal).handler === SIG_IGN;
  }

  /** Takes the next pending signal among `wanted`, blocked or not. */
  take(wanted: SignalSet): SignalInfo | undefined {
    return this.pending.take(wanted) ?? this.task.process.pendingSignals.take(wanted);
  }

  /** @internal The number of the signal that would be delivered now, or 0. */
  next(): number {
    return this.pending.next(~this.blocked) || this.task.process.pendingSignals.next(~this.blocked);
  }

  /** @internal */
  restoreMask(): void {
    if (this.savedMask === undefined) return;
    this.mask = this.savedMask;
    this.savedMask = undefined;
  }
}
