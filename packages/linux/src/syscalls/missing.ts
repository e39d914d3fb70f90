import type { Kernel } from '../kernel.js';
import { type SyscallName, syscallName } from '../s390x/syscall-numbers.js';

/** C libraries and runtimes try these and carry on without them, so their absence is no news. */
const PROBED: ReadonlySet<string> = new Set<SyscallName>([
  'rseq',
  'io_uring_setup',
  'openat2',
  'fchmodat2',
  'cachestat',
  'mseal',
  'map_shadow_stack',
  'statmount',
  'listmount',
  'get_mempolicy',
  'set_mempolicy',
  'mbind',
  'pkey_alloc',
  'landlock_create_ruleset',
  'seccomp',
  'name_to_handle_at',
  'keyctl',
  'lsm_get_self_attr',
]);

/** Names a call that the machine lacks, the first time that a guest makes it. */
export function reportMissingSyscall(kernel: Kernel, number: number): void {
  const name = syscallName(number);
  // A number that Linux does not have either is simply ENOSYS.
  if (name === undefined || PROBED.has(name)) return;
  kernel.noticeOnce(`system call ${name} (${number}) is not implemented in this machine; the guest gets ENOSYS`);
}
