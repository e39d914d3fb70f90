export { arg, argKind, result } from './arg.js';
export {
  type ArgKind,
  type ArgValues,
  type CallContext,
  defineSyscall,
  LINUX_SYSCALLS,
  type LinuxSyscall,
  type ResultKind,
  type SyscallDefinition,
  type SyscallOutcome,
  type SyscallResult,
} from './define-syscall.js';
export { type Constants, formatBuffer, formatChoice, formatFlags, formatPointer, hex, quote } from './format.js';
export { listedArguments, MAX_ARGUMENTS, type RawArguments, RegisterArguments } from './raw-arguments.js';
