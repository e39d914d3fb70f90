import { ipcCalls } from '../ipc/index.js';
import { posixQueueCalls } from '../ipc/posix-queue-calls.js';
import { controlCalls } from './files/control.js';
import { copyingCalls } from './files/copying.js';
import { descriptorCalls } from './files/descriptors.js';
import { directoryCalls } from './files/directories.js';
import { extendedAttributeCalls } from './files/extended-attributes.js';
import { flock } from './files/locking.js';
import { metadataCalls } from './files/metadata.js';
import { openat2 } from './files/openat2.js';
import { readWriteCalls } from './files/read-write.js';
import { statusCalls } from './files/status.js';
import { storageCalls } from './files/storage.js';
import { waitingCalls } from './files/waiting.js';
import { watchingCalls } from './files/watching.js';
import type { LinuxSyscall } from './framework/index.js';
import { adviceCalls } from './memory/advice.js';
import { lockingCalls } from './memory/locking.js';
import { mappingCalls } from './memory/mapping.js';
import { otherProcessCalls } from './memory/other-process.js';
import { NET_SYSCALLS } from './net/index.js';
import { comparingCalls } from './process/compare.js';
import { credentialCalls } from './process/credentials.js';
import { execCalls } from './process/exec.js';
import { futexCalls } from './process/futex.js';
import { identityCalls } from './process/identity.js';
import { lifecycleCalls } from './process/lifecycle.js';
import { pidfdCalls } from './process/pidfd.js';
import { prctlCalls } from './process/prctl.js';
import { resourceCalls } from './process/resources.js';
import { schedulingCalls } from './process/scheduling.js';
import { waitCalls } from './process/wait.js';
import { signalHandlingCalls } from './signals/handling.js';
import { signalSendingCalls } from './signals/sending.js';
import { signalfdCalls } from './signals/signalfd.js';
import { systemCalls } from './system.js';
import { adjustmentCalls } from './time/adjustment.js';
import { clockCalls } from './time/clocks.js';
import { timerfdCalls } from './time/timerfd.js';
import { timerCalls } from './time/timers.js';

/** The calls that the kernel itself provides. Each family is a function, so that the command can load it when needed. */
export const SYSCALL_FAMILIES: readonly (() => readonly LinuxSyscall[])[] = [
  () => descriptorCalls,
  () => readWriteCalls,
  () => controlCalls,
  () => [flock],
  () => [openat2],
  () => statusCalls,
  () => metadataCalls,
  () => directoryCalls,
  () => storageCalls,
  () => extendedAttributeCalls,
  () => copyingCalls,
  () => waitingCalls,
  () => watchingCalls,
  () => NET_SYSCALLS,
  () => adviceCalls,
  () => mappingCalls,
  () => otherProcessCalls,
  () => lockingCalls,
  () => comparingCalls,
  () => credentialCalls,
  () => execCalls,
  () => futexCalls,
  () => identityCalls,
  () => lifecycleCalls,
  () => pidfdCalls,
  () => prctlCalls,
  () => resourceCalls,
  () => schedulingCalls,
  () => waitCalls,
  () => signalHandlingCalls,
  () => signalSendingCalls,
  () => signalfdCalls,
  () => systemCalls,
  () => clockCalls,
  () => timerfdCalls,
  () => timerCalls,
  () => adjustmentCalls,
  () => ipcCalls,
  () => posixQueueCalls,
];
