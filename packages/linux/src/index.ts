export { type ByteString, decodeText, encodeText, fromByteString, toByteString } from './abi/byte-string.js';
export { type Field, field, type Struct, type StructValue, struct } from './abi/struct.js';
export { KERNEL, type Kernel } from './kernel.js';
export { linux } from './plugin.js';
export { type Blocking, ERESTARTSYS, retryWhileBusy, type Wait, type Wake, waitUntil } from './process/blocking.js';
export type { Credentials, User } from './process/credentials.js';
export type { ExitStatus, Process } from './process/process.js';
export type { Task } from './process/task.js';
export { SYSCALL_NUMBERS, type SyscallName } from './s390x/syscall-numbers.js';
export { Signal, SignalCode, type SignalInfo, signalName } from './signals/signal.js';
export {
  type ArgKind,
  arg,
  argKind,
  type CallContext,
  defineSyscall,
  LINUX_SYSCALLS,
  type LinuxSyscall,
  result,
} from './syscalls/framework/index.js';
