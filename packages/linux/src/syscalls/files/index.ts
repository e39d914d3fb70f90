import type { LinuxSyscall } from '../framework/index.js';

export const FILE_SYSCALLS: readonly LinuxSyscall[] = [];
