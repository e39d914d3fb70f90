import { routePendingSignals } from '../signals/send.js';
import { Signal, SignalCode } from '../signals/signal.js';
import { ActionFlag, SIG_IGN } from '../signals/signal-actions.js';
import { releaseFutexes } from '../sync/futex-exit.js';
import { hangUpIfStranded } from './job-control.js';
import type { ChildChange, ExitStatus, Process } from './process.js';
import type { Task } from './task.js';
import { addUsage, memoryUsage } from './usage.js';

/** Ends one thread, and its process if it was the last. */
export function exitTask(task: Task, code: number): void {
  const { process } = task;
  task.exitCode = code;
  endThread(task);
  if (process.tasks.length > 0) routePendingSignals(process);
  else endProcess(process, { code: process.leader.exitCode, signal: 0 });
}

/** Ends every thread of a process. */
export function exitGroup(process: Process, status: ExitStatus): void {
  if (process.exitStatus) return;
  for (const task of [...process.tasks]) endThread(task);
  endProcess(process, status);
}

/** Gives up all that the thread holds, without regard to whether its process can go on. */
export function endThread(task: Task): void {
  const { process, kernel } = task;
  task.hasExited = true;
  task.blockedCall?.abandon();
  task.signals.pending.discardWhere(() => true);
  process.tasks.splice(process.tasks.indexOf(task), 1);
  kernel.emitters.taskExited.emit(task);
  leaveMemory(task);
  task.files.release();
  task.fs.release();
  task.charge.dispose();
  if (task !== process.leader) kernel.tasks.remove(task);
}

/** The thread is done with its address space, because of exec or exit. */
export function leaveMemory(task: Task): void {
  const { process, memory } = task;
  releaseFutexes(task);
  if (process.tasks.every((other) => other === task))
    process.pastUsage = addUsage(process.pastUsage, memoryUsage(memory));
  memory.release();
  task.leftMemory.emit();
}

/** Forgets a zombie. */
export function reap(process: Process): void {
  const { tasks } = process.kernel;
  process.parent?.children.delete(process);
  tasks.leaveGroup(process);
  tasks.remove(process.leader);
}

export function changeOfExit({ code, signal }: ExitStatus): ChildChange {
  return signal ? { code: SignalCode.CLD_KILLED, status: signal } : { code: SignalCode.CLD_EXITED, status: code };
}

const WaitStatus = { stopped: 0x7f, continued: 0xffff } as const;

/** The word that wait(2) gives. */
export function waitStatus({ code, status }: ChildChange): number {
  if (code === SignalCode.CLD_EXITED) return status << 8;
  if (code === SignalCode.CLD_STOPPED) return (status << 8) | WaitStatus.stopped;
  return code === SignalCode.CLD_CONTINUED ? WaitStatus.continued : status;
}

function endProcess(process: Process, status: ExitStatus): void {
  const { kernel, parent, group, session, job } = process;
  process.exitStatus = status;
  process.isStopped = false;
  process.timers.dispose();
  process.pendingSignals.discardWhere(() => true);
  if (session.id === process.pid) session.terminal?.sessionEnded();
  giveAwayChildren(process);
  if (parent && parent.group !== group && parent.session === session) hangUpIfStranded(group);
  kernel.emitters.processExited.emit(process);
  process.exited.emit();
  tellParent(process, status);
  job.processes.delete(process);
  if (job.processes.size === 0) kernel.tasks.removeStandIn(job.launcherId);
}

function giveAwayChildren(process: Process): void {
  let adopter = process.parent;
  while (adopter && !adopter.adoptsOrphans) adopter = adopter.parent;
  for (const child of [...process.children]) {
    process.children.delete(child);
    child.parent = adopter;
    child.exitSignal = Signal.SIGCHLD;
    adopter?.children.add(child);
    for (const { parentDeathSignal: signal } of child.tasks) {
      if (signal) child.sendSignal({ signal, code: SignalCode.SI_USER, pid: process.pid });
    }
    if (child.exitStatus) tellParent(child, child.exitStatus);
    else if (child.group !== process.group && child.session === process.session) hangUpIfStranded(child.group);
  }
}

function tellParent(zombie: Process, status: ExitStatus): void {
  const { parent, exitSignal: signal, pid, leader } = zombie;
  const action = signal === Signal.SIGCHLD ? parent?.signalActions.get(signal) : undefined;
  const isIgnored = action?.handler === SIG_IGN;
  if (signal !== 0 && !isIgnored)
    parent?.sendSignal({ signal, pid, uid: leader.credentials.uid, ...changeOfExit(status) });
  if (!parent || isIgnored || (action && action.flags & ActionFlag.SA_NOCLDWAIT)) reap(zombie);
  parent?.childChanged.emit();
}
