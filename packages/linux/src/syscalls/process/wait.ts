import { Errno, fail } from '@emu390/core';
import { type Blocking, waitUntil } from '../../process/blocking.js';
import { changeOfExit, reap, waitStatus } from '../../process/exit.js';
import type { ChildChange, Process } from '../../process/process.js';
import type { Task } from '../../process/task.js';
import { addUsage, Rusage, toRusage, type Usage, usageOf } from '../../process/usage.js';
import { ChildSiginfo } from '../../signals/siginfo.js';
import { Signal, SignalCode } from '../../signals/signal.js';
import { arg, defineSyscall } from '../framework/index.js';
import { findPidfd } from './pidfd.js';

const Option = {
  WNOHANG: 1,
  WSTOPPED: 2,
  WEXITED: 4,
  WCONTINUED: 8,
  WNOWAIT: 0x1000000,
  __WNOTHREAD: 0x20000000,
  __WALL: 0x40000000,
  __WCLONE: 0x80000000,
} as const;
const KNOWN_OPTIONS = Object.values(Option).reduce((all: number, option) => all | option, 0);
const IdType = { P_ALL: 0, P_PID: 1, P_PGID: 2, P_PIDFD: 3 } as const;

const NO_CORE_DUMPS = 'No child is ever reported to have dumped core';

type Selector = (child: Process) => boolean;

interface Report extends ChildChange {
  readonly child: Process;
  readonly usage: Usage;
}

function* waitForChild({ process }: Task, selects: Selector, options: number): Blocking<Report | undefined> {
  const attempt = (): Report | undefined => takeReport(process, selects, options);
  return options & Option.WNOHANG ? attempt() : yield* waitUntil({ on: [process.childChanged] }, attempt);
}

/** Fails with ECHILD if no child is selected. */
function takeReport(parent: Process, selects: Selector, options: number): Report | undefined {
  let hasCandidate = false;
  for (const child of parent.children) {
    const isOfWantedKind =
      options & Option.__WALL || (child.exitSignal === Signal.SIGCHLD) === !(options & Option.__WCLONE);
    if (!isOfWantedKind || !selects(child) || (child.exitStatus && !(options & Option.WEXITED))) continue;
    hasCandidate = true;
    const change = wantedChange(child, options);
    if (!change) continue;
    const usage = addUsage(usageOf(child), child.childrenUsage);
    if (!(options & Option.WNOWAIT)) consume(parent, child, usage);
    return { ...change, child, usage };
  }
  return hasCandidate ? undefined : fail(Errno.ECHILD);
}

function wantedChange({ exitStatus, unreportedChange }: Process, options: number): ChildChange | undefined {
  if (exitStatus) return changeOfExit(exitStatus);
  const option = unreportedChange?.code === SignalCode.CLD_STOPPED ? Option.WSTOPPED : Option.WCONTINUED;
  return options & option ? unreportedChange : undefined;
}

function consume(parent: Process, child: Process, usage: Usage): void {
  child.unreportedChange = undefined;
  if (!child.exitStatus) return;
  parent.childrenUsage = addUsage(parent.childrenUsage, usage);
  reap(child);
}

const inGroup =
  (caller: Task, id: number): Selector =>
  (child) =>
    child.group.id === (id || caller.process.group.id);

const wait4 = defineSyscall({
  name: 'wait4',
  args: { pid: arg.int, status: arg.pointer, options: arg.flags(Option), usage: arg.pointer },
  partial: NO_CORE_DUMPS,
  *run({ pid, status, options, usage }, task) {
    if (options & (~KNOWN_OPTIONS | Option.WEXITED | Option.WNOWAIT)) fail(Errno.EINVAL);
    if (pid === -(2 ** 31)) fail(Errno.ESRCH);
    const selects: Selector = pid > 0 || pid === -1 ? (child) => pid === -1 || child.pid === pid : inGroup(task, -pid);
    const report = yield* waitForChild(task, selects, options | Option.WEXITED);
    if (!report) return 0;
    if (status) task.memory.writeU32(status, waitStatus(report));
    if (usage) Rusage.write(task.memory, usage, toRusage(report.usage));
    return report.child.pid;
  },
});

function selectorOf(task: Task, type: number, id: number): Selector {
  if (type === IdType.P_ALL) return () => true;
  if (type === IdType.P_PID && id > 0) return (child) => child.pid === id;
  if (type === IdType.P_PGID && id >= 0) return inGroup(task, id);
  if (type !== IdType.P_PIDFD || id < 0) fail(Errno.EINVAL);
  const { process } = findPidfd(task, id);
  return (child) => child === process;
}

const waitid = defineSyscall({
  name: 'waitid',
  args: {
    type: arg.choice(IdType),
    id: arg.int,
    info: arg.outPointer(ChildSiginfo),
    options: arg.flags(Option),
    usage: arg.pointer,
  },
  partial: NO_CORE_DUMPS,
  *run({ type, id, info, options, usage }, task) {
    if (options & ~KNOWN_OPTIONS || !(options & (Option.WEXITED | Option.WSTOPPED | Option.WCONTINUED)))
      fail(Errno.EINVAL);
    const selects = selectorOf(task, type, id);
    const mustNotBlock = type === IdType.P_PIDFD && findPidfd(task, id).isNonBlocking;
    const report = yield* waitForChild(task, selects, options | (mustNotBlock ? Option.WNOHANG : 0));
    if (!report && !(options & Option.WNOHANG)) fail(Errno.EAGAIN);
    if (report && usage) Rusage.write(task.memory, usage, toRusage(report.usage));
    const details = report && {
      ...report,
      signal: Signal.SIGCHLD,
      pid: report.child.pid,
      uid: report.child.leader.credentials.uid,
    };
    if (info) ChildSiginfo.write(task.memory, info, details ?? {});
  },
});

export const waitCalls = [wait4, waitid];
