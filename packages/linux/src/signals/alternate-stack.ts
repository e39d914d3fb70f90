import { Errno, fail } from '@emu390/core';
import { field, type StructValue, struct } from '../abi/struct.js';
import type { Task } from '../process/task.js';

export const STACK_POINTER = 15;
const MINSIGSTKSZ = 2048;
const StackFlag = { SS_ONSTACK: 1, SS_DISABLE: 2, SS_AUTODISARM: 0x80000000 } as const;

/** `stack_t` */
export const SignalStack = struct({ base: field.u64, flags: field.u32, size: field.u64 });
type SignalStack = StructValue<typeof SignalStack>;

export function isOnAlternateStack({ signals }: Task, stackPointer: number): boolean {
  const stack = signals.alternateStack;
  return (
    stack !== undefined && !stack.disarmsOnUse && stackPointer > stack.base && stackPointer <= stack.base + stack.size
  );
}

export function describeAlternateStack(task: Task): SignalStack {
  const stack = task.signals.alternateStack;
  if (!stack) return { base: 0, size: 0, flags: StackFlag.SS_DISABLE };
  const inUse = isOnAlternateStack(task, task.registers.gprUnsigned(STACK_POINTER)) ? StackFlag.SS_ONSTACK : 0;
  return { base: stack.base, size: stack.size, flags: inUse + (stack.disarmsOnUse ? StackFlag.SS_AUTODISARM : 0) };
}

/** Fails as sigaltstack(2) does. */
export function setAlternateStack(task: Task, { base, flags, size }: SignalStack): void {
  if (isOnAlternateStack(task, task.registers.gprUnsigned(STACK_POINTER))) fail(Errno.EPERM);
  const mode = flags & ~StackFlag.SS_AUTODISARM;
  if (mode > StackFlag.SS_DISABLE) fail(Errno.EINVAL);
  if (mode !== StackFlag.SS_DISABLE && size < MINSIGSTKSZ) fail(Errno.ENOMEM);
  const disarmsOnUse = (flags & StackFlag.SS_AUTODISARM) !== 0;
  task.signals.alternateStack = mode === StackFlag.SS_DISABLE ? undefined : { base, size, disarmsOnUse };
}
