import { isMemoryFault } from '@emu390/core';
import { printable } from '../abi/byte-string.js';
import type { Task } from '../process/task.js';
import { type SignalInfo, signalName } from '../signals/signal.js';
import { hex } from '../syscalls/framework/index.js';

/** One line about the signal that is ending a task's process. Call it while the task still has its memory. */
export function describeCrash(task: Task, { signal, fault, exactAddress }: SignalInfo): string {
  const { kernel, memory, process, registers } = task;
  const name = printable(process.leader.name);
  if (process.wasOutOfMemory) return `${name} was killed by SIGKILL: ${describeShortage(task)}`;
  const address = fault?.instruction ?? registers.pc;
  const access = fault?.operand === undefined ? '' : ` on access to ${hex(exactAddress ?? fault.operand)}`;
  const symbol = kernel.symbols.describe(memory, address);
  const place = symbol ? `${hex(address)} in ${symbol}` : hex(address);
  return `${name} was killed by ${signalName(signal)}${access} at ${place}${instructionAt(task, address)}`;
}

export function describeShortage({ kernel }: Task): string {
  return `the machine's ${Math.round(kernel.totalMemory / 2 ** 20)} MiB of memory are used up`;
}

function instructionAt({ kernel, memory }: Task, address: number): string {
  try {
    return `: ${kernel.cpu.disassemble(memory, address).text.replace(/\s+/g, ' ')}`;
  } catch (error) {
    if (isMemoryFault(error)) return '';
    throw error;
  }
}
