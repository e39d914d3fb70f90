import { type Disposable, Errno, errnoName } from '@emu390/core';
import type { Kernel } from '../kernel.js';
import { ERESTARTNOINTR, ERESTARTSYS } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { syscallName } from '../s390x/syscall-numbers.js';
import { type SignalInfo, signalName } from '../signals/signal.js';
import { hex, type LinuxSyscall, MAX_ARGUMENTS, type RawArguments } from '../syscalls/framework/index.js';

type Result = number | bigint;
/** Makes the line of a call that has ended, with a result or without one. */
type Finish = (result?: Result) => string;

const LARGEST_ERRNO = 4095;

/** Gives `print` one line for each system call as it ends, each signal and each exit. Each starts with a thread id. */
export function traceSyscalls({ events, syscalls }: Kernel, print: (line: string) => void): Disposable {
  const unfinished = new Map<Task, Finish>();
  const finish = (task: Task, result?: Result): void => {
    const line = unfinished.get(task)?.(result);
    unfinished.delete(task);
    if (line) print(`${task.tid} ${line}`);
  };
  const subscriptions = [
    events.syscallStarted.subscribe((task, number, raw) => {
      const call = syscalls.get(number);
      unfinished.set(task, call ? traceCall(task, call, raw) : traceMissingCall(number, raw));
    }),
    events.syscallFinished.subscribe(finish),
    events.taskExited.subscribe((task) => finish(task)),
    events.signalTaken.subscribe((task, info) => print(`${task.tid} --- ${formatSignal(info)} ---`)),
    events.processExited.subscribe(({ pid, exitStatus }) => {
      const how = exitStatus?.signal ? `killed by ${signalName(exitStatus.signal)}` : `exited with ${exitStatus?.code}`;
      print(`${pid} +++ ${how} +++`);
    }),
  ];
  return {
    dispose(): void {
      for (const subscription of subscriptions) subscription.dispose();
    },
  };
}

function traceCall(task: Task, call: LinuxSyscall, raw: RawArguments): Finish {
  const formatArguments = call.trace(task, raw);
  return (result?: Result): string => {
    if (result === undefined) return `${call.name}(${formatArguments()}) = ?`;
    const isError = typeof result === 'number' && result < 0 && result >= -LARGEST_ERRNO;
    if (isError) return `${call.name}(${formatArguments()}) = ${formatError(-result)}`;
    return `${call.name}(${formatArguments(result)}) = ${call.formatResult(result)}`;
  };
}

function traceMissingCall(number: number, raw: RawArguments): Finish {
  const values = Array.from({ length: MAX_ARGUMENTS }, (_, index) => hex(raw.exact(index)));
  return () => `${syscallName(number) ?? `syscall_${number}`}(${values.join(', ')}) = ${formatError(Errno.ENOSYS)}`;
}

function formatError(errno: number): string {
  if (errno === ERESTARTSYS) return '? ERESTARTSYS';
  return errno === ERESTARTNOINTR ? '? ERESTARTNOINTR' : `-1 ${errnoName(errno)}`;
}

function formatSignal({ signal, code, pid, status, address }: SignalInfo): string {
  const members = {
    si_code: code,
    si_pid: pid,
    si_status: status,
    si_addr: address === undefined ? undefined : hex(address),
  };
  const shown = Object.entries(members).filter(([, value]) => value !== undefined);
  return `${signalName(signal)} {${shown.map(([name, value]) => `${name}=${value}`).join(', ')}}`;
}
