import { isMemoryFault } from '@emu390/core';
import { exitGroup } from '../process/exit.js';
import { stopProcess } from '../process/job-control.js';
import type { Task } from '../process/task.js';
import { enterSignalHandler } from '../s390x/signal-frame.js';
import { forceSignal } from './send.js';
import { kernelSignal, Signal, type SignalInfo, signalSet } from './signal.js';
import { ActionFlag, DEFAULT_ACTION, SIG_DFL } from './signal-actions.js';

/**
 * Acts on pending signals for as long as they need no handler: ignores them, stops the process or ends it.
 * @returns The signal whose handler is to run next, which stays pending, or 0.
 */
export function settleSignals(task: Task): number {
  const { process, signals } = task;
  if (!task.hasExited && signals.isKilled) terminate(task, takeSignal(task, Signal.SIGKILL));
  while (!task.isHeld) {
    const signal = signals.next();
    if (signal === 0) break;
    if (isIntercepted(task, signal)) continue;
    const effect = process.signalActions.effectOf(signal);
    if (effect === 'handle') return signal;
    const info = takeSignal(task, signal);
    if (effect === 'terminate') terminate(task, info);
    // A terminal's stop signals are dropped if no shell is left to continue the job.
    else if (effect === 'stop' && (signal === Signal.SIGSTOP || !process.group.isOrphaned))
      stopProcess(process, signal);
  }
  return 0;
}

/** Acts on all pending signals, on the way back to the guest. Several handlers nest, the last one running first. */
export function deliverSignals(task: Task): void {
  const { signals } = task;
  for (let signal = settleSignals(task); signal !== 0; signal = settleSignals(task)) {
    startHandler(task, takeSignal(task, signal));
  }
  if (task.isHeld) return;
  signals.needsAttention = false;
  signals.restoreMask();
}

function takeSignal(task: Task, signal: number): SignalInfo {
  const info = task.signals.take(signalSet(signal)) ?? kernelSignal(signal);
  task.signals.passedByTracer = 0;
  task.kernel.emitters.signalTaken.emit(task, info);
  return info;
}

/** Shows the signal to the task's tracer, once. One that the tracer keeps is no longer pending. */
function isIntercepted(task: Task, signal: number): boolean {
  const { tracer, signals } = task;
  if (!tracer?.interceptSignal || signals.passedByTracer === signal) return false;
  const info = signals.take(signalSet(signal));
  if (!info || tracer.interceptSignal(task, info)) return true;
  task.passSignal(info);
  return false;
}

function terminate(task: Task, info: SignalInfo): void {
  task.kernel.emitters.fatalSignal.emit(task, info);
  exitGroup(task.process, { code: 0, signal: info.signal });
}

function startHandler(task: Task, info: SignalInfo): void {
  const { signals, process } = task;
  const { signal } = info;
  const action = process.signalActions.get(signal);
  if (action.flags & ActionFlag.SA_RESETHAND) process.signalActions.set(signal, { ...action, handler: SIG_DFL });
  try {
    enterSignalHandler(task, info, action, signals.savedMask ?? signals.mask);
  } catch (error) {
    if (!isMemoryFault(error)) throw error;
    if (signal === Signal.SIGSEGV) process.signalActions.set(signal, DEFAULT_ACTION);
    forceSignal(task, kernelSignal(Signal.SIGSEGV));
    return;
  }
  signals.savedMask = undefined;
  signals.mask |= action.mask | (action.flags & ActionFlag.SA_NODEFER ? 0n : signalSet(signal));
}
