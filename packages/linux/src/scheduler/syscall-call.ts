import { blamePlugin, type Disposable, Errno, isMemoryFault, isSystemError } from '@emu390/core';
import type { Blocking, Wait, Wake } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { settleSignals } from '../signals/delivery.js';
import type { LinuxSyscall, RawArguments, SyscallOutcome, SyscallResult } from '../syscalls/framework/index.js';
import { reportMissingSyscall } from '../syscalls/missing.js';

/** Receives what a call gives, which is minus the number of an error. It is not called if the task has exited. */
export type Completion = (task: Task, result: number | bigint) => void;

/** Runs a system call to its end, or until it blocks and becomes the task's `blockedCall`. */
export function startSyscall(task: Task, number: number, raw: RawArguments, complete: Completion): void {
  const { emitters, syscalls, scheduler } = task.kernel;
  scheduler.moment++;
  if (emitters.syscallStarted.hasListeners) emitters.syscallStarted.emit(task, number, raw);
  const call = syscalls.get(number);
  let outcome: SyscallOutcome = -Errno.ENOSYS;
  try {
    if (call) outcome = call.invoke(task, raw);
    else reportMissingSyscall(task.kernel, number);
  } catch (error) {
    outcome = resultOfError(task, call, error);
  }
  if (typeof outcome === 'object') new BlockedCall(task, call, outcome, complete).resume('event');
  else finish(task, outcome, complete);
}

function finish(task: Task, result: SyscallResult, complete: Completion): void {
  if (task.hasExited) return;
  const { syscallFinished } = task.kernel.emitters;
  if (syscallFinished.hasListeners) syscallFinished.emit(task, result ?? 0);
  complete(task, result ?? 0);
}

function resultOfError({ kernel }: Task, call: LinuxSyscall | undefined, error: unknown): number {
  if (isSystemError(error)) return -error.errno;
  if (isMemoryFault(error)) return error.reason === 'out-of-memory' ? -Errno.ENOMEM : -Errno.EFAULT;
  throw call ? blamePlugin(kernel.syscalls.pluginOf(call) ?? 'linux', `in the system call ${call.name}`, error) : error;
}

/** A system call whose handler is a generator, from its start to its end. */
export class BlockedCall {
  /** Why it should go on. Absent while it sleeps. */
  wake: Wake | undefined;
  private isInterruptible = true;
  private subscriptions: Disposable[] = [];

  constructor(
    private readonly task: Task,
    private readonly call: LinuxSyscall | undefined,
    private readonly work: Blocking<SyscallResult>,
    private readonly complete: Completion,
  ) {}

  /** Acts on signals that need no handler, and goes on with the call if there is then a reason to. */
  proceed(): void {
    const { task } = this;
    const hasHandler = task.signals.needsAttention && settleSignals(task) !== 0;
    const wake = this.wake ?? (hasHandler && this.isInterruptible ? 'signal' : undefined);
    if (task.isHeld) return;
    if (wake) this.resume(wake);
    else task.signals.needsAttention = false;
  }

  resume(wake: Wake): void {
    const { task } = this;
    const wasAsleep = task.blockedCall === this;
    this.stopWaiting();
    if (wasAsleep && task.signals.pendingSet !== 0n) task.signals.needsAttention = true;
    let step: IteratorResult<Wait, SyscallResult>;
    try {
      step = this.work.next(wake);
    } catch (error) {
      step = { done: true, value: resultOfError(task, this.call, error) };
    }
    if (step.done) finish(task, step.value, this.complete);
    else this.sleep(step.value);
  }

  /** The task is exiting. */
  abandon(): void {
    this.stopWaiting();
    this.work.return();
  }

  private sleep({ on = [], deadline, uninterruptible }: Wait): void {
    const { task } = this;
    const { scheduler, timers } = task.kernel;
    const wakeWith = (wake: Wake) => (): void => {
      // A busy source of events must not keep a deadline from being noticed.
      if (this.wake !== 'timeout') this.wake = wake;
      scheduler.wake(task);
    };
    this.isInterruptible = !uninterruptible;
    this.subscriptions = on.map((source) => source.subscribe(wakeWith('event')));
    if (deadline !== undefined && deadline < Number.POSITIVE_INFINITY) {
      this.subscriptions.push(timers.at(deadline, wakeWith('timeout')));
    }
    task.blockedCall = this;
    task.process.voluntarySwitches++;
  }

  private stopWaiting(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    this.subscriptions = [];
    this.wake = undefined;
    if (this.task.blockedCall === this) this.task.blockedCall = undefined;
  }
}
