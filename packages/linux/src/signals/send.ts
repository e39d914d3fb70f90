import { continueProcess } from '../process/job-control.js';
import type { Process } from '../process/process.js';
import type { Task } from '../process/task.js';
import { hasSignal, Signal, type SignalInfo, type SignalSet, STOP_SIGNALS, signalSet } from './signal.js';
import { DEFAULT_ACTION } from './signal-actions.js';

/** Queues a signal for `task`, or for whichever thread of `process` will take it. It acts when that thread next runs. */
export function queueSignal(process: Process, task: Task | undefined, info: SignalInfo): void {
  const { signal } = info;
  const receiver = task ?? process.tasks[0];
  if (!receiver || receiver.hasExited) return;
  applyJobControl(process, signal);
  const isWanted = hasSignal(receiver.signals.mask, signal) || receiver.tracer !== undefined;
  if (!isWanted && process.signalActions.effectOf(signal) === 'ignore') {
    info.timer?.taken();
    return;
  }
  (task?.signals.pending ?? process.pendingSignals).add(info);
  process.kernel.signalQueued.emit();
  const taker = task ?? process.tasks.find((candidate) => !hasSignal(candidate.signals.mask, signal));
  if (taker) alert(taker);
}

/** Sends the signal of a fault, which a thread can neither block nor ignore. */
export function forceSignal(task: Task, info: SignalInfo): void {
  if (task.signals.blocksOrIgnores(info.signal)) {
    task.process.signalActions.set(info.signal, DEFAULT_ACTION);
    task.signals.mask &= ~signalSet(info.signal);
  }
  queueSignal(task.process, task, info);
}

/** Finds new takers for the process's signals, after a thread has blocked some or has gone. */
export function routePendingSignals(process: Process): void {
  let unrouted = process.pendingSignals.set;
  for (const task of process.tasks) {
    if (unrouted === 0n) return;
    if (unrouted & ~task.signals.mask) alert(task);
    unrouted &= task.signals.mask;
  }
}

export function discardSignals(process: Process, unwanted: SignalSet): void {
  process.pendingSignals.discard(unwanted);
  for (const task of process.tasks) task.signals.pending.discard(unwanted);
}

function alert(task: Task): void {
  task.signals.needsAttention = true;
  task.kernel.scheduler.wake(task);
}

/** Stopping and continuing cancel each other as they are sent, whatever the process does with the signals. */
function applyJobControl(process: Process, signal: number): void {
  if (hasSignal(STOP_SIGNALS, signal)) {
    discardSignals(process, signalSet(Signal.SIGCONT));
  } else if (signal === Signal.SIGCONT) {
    discardSignals(process, STOP_SIGNALS);
    continueProcess(process);
  }
}
