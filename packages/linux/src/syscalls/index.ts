import { ipcCalls } from '../ipc/index.js';
import { posixQueueCalls } from '../ipc/posix-queue-calls.js';
import { FILE_SYSCALLS } from './files/index.js';
import type { LinuxSyscall } from './framework/index.js';
import { adviceCalls } from './memory/advice.js';
import { mappingCalls } from './memory/mapping.js';
import { otherProcessCalls } from './memory/other-process.js';
import { NET_SYSCALLS } from './net/index.js';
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

/** The calls that the kernel itself provides. */
export const KERNEL_SYSCALLS: readonly LinuxSyscall[] = [
  ...FILE_SYSCALLS,
  ...NET_SYSCALLS,
  ...adviceCalls,
  ...mappingCalls,
  ...otherProcessCalls,
  ...credentialCalls,
  ...execCalls,
  ...futexCalls,
  ...identityCalls,
  ...lifecycleCalls,
  ...pidfdCalls,
  ...prctlCalls,
  ...resourceCalls,
  ...schedulingCalls,
  ...waitCalls,
  ...signalHandlingCalls,
  ...signalSendingCalls,
  ...signalfdCalls,
  ...systemCalls,
  ...clockCalls,
  ...timerfdCalls,
  ...timerCalls,
  ...adjustmentCalls,
  ...ipcCalls,
  ...posixQueueCalls,
];
