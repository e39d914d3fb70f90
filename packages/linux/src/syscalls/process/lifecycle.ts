import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { field, struct } from '../../abi/struct.js';
import type { Blocking } from '../../process/blocking.js';
import { CloneFlag, type CloneRequest, cloneTask, NAMESPACE_FLAGS } from '../../process/clone.js';
import { exitGroup, exitTask } from '../../process/exit.js';
import type { Task } from '../../process/task.js';
import { LAST_SIGNAL, Signal, signalName } from '../../signals/signal.js';
import { arg, argKind, defineSyscall, formatFlags, type SyscallOutcome } from '../framework/index.js';
import { installPidfd } from './pidfd.js';

const LOW_BYTE = 0xff;
const CLONE_CLEAR_SIGHAND_HIGH = 1;
const NO_NAMESPACES = 'No namespaces (EINVAL)';

function startChild(parent: Task, request: CloneRequest, pidfdAddress = 0): SyscallOutcome {
  const { flags } = request;
  const wantsPidfd = (flags & CloneFlag.CLONE_PIDFD) !== 0;
  if (wantsPidfd && flags & (CloneFlag.CLONE_THREAD | CloneFlag.CLONE_DETACHED)) fail(Errno.EINVAL);
  if (wantsPidfd) parent.memory.check(pidfdAddress, field.i32.size, 'write');
  const child = cloneTask(parent, request);
  if (wantsPidfd) givePidfd(parent, child, pidfdAddress);
  return flags & CloneFlag.CLONE_VFORK ? waitForRelease(child) : child.tid;
}

function givePidfd(parent: Task, { process }: Task, address: number): void {
  try {
    parent.memory.writeU32(address, installPidfd(parent, process));
  } catch (error) {
    // The child has not run yet, and without a parent it leaves no zombie.
    process.parent?.children.delete(process);
    process.parent = undefined;
    exitGroup(process, { code: 0, signal: Signal.SIGKILL });
    throw error;
  }
}

function* waitForRelease(child: Task): Blocking<number> {
  const { tid } = child;
  yield { on: [child.leftMemory], uninterruptible: true };
  return tid;
}

const fork = defineSyscall({
  name: 'fork',
  args: {},
  run: (_, task) => startChild(task, { flags: 0, exitSignal: Signal.SIGCHLD }),
});

const vfork = defineSyscall({
  name: 'vfork',
  args: {},
  run: (_, task) => startChild(task, { flags: CloneFlag.CLONE_VM | CloneFlag.CLONE_VFORK, exitSignal: Signal.SIGCHLD }),
});

const flagsAndSignal = argKind(arg.uint.decode, (value) =>
  [formatFlags(value & ~LOW_BYTE, CloneFlag), ...(value & LOW_BYTE ? [signalName(value & LOW_BYTE)] : [])].join('|'),
);

const clone = defineSyscall({
  name: 'clone',
  args: {
    stack: arg.pointer,
    flags: flagsAndSignal,
    parentTidAddress: arg.pointer,
    childTidAddress: arg.pointer,
    threadPointer: arg.exact,
  },
  partial: NO_NAMESPACES,
  run(request, task) {
    const { flags, parentTidAddress } = request;
    if (flags & CloneFlag.CLONE_PIDFD && flags & CloneFlag.CLONE_PARENT_SETTID) fail(Errno.EINVAL);
    return startChild(task, { ...request, flags: flags & ~LOW_BYTE, exitSignal: flags & LOW_BYTE }, parentTidAddress);
  },
});

/** The first version of `struct clone_args`. */
const CloneArguments = struct({
  highFlags: field.u32,
  flags: field.u32,
  pidfd: field.u64,
  childTidAddress: field.u64,
  parentTidAddress: field.u64,
  exitSignal: field.u64,
  stack: field.u64,
  stackSize: field.u64,
  threadPointer: field.exact64,
});
/** With `set_tid`, `set_tid_size` and `cgroup`. */
const LATEST_CLONE_ARGUMENTS_SIZE = 88;

const clone3 = defineSyscall({
  name: 'clone3',
  args: { address: arg.inPointer(CloneArguments), size: arg.size },
  partial: 'No namespaces, chosen ids or cgroups (EINVAL)',
  run({ address, size }, task) {
    if (size > PAGE_SIZE) fail(Errno.E2BIG);
    if (size < CloneArguments.size) fail(Errno.EINVAL);
    const bytes = task.memory.read(address, size);
    if (bytes.subarray(LATEST_CLONE_ARGUMENTS_SIZE).some(Boolean)) fail(Errno.E2BIG);
    if (bytes.subarray(CloneArguments.size).some(Boolean)) fail(Errno.EINVAL);
    const request = CloneArguments.decode(bytes);
    const { highFlags, flags, exitSignal, stack, stackSize } = request;
    const clearsHandlers = highFlags === CLONE_CLEAR_SIGHAND_HIGH;
    const isInvalid =
      (highFlags && !clearsHandlers) ||
      flags & (LOW_BYTE | CloneFlag.CLONE_DETACHED) ||
      (clearsHandlers && flags & CloneFlag.CLONE_SIGHAND) ||
      (exitSignal && flags & (CloneFlag.CLONE_THREAD | CloneFlag.CLONE_PARENT)) ||
      exitSignal > LAST_SIGNAL ||
      !stack !== !stackSize;
    if (isInvalid) fail(Errno.EINVAL);
    return startChild(task, { ...request, stack: stack + stackSize, clearsHandlers }, request.pidfd);
  },
});

const UNSHAREABLE = CloneFlag.CLONE_FS | CloneFlag.CLONE_FILES | CloneFlag.CLONE_SYSVSEM;
const THREAD_FLAGS = CloneFlag.CLONE_THREAD | CloneFlag.CLONE_SIGHAND | CloneFlag.CLONE_VM;

const unshare = defineSyscall({
  name: 'unshare',
  args: { flags: arg.flags(CloneFlag) },
  partial: 'No namespaces (EPERM)',
  run({ flags }, task) {
    if (flags & ~(UNSHAREABLE | THREAD_FLAGS | NAMESPACE_FLAGS)) fail(Errno.EINVAL);
    if (flags & THREAD_FLAGS && task.process.tasks.length > 1) fail(Errno.EINVAL);
    if (flags & NAMESPACE_FLAGS) fail(Errno.EPERM);
    if (flags & CloneFlag.CLONE_FILES) task.files = task.files.unshared();
    if (flags & CloneFlag.CLONE_FS) {
      const shared = task.fs;
      task.fs = shared.copy();
      shared.release();
    }
  },
});

const exit = defineSyscall({
  name: 'exit',
  args: { code: arg.int },
  run: ({ code }, task) => exitTask(task, code & LOW_BYTE),
});

const exitGroupCall = defineSyscall({
  name: 'exit_group',
  args: { code: arg.int },
  run: ({ code }, { process }) => exitGroup(process, { code: code & LOW_BYTE, signal: 0 }),
});

const setTidAddress = defineSyscall({
  name: 'set_tid_address',
  args: { address: arg.pointer },
  run({ address }, task) {
    task.clearTidAddress = address;
    return task.tid;
  },
});

export const lifecycleCalls = [fork, vfork, clone, clone3, unshare, exit, exitGroupCall, setTidAddress];
