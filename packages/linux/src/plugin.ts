import type { Plugin, PluginContext } from '@emu390/core';
import { memoryDevices } from './fs/devices/memory-devices.js';
import { KERNEL, Kernel, type LinuxOptions } from './kernel.js';
import { ProcessMemory } from './memory/process-memory.js';
import { addProcessFiles } from './proc/process-files.js';
import { addSystemFiles } from './proc/system-files.js';
import { kernelSyscalls } from './syscalls/index.js';

/** The Linux kernel that guests see. It provides {@link KERNEL}. */
export function linux(options: LinuxOptions = {}): Plugin {
  return {
    name: 'linux',
    description: 'The kernel: processes, memory, signals, files, /dev, /proc and /sys',
    requires: ['cpu-s390x'],
    activate(context: PluginContext): void {
      const { provide, own } = context;
      const kernel = own(provide(KERNEL, new Kernel(context, options)));
      // These go when the machine's tables do, so nothing need remove them one by one.
      for (const call of kernelSyscalls()) kernel.syscalls.add(call);
      for (const device of [...memoryDevices(), ...kernel.terminals.devices()]) kernel.devices.add(device);
      kernel.cpu.nameCodeWith((space, address) =>
        space instanceof ProcessMemory ? kernel.symbols.describe(space, address) : undefined,
      );
      addProcessFiles(kernel);
      addSystemFiles(kernel);
    },
  };
}
