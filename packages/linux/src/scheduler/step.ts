import { Errno } from '@emu390/core';
import { ERESTARTNOINTR, ERESTARTSYS } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { signalFault } from '../s390x/faults.js';
import { deliverSignals, settleSignals } from '../signals/delivery.js';
import { ActionFlag } from '../signals/signal-actions.js';
import type { CpuMeter } from './cpu-meter.js';
import { startSyscall } from './syscall-call.js';

/** Instructions that a task runs before another gets its turn. */
const BUDGET = 1_000_000;
const RESULT_REGISTER = 2;
/** `svc 0` takes the number from this register's low 16 bits. */
const NUMBER_REGISTER = 1;
const NUMBER_MASK = 0xffff;

/**
 * Does the next thing that a task has to do: go on with a system call, take signals, or run.
 * @returns Whether it used up its budget.
 */
export function stepTask(task: Task, meter: CpuMeter): boolean {
  const { blockedCall, signals, registers, tracer } = task;
  if (blockedCall) {
    if (meter.splitsStep) meter.enterKernel(task);
    blockedCall.proceed();
    return false;
  }
  if (signals.needsAttention) {
    if (meter.splitsStep) meter.enterKernel(task);
    deliverSignals(task);
    return false;
  }
  const { pagePool } = task.kernel.vfs;
  pagePool.isCpuRunning = true;
  const exit = tracer?.run ? tracer.run(task, BUDGET) : task.kernel.cpu.run(registers, task.memory, BUDGET);
  pagePool.isCpuRunning = false;
  // The instruction runs again if file pages can give way to it.
  if (exit.kind === 'memory-fault' && exit.fault.reason === 'out-of-memory' && pagePool.reclaim()) return false;
  if (exit.kind === 'syscall') {
    if (meter.splitsStep) meter.enterKernel(task);
    task.syscallInstructionLength = exit.instructionLength;
    const number = exit.number || registers.gprLow(NUMBER_REGISTER) & NUMBER_MASK;
    startSyscall(task, number, task.registerArguments, returnToGuest);
  } else if (exit.kind === 'exception' || exit.kind === 'memory-fault') {
    signalFault(task, exit);
  }
  return exit.kind === 'budget';
}

function returnToGuest(task: Task, result: number | bigint): void {
  const { registers, signals } = task;
  if (result === -ERESTARTNOINTR || (result === -ERESTARTSYS && restarts(task))) {
    registers.pc -= task.syscallInstructionLength;
  } else {
    registers.setGpr(RESULT_REGISTER, result === -ERESTARTSYS ? -Errno.EINTR : result);
  }
  if (signals.savedMask === undefined) return;
  // An interrupted call leaves its temporary mask in place until the handler has been started.
  if (result === -Errno.EINTR || result === -ERESTARTSYS) signals.needsAttention = true;
  else signals.restoreMask();
}

function restarts(task: Task): boolean {
  const signal = settleSignals(task);
  return signal === 0 || (task.process.signalActions.get(signal).flags & ActionFlag.SA_RESTART) !== 0;
}
