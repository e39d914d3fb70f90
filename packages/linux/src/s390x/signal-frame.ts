import { MemoryFault } from '@emu390/core';
import { field, struct } from '../abi/struct.js';
import { succeeds } from '../failures.js';
import type { Task } from '../process/task.js';
import {
  describeAlternateStack,
  isOnAlternateStack,
  SignalStack,
  STACK_POINTER,
  setAlternateStack,
} from '../signals/alternate-stack.js';
import { forceSignal } from '../signals/send.js';
import { encodeSiginfo, faultAddress, SIGINFO_SIZE } from '../signals/siginfo.js';
import { kernelSignal, Signal, type SignalInfo, type SignalSet } from '../signals/signal.js';
import { ActionFlag, type SignalAction } from '../signals/signal-actions.js';
import { Layout } from './address-layout.js';
import {
  restoreRegisters,
  restoreVectors,
  SavedRegisters,
  SavedVectors,
  saveRegisters,
  saveVectors,
} from './saved-registers.js';

const Trampoline = { plain: Layout.trampolines, withInfo: Layout.trampolines + 2 } as const;

const FIRST_ARGUMENT = 2;
const RETURN_ADDRESS = 14;
const STACK_ALIGNMENT = 8;
const UC_VXRS = 2;

/** The 160 bytes that every callee may use. */
const saveArea = { backChain: field.exact64, calleeSaved: field.bytes(152) };

/** `struct sigframe`. The vector registers follow it if the CPU has them. */
const PlainFrame = struct({
  ...saveArea,
  mask: field.exact64,
  registersAddress: field.u64,
  registers: SavedRegisters,
  signal: field.i32,
});

/** `struct rt_sigframe`, whose `ucontext_t` starts at `contextFlags`. The vector registers follow it too. */
const InfoFrame = struct({
  ...saveArea,
  unused: field.u64,
  info: field.bytes(SIGINFO_SIZE),
  contextFlags: field.u64,
  link: field.u64,
  stack: SignalStack,
  registers: SavedRegisters,
  mask: field.exact64,
  restOfMask: field.bytes(120),
});

/**
 * Saves the task's state and `mask` on its stack, and points it at the handler.
 * @throws MemoryFault, with the registers unchanged, if there is no room.
 */
export function enterSignalHandler(task: Task, info: SignalInfo, action: SignalAction, mask: SignalSet): void {
  const { registers, memory, signals } = task;
  const { hasVectors } = task.kernel.features;
  const withInfo = (action.flags & ActionFlag.SA_SIGINFO) !== 0;
  const { size } = withInfo ? InfoFrame : PlainFrame;
  const frame = placeFrame(task, action, size + (hasVectors ? SavedVectors.size : 0));
  const handlerArguments = (withInfo ? writeInfoFrame : writePlainFrame)(task, frame, info, mask);
  if (hasVectors) SavedVectors.write(memory, frame + size, saveVectors(registers));

  if (withInfo && signals.alternateStack?.disarmsOnUse) signals.alternateStack = undefined;
  for (const [index, value] of [info.signal, ...handlerArguments].entries())
    registers.setGpr(FIRST_ARGUMENT + index, value);
  const trampoline = withInfo ? Trampoline.withInfo : Trampoline.plain;
  registers.setGpr(RETURN_ADDRESS, action.flags & ActionFlag.SA_RESTORER ? action.restorer : trampoline);
  registers.setGpr(STACK_POINTER, frame);
  if (typeof action.handler === 'number') registers.pc = action.handler;
  else registers.exactPc = action.handler;
}

function placeFrame(task: Task, action: SignalAction, size: number): number {
  const stackPointer = task.registers.gprUnsigned(STACK_POINTER);
  const alternate = task.signals.alternateStack;
  const isOnAlternate = isOnAlternateStack(task, stackPointer);
  const switches = alternate && action.flags & ActionFlag.SA_ONSTACK && !isOnAlternate;
  const top = switches ? alternate.base + alternate.size : stackPointer;
  const frame = Math.floor((top - size) / STACK_ALIGNMENT) * STACK_ALIGNMENT;
  if (isOnAlternate && !isOnAlternateStack(task, frame)) throw new MemoryFault(frame, 'write', 'unmapped');
  return frame;
}

/** @returns The handler's arguments after the first. */
function writePlainFrame(
  { memory, registers }: Task,
  frame: number,
  info: SignalInfo,
  mask: SignalSet,
): (number | bigint)[] {
  PlainFrame.write(memory, frame, {
    backChain: registers.gpr(STACK_POINTER),
    mask,
    registersAddress: frame + PlainFrame.offsetOf('registers'),
    registers: saveRegisters(registers),
    signal: info.signal,
  });
  const context = frame + PlainFrame.offsetOf('mask');
  return info.fault ? [context, info.fault.interruption, faultAddress(info)] : [context];
}

function writeInfoFrame(task: Task, frame: number, info: SignalInfo, mask: SignalSet): number[] {
  const { memory, registers, kernel } = task;
  InfoFrame.write(memory, frame, {
    backChain: registers.gpr(STACK_POINTER),
    info: encodeSiginfo(info),
    contextFlags: kernel.features.hasVectors ? UC_VXRS : 0,
    stack: describeAlternateStack(task),
    registers: saveRegisters(registers),
    mask,
  });
  return [frame + InfoFrame.offsetOf('info'), frame + InfoFrame.offsetOf('contextFlags')];
}

/** sigreturn and rt_sigreturn. A frame that is not valid raises SIGSEGV. */
export function leaveSignalHandler(task: Task, kind: 'plain' | 'with-info'): void {
  const { memory, registers, kernel } = task;
  const frame = registers.gprUnsigned(STACK_POINTER);
  const layout = kind === 'plain' ? PlainFrame : InfoFrame;
  const isValid = succeeds(() => {
    const saved = layout.read(memory, frame);
    task.signals.mask = saved.mask;
    // Linux ignores a failure here, as when the handler ran on the alternate stack.
    if ('stack' in saved) succeeds(() => setAlternateStack(task, saved.stack));
    restoreRegisters(registers, saved.registers);
    if (kernel.features.hasVectors) restoreVectors(registers, SavedVectors.read(memory, frame + layout.size));
  });
  if (!isValid) forceSignal(task, kernelSignal(Signal.SIGSEGV));
}
