import {
  CLOCK,
  type Clock,
  DEVICES,
  type DeviceRegistry,
  PHYSICAL_MEMORY,
  type PhysicalMemory,
  RANDOM,
  type RandomSource,
  type Services,
  type SyscallTable,
  type Token,
  token,
} from '@emu390/core';
import { S390X_CPU, type S390xCpu } from '@emu390/cpu-s390x';
import type { Task } from './process/task.js';
import { LINUX_SYSCALLS, type LinuxSyscall } from './syscalls/framework/index.js';
import { TimerQueue } from './time/timer-queue.js';

/** One machine's Linux. */
export class Kernel {
  readonly cpu: S390xCpu;
  readonly physical: PhysicalMemory;
  readonly clock: Clock;
  readonly random: RandomSource;
  readonly devices: DeviceRegistry;
  readonly syscalls: SyscallTable<LinuxSyscall>;
  readonly timers = new TimerQueue(() => {});
  /** @internal */
  readonly scheduler = { wake(_task: Task): void {} };

  /** @internal */
  constructor({ resolve }: Services) {
    this.cpu = resolve(S390X_CPU);
    this.physical = resolve(PHYSICAL_MEMORY);
    this.clock = resolve(CLOCK);
    this.random = resolve(RANDOM);
    this.devices = resolve(DEVICES);
    this.syscalls = resolve(LINUX_SYSCALLS);
  }
}

export const KERNEL: Token<Kernel> = token('linux.kernel');
