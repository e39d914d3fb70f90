import { kernelSignal, Signal, SignalCode } from '../signals/signal.js';
import { ActionFlag } from '../signals/signal-actions.js';
import type { Process } from './process.js';
import type { ProcessGroup } from './process-group.js';

/** Stops every thread of the process, and tells its parent. */
export function stopProcess(process: Process, signal: number): void {
  process.isStopped = true;
  report(process, SignalCode.CLD_STOPPED, signal);
  process.kernel.emitters.processStopped.emit(process);
}

export function continueProcess(process: Process): void {
  if (!process.isStopped) return;
  process.isStopped = false;
  for (const task of process.tasks) process.kernel.scheduler.wake(task);
  report(process, SignalCode.CLD_CONTINUED, Signal.SIGCONT);
}

/** Nobody is left to continue the stopped members of a group that has just been orphaned, so POSIX hangs it up. */
export function hangUpIfStranded(group: ProcessGroup): void {
  if (!group.isOrphaned || ![...group.members].some((member) => member.isStopped)) return;
  group.sendSignal(kernelSignal(Signal.SIGHUP));
  group.sendSignal(kernelSignal(Signal.SIGCONT));
}

function report(process: Process, code: number, status: number): void {
  const { parent, pid, leader } = process;
  process.unreportedChange = { code, status };
  if (!parent) return;
  if (!(parent.signalActions.get(Signal.SIGCHLD).flags & ActionFlag.SA_NOCLDSTOP)) {
    parent.sendSignal({ signal: Signal.SIGCHLD, code, status, pid, uid: leader.credentials.uid });
  }
  parent.childChanged.emit();
}
