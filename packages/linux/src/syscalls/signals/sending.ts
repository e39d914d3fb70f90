import { Errno, fail } from '@emu390/core';
import { MAX_QUEUED_SIGNALS, Resource } from '../../process/limits.js';
import { INIT_PID, type Process } from '../../process/process.js';
import type { Task } from '../../process/task.js';
import { SentSiginfo } from '../../signals/siginfo.js';
import {
  FIRST_REALTIME_SIGNAL,
  hasSignal,
  isSignal,
  Signal,
  SignalCode,
  type SignalInfo,
} from '../../signals/signal.js';
import { arg, defineSyscall } from '../framework/index.js';
import { signalArgument } from './arguments.js';

/** The part of a `siginfo_t` that the kernel keeps. */
const KEPT_SIGINFO_SIZE = 48;

export function signalFrom(
  { process, credentials }: Task,
  signal: number,
  code: number = SignalCode.SI_USER,
): SignalInfo {
  return { signal, code, pid: process.pid, uid: credentials.uid };
}

function maySignal(sender: Task, target: Task, signal: number): boolean {
  const { uid, euid } = sender.credentials;
  return (
    sender.process === target.process ||
    [target.credentials.uid, target.credentials.suid].some((id) => id === uid || id === euid) ||
    (signal === Signal.SIGCONT && sender.process.session === target.process.session) ||
    sender.hasCapability('CAP_KILL')
  );
}

/** Sends to `task`, or to its whole process, with the checks of kill(2). Signal 0 makes only the checks. */
export function sendChecked(sender: Task, task: Task, scope: 'thread' | 'process', info: SignalInfo): void {
  const { signal } = info;
  if (signal !== 0 && !isSignal(signal)) fail(Errno.EINVAL);
  if (!maySignal(sender, task, signal)) fail(Errno.EPERM);
  if (signal === 0) return;
  if (signal >= FIRST_REALTIME_SIGNAL && isQueueFull(task)) {
    if (info.code !== SignalCode.SI_USER) fail(Errno.EAGAIN);
    if (hasSignal(task.signals.pendingSet, signal)) return;
  }
  (scope === 'thread' ? task : task.process).sendSignal(info);
}

/** Linux counts a user's pending signals; here those of the whole machine count. */
function isQueueFull({ kernel, process }: Task): boolean {
  return kernel.queuedSignals.count >= Math.min(process.limits.soft(Resource.RLIMIT_SIGPENDING), MAX_QUEUED_SIGNALS);
}

function sendToAll(sender: Task, processes: Process[], info: SignalInfo): void {
  if (processes.length === 0) fail(Errno.ESRCH);
  const permitted = processes.filter(({ leader }) => maySignal(sender, leader, info.signal));
  if (permitted.length === 0) fail(Errno.EPERM);
  for (const { leader } of permitted) sendChecked(sender, leader, 'process', info);
}

const kill = defineSyscall({
  name: 'kill',
  args: { pid: arg.int, signal: signalArgument },
  run({ pid, signal }, task) {
    const { kernel, process } = task;
    const info = signalFrom(task, signal);
    // Init and the host are alive, but beyond a guest's reach.
    if (pid === INIT_PID || pid === process.job.launcherId) return signal === 0 ? 0 : fail(Errno.EPERM);
    if (pid > 0) return sendChecked(task, kernel.tasks.task(pid) ?? fail(Errno.ESRCH), 'process', info);
    if (pid === -1)
      return sendToAll(
        task,
        kernel.tasks.allProcesses().filter((other) => other !== process),
        info,
      );
    const group = pid === 0 ? process.group : kernel.tasks.group(-pid);
    return sendToAll(task, [...(group?.members ?? [])], info);
  },
});

function findThread({ kernel }: Task, tid: number, pid?: number): Task {
  if (tid <= 0 || (pid !== undefined && pid <= 0)) fail(Errno.EINVAL);
  const thread = kernel.tasks.task(tid);
  return thread && (pid === undefined || thread.process.pid === pid) ? thread : fail(Errno.ESRCH);
}

const tkill = defineSyscall({
  name: 'tkill',
  args: { tid: arg.int, signal: signalArgument },
  run: ({ tid, signal }, task) =>
    sendChecked(task, findThread(task, tid), 'thread', signalFrom(task, signal, SignalCode.SI_TKILL)),
});

const tgkill = defineSyscall({
  name: 'tgkill',
  args: { pid: arg.int, tid: arg.int, signal: signalArgument },
  run: ({ pid, tid, signal }, task) =>
    sendChecked(task, findThread(task, tid, pid), 'thread', signalFrom(task, signal, SignalCode.SI_TKILL)),
});

/** Reads a guest's `siginfo_t`. Only to itself may a task pretend to be the kernel or kill(2). */
export function readSiginfo(task: Task, address: number, signal: number, targetId: number): SignalInfo {
  const raw = task.memory.read(address, KEPT_SIGINFO_SIZE);
  new DataView(raw.buffer).setInt32(0, signal);
  const info = SentSiginfo.decode(raw);
  if ((info.code >= 0 || info.code === SignalCode.SI_TKILL) && targetId !== task.tid) fail(Errno.EPERM);
  return { ...info, raw };
}

const rtSigqueueinfo = defineSyscall({
  name: 'rt_sigqueueinfo',
  args: { pid: arg.int, signal: signalArgument, info: arg.inPointer(SentSiginfo) },
  run({ pid, signal, info }, task) {
    const sent = readSiginfo(task, info, signal, pid);
    sendChecked(task, task.kernel.tasks.task(pid) ?? fail(Errno.ESRCH), 'process', sent);
  },
});

const rtTgsigqueueinfo = defineSyscall({
  name: 'rt_tgsigqueueinfo',
  args: { pid: arg.int, tid: arg.int, signal: signalArgument, info: arg.inPointer(SentSiginfo) },
  run({ pid, tid, signal, info }, task) {
    const sent = readSiginfo(task, info, signal, tid);
    sendChecked(task, findThread(task, tid, pid), 'thread', sent);
  },
});

export const signalSendingCalls = [kill, tkill, tgkill, rtSigqueueinfo, rtTgsigqueueinfo];
