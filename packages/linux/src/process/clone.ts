import { Errno, fail, NO_FRAME } from '@emu390/core';
import { succeeds } from '../failures.js';
import type { Kernel } from '../kernel.js';
import { STACK_POINTER } from '../signals/alternate-stack.js';
import { isSignal } from '../signals/signal.js';
import type { FileTable } from '../vfs/file-table.js';
import { Resource } from './limits.js';
import { Process } from './process.js';
import { Task, type TaskResources } from './task.js';
import { withoutPriority } from './task-settings.js';

export const CloneFlag = {
  CLONE_NEWTIME: 0x80,
  CLONE_VM: 0x100,
  CLONE_FS: 0x200,
  CLONE_FILES: 0x400,
  CLONE_SIGHAND: 0x800,
  CLONE_PIDFD: 0x1000,
  CLONE_PTRACE: 0x2000,
  CLONE_VFORK: 0x4000,
  CLONE_PARENT: 0x8000,
  CLONE_THREAD: 0x10000,
  CLONE_NEWNS: 0x20000,
  CLONE_SYSVSEM: 0x40000,
  CLONE_SETTLS: 0x80000,
  CLONE_PARENT_SETTID: 0x100000,
  CLONE_CHILD_CLEARTID: 0x200000,
  CLONE_DETACHED: 0x400000,
  CLONE_UNTRACED: 0x800000,
  CLONE_CHILD_SETTID: 0x1000000,
  CLONE_NEWCGROUP: 0x2000000,
  CLONE_NEWUTS: 0x4000000,
  CLONE_NEWIPC: 0x8000000,
  CLONE_NEWUSER: 0x10000000,
  CLONE_NEWPID: 0x20000000,
  CLONE_NEWNET: 0x40000000,
  CLONE_IO: 0x80000000,
} as const;

export const NAMESPACE_FLAGS = Object.entries(CloneFlag)
  .filter(([name]) => name.startsWith('CLONE_NEW'))
  .reduce((flags, [, flag]) => flags | flag, 0);

/** What a thread costs the machine, as its kernel stack does on Linux. */
export const TASK_BYTES = 16384;
const SPARE_FRAMES_PER_TASK = 32;
const RESULT_REGISTER = 2;

export interface CloneRequest {
  readonly flags: number;
  readonly exitSignal: number;
  /** The child's stack pointer; 0 keeps the parent's. */
  readonly stack?: number;
  readonly parentTidAddress?: number;
  readonly childTidAddress?: number;
  readonly threadPointer?: bigint;
  /** CLONE_CLEAR_SIGHAND */
  readonly clearsHandlers?: boolean;
}

/** Makes a thread or a process that goes on from where `parent` stands, with 0 as its result. */
export function cloneTask(parent: Task, request: CloneRequest): Task {
  const { kernel } = parent;
  const { flags } = request;
  checkFlags(flags);
  checkProcessLimit(parent);
  checkHeadroom(kernel);
  const tid = kernel.tasks.allocateId();
  const process = flags & CloneFlag.CLONE_THREAD ? parent.process : forkProcess(parent.process, tid, request);
  const child = new Task(process, tid, copyResources(parent, process, flags));
  inherit(child, parent, request);
  // Linux ignores a bad address for these.
  if (flags & CloneFlag.CLONE_PARENT_SETTID) succeeds(() => parent.memory.writeU32(request.parentTidAddress ?? 0, tid));
  if (flags & CloneFlag.CLONE_CHILD_SETTID) succeeds(() => child.memory.writeU32(request.childTidAddress ?? 0, tid));
  admitTask(kernel, child, parent);
  return child;
}

/** Enters a finished task, and its process if it is the first, in the kernel's books. */
export function admitTask(kernel: Kernel, task: Task, creator: Task | undefined): void {
  const { process } = task;
  if (task.tid === process.pid) {
    process.leader = task;
    process.parent?.children.add(process);
    process.job.processes.add(process);
    process.timers.watchCpuLimit();
    kernel.tasks.join(process, process.group);
  }
  process.tasks.push(task);
  kernel.tasks.add(task);
  kernel.emitters.taskCreated.emit(task, creator);
  kernel.scheduler.wake(task);
}

function checkFlags(flags: number): void {
  if (flags & CloneFlag.CLONE_THREAD && !(flags & CloneFlag.CLONE_SIGHAND)) fail(Errno.EINVAL);
  if (flags & CloneFlag.CLONE_SIGHAND && !(flags & CloneFlag.CLONE_VM)) fail(Errno.EINVAL);
  // The answer of a kernel built without namespaces.
  if (flags & NAMESPACE_FLAGS) fail(Errno.EINVAL);
}

function checkProcessLimit(parent: Task): void {
  const { kernel, process, credentials } = parent;
  const limit = process.limits.soft(Resource.RLIMIT_NPROC);
  if (kernel.tasks.count < limit || parent.hasCapability('CAP_SYS_RESOURCE')) return;
  const owned = kernel.tasks.allTasks().filter((task) => task.credentials.uid === credentials.uid);
  if (owned.length >= limit) fail(Errno.EAGAIN);
}

/** Tasks copy pages after they are made, and one that finds no memory is killed. So a runaway fork must stop early. */
function checkHeadroom({ physical, tasks }: Kernel): void {
  const wanted = Math.min(tasks.count * SPARE_FRAMES_PER_TASK, physical.totalFrames >> 2);
  if (physical.freeFrames >= wanted) return;
  // Asking is what makes the caches give way.
  const first = physical.allocate(wanted);
  for (let index = 0; first !== NO_FRAME && index < wanted; index++) physical.release(first + index);
  if (physical.freeFrames < wanted) fail(Errno.EAGAIN);
}

function forkProcess(original: Process, pid: number, { flags, exitSignal, clearsHandlers }: CloneRequest): Process {
  const process = new Process(original.kernel, pid, original.group, original.job);
  const isSibling = (flags & CloneFlag.CLONE_PARENT) !== 0;
  const { signalActions } = original;
  process.parent = isSibling ? original.parent : original;
  process.exitSignal = isSibling ? original.exitSignal : isSignal(exitSignal) ? exitSignal : 0;
  process.limits = original.limits.copy();
  if (flags & CloneFlag.CLONE_SIGHAND) process.signalActions = signalActions;
  else process.signalActions = clearsHandlers ? signalActions.withoutHandlers() : signalActions.copy();
  return process;
}

function copyResources(parent: Task, process: Process, flags: number): TaskResources {
  const charge = parent.kernel.memory.charge(TASK_BYTES);
  let files: FileTable | undefined;
  try {
    files = flags & CloneFlag.CLONE_FILES ? parent.files.retain() : parent.files.copy();
    const memory = flags & CloneFlag.CLONE_VM ? parent.memory.retain() : parent.memory.fork(process.limits);
    const fs = flags & CloneFlag.CLONE_FS ? parent.fs.retain() : parent.fs.copy();
    return { memory, files, fs, charge, credentials: parent.credentials };
  } catch (error) {
    files?.release();
    charge.dispose();
    throw error;
  }
}

function inherit(
  child: Task,
  parent: Task,
  { flags, stack, childTidAddress = 0, threadPointer = 0n }: CloneRequest,
): void {
  const { registers } = child;
  child.name = parent.name;
  child.settings = parent.settings.resetsOnFork ? withoutPriority(parent.settings) : parent.settings;
  child.firstTimerSlack = parent.settings.timerSlack;
  child.hasProgram = parent.hasProgram;
  child.signals.mask = parent.signals.mask;
  const sharesStackSpace = flags & CloneFlag.CLONE_VM && !(flags & CloneFlag.CLONE_VFORK);
  if (!sharesStackSpace) child.signals.alternateStack = parent.signals.alternateStack;
  if (flags & CloneFlag.CLONE_CHILD_CLEARTID) child.clearTidAddress = childTidAddress;
  registers.copyFrom(parent.registers);
  registers.setGpr(RESULT_REGISTER, 0);
  if (stack) registers.setGpr(STACK_POINTER, stack);
  if (flags & CloneFlag.CLONE_SETTLS) {
    registers.setAccessRegister(0, Number(threadPointer >> 32n));
    registers.setAccessRegister(1, Number(BigInt.asUintN(32, threadPointer)));
  }
}
