import type { Plugin, PluginContext } from '@emu390/core';
import { KERNEL, Kernel } from './kernel.js';
import { KERNEL_SYSCALLS } from './syscalls/index.js';

/** The Linux kernel that guests see. It provides {@link KERNEL}. */
export function linux(): Plugin {
  return {
    name: 'linux',
    requires: ['cpu-s390x'],
    activate(context: PluginContext): void {
      const kernel = context.provide(KERNEL, new Kernel(context));
      for (const call of KERNEL_SYSCALLS) context.own(kernel.syscalls.add(call));
    },
  };
}
