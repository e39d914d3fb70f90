import type { CpuExit, MemoryFault } from '@emu390/core';
import { Interruption } from '@emu390/cpu-s390x';
import { printable } from '../abi/byte-string.js';
import { orElse } from '../failures.js';
import { pageDown } from '../memory/pages.js';
import type { Task } from '../process/task.js';
import { describeShortage } from '../run/crash-report.js';
import { forceSignal } from '../signals/send.js';
import { kernelSignal, Signal, SignalCode, type SignalInfo } from '../signals/signal.js';

type Cause = Pick<SignalInfo, 'signal' | 'code'>;

const illegal = (code: number): Cause => ({ signal: Signal.SIGILL, code });
const arithmetic = (code: number): Cause => ({ signal: Signal.SIGFPE, code });

const EXCEPTION_CAUSES: Readonly<Record<number, Cause>> = {
  [Interruption.operation]: illegal(SignalCode.ILL_ILLOPC),
  [Interruption.privilegedOperation]: illegal(SignalCode.ILL_PRVOPC),
  [Interruption.execute]: illegal(SignalCode.ILL_ILLOPN),
  [Interruption.specification]: illegal(SignalCode.ILL_ILLOPN),
  [Interruption.specialOperation]: illegal(SignalCode.ILL_ILLOPN),
  [Interruption.operand]: illegal(SignalCode.ILL_ILLOPN),
  [Interruption.fixedPointOverflow]: arithmetic(SignalCode.FPE_INTOVF),
  [Interruption.decimalOverflow]: arithmetic(SignalCode.FPE_INTOVF),
  [Interruption.fixedPointDivide]: arithmetic(SignalCode.FPE_INTDIV),
  [Interruption.decimalDivide]: arithmetic(SignalCode.FPE_INTDIV),
};

/** In the order of the bits of a data-exception code, and of the values of a vector-exception code. */
const IEEE_CODES = [
  SignalCode.FPE_FLTINV,
  SignalCode.FPE_FLTDIV,
  SignalCode.FPE_FLTOVF,
  SignalCode.FPE_FLTUND,
  SignalCode.FPE_FLTRES,
];
const DXC_INVALID = 0x80;
/** A data-exception code with either bit set is not an IEEE one. */
const DXC_NOT_IEEE = 0x03;
const VXC_KIND = 0x0f;

export const MEMORY_CAUSES = {
  unmapped: { signal: Signal.SIGSEGV, code: SignalCode.SEGV_MAPERR },
  protection: { signal: Signal.SIGSEGV, code: SignalCode.SEGV_ACCERR },
  'no-backing': { signal: Signal.SIGBUS, code: SignalCode.BUS_ADRERR },
} as const;
const PROTECTION_EXCEPTION = 0x04;
const PAGE_TRANSLATION_EXCEPTION = 0x11;

/** Sends the signal that Linux sends for a program interruption. */
export function signalFault(task: Task, exit: Extract<CpuExit, { kind: 'exception' | 'memory-fault' }>): void {
  if (exit.kind === 'memory-fault') {
    signalMemoryFault(task, exit.address, exit.fault);
  } else {
    const fault = { instruction: exit.address, interruption: exit.code };
    forceSignal(task, { ...causeOfException(exit.code, task.registers.fpc), address: exit.address, fault });
  }
}

function signalMemoryFault(task: Task, instruction: number, fault: MemoryFault): void {
  const { reason, address } = fault;
  const { kernel, process } = task;
  if (reason === 'out-of-memory') {
    process.wasOutOfMemory = true;
    // The first process's death is reported by whoever started it.
    if (!process.isStartedByHost) {
      kernel.emitters.notice.emit(`killed process ${process.pid} (${printable(task.name)}): ${describeShortage(task)}`);
    }
    task.sendSignal(kernelSignal(Signal.SIGKILL));
    return;
  }
  const interruption = reason === 'protection' ? PROTECTION_EXCEPTION : PAGE_TRANSLATION_EXCEPTION;
  const isRounded = address > Number.MAX_SAFE_INTEGER;
  // The hardware reports only the page.
  forceSignal(task, {
    ...MEMORY_CAUSES[reason],
    address: pageDown(address),
    exactAddress: isRounded
      ? orElse(undefined, () => kernel.cpu.exactFaultAddress?.(task.registers, task.memory, fault))
      : undefined,
    fault: { instruction, interruption, operand: address },
  });
}

export function causeOfException(interruption: number, fpc: number): Cause {
  const code = (fpc >> 8) & 0xff;
  if (interruption === Interruption.vectorProcessing) return arithmetic(IEEE_CODES[(code & VXC_KIND) - 1] ?? 0);
  if (interruption !== Interruption.data) return EXCEPTION_CAUSES[interruption] ?? kernelSignal(Signal.SIGSEGV);
  if (code === 0) return illegal(SignalCode.ILL_ILLOPN);
  return arithmetic(code & DXC_NOT_IEEE ? 0 : (IEEE_CODES.find((_, bit) => code & (DXC_INVALID >> bit)) ?? 0));
}
