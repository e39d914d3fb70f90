export { type ByteString, decodeText, encodeText, fromByteString, toByteString } from './abi/byte-string.js';
export { decodeExactly } from './abi/exact-text.js';
export { type Field, field, type Struct, type StructValue, struct } from './abi/struct.js';
export type { Timespec } from './abi/time.js';
export type { HostAccess, HostFifo, HostFiles, HostHandle, HostObject, HostStatus } from './fs/host/host-files.js';
export { HostStorage, type HostStorageOptions } from './fs/host/host-storage.js';
export { openStream } from './fs/stream.js';
export { type SyntheticNode, syntheticDirectory, syntheticFile, syntheticLink } from './fs/synthetic/nodes.js';
export type { SyntheticTree } from './fs/synthetic/synthetic-file-system.js';
export { KERNEL, type Kernel, type LinuxOptions } from './kernel.js';
export type { KernelEvents } from './kernel-events.js';
export { isLaunchError, LaunchError, type LaunchFailure } from './loader/launch-error.js';
export type { CodeLocation } from './loader/symbols.js';
export type { MemoryCharge } from './memory/kernel-memory.js';
export { linux } from './plugin.js';
export { type Blocking, type Wait, type Wake, waitUntil } from './process/blocking.js';
export type { Credentials, User } from './process/credentials.js';
export type { ExitStatus, Process } from './process/process.js';
export type { RegisterSet, ThreadRegister } from './process/register-sets.js';
export type { SuspendedCall, Task, Tracer } from './process/task.js';
export type { TaskLocal, TaskLocalRules } from './process/task-local.js';
export type { HostArgument, HostProcess } from './run/host-process.js';
export type { HostSocket } from './run/host-socket.js';
export type {
  FileSource,
  Input,
  Output,
  ProcessOptions,
  RunningProgram,
  RunOptions,
  RunResult,
} from './run/options.js';
export { traceSyscalls } from './run/strace.js';
export type { CpuFeature } from './s390x/cpu-features.js';
export { SYSCALL_NUMBERS, type SyscallName } from './s390x/syscall-numbers.js';
export { encodeSiginfo } from './signals/siginfo.js';
export { kernelSignal, Signal, SignalCode, type SignalInfo } from './signals/signal.js';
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
export { Sysinfo } from './syscalls/system.js';
export {
  attachTerminal,
  type OuterMode,
  type OuterTerminal,
  type Terminal,
  type TerminalOptions,
} from './terminal/attached-terminal.js';
export type { FileSystemUsage } from './vfs/file-system.js';
export type { DirectoryEntry } from './vfs/inode.js';
export type { OpenFile } from './vfs/open-file.js';
export type { MountOptions, Vfs } from './vfs/vfs.js';
