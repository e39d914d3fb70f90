import type { LinuxSyscall } from './framework/index.js';

/** The calls that the kernel itself provides. */
export const KERNEL_SYSCALLS: readonly LinuxSyscall[] = [];
