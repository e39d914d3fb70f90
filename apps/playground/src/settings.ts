import type { Engine } from '@emu390/cpu-s390x';
import type { HardwarePreset } from '@emu390/syscall-sthyi';

export const PLUGINS = {
  'cpu-s390x': 'The processor and its JIT',
  linux: 'The kernel',
  'syscall-gs': 'Guarded storage',
  'syscall-sthyi': 'STHYI and /proc/sysinfo',
  'dev-sd': 'SCSI disks',
  'compat-syscall-macros': '_syscallN for guest compilers',
} as const;
export type PluginName = keyof typeof PLUGINS;

export const CPU_MODELS = { z196: 'z196', zEC12: 'zEC12', z13: 'z13', z14: 'z14', z15: 'z15' } as const;
export const ENGINES: Readonly<Record<Engine, string>> = { jit: 'JIT', interpreter: 'Interpreter' };
export const HARDWARE: Readonly<Record<HardwarePreset, string>> = {
  lpar: 'A partition',
  kvm: 'KVM',
  zvm: 'z/VM',
  'zvm-2': 'z/VM, 2 levels',
  'zvm-3': 'z/VM, 3 levels',
};

/** All that a machine is composed from. */
export interface Settings {
  readonly plugins: readonly PluginName[];
  readonly cpu: keyof typeof CPU_MODELS;
  readonly engine: Engine;
  readonly hardware: HardwarePreset;
}

export const DEFAULT_SETTINGS: Settings = {
  plugins: Object.keys(PLUGINS) as PluginName[],
  cpu: 'z15',
  engine: 'jit',
  hardware: 'zvm',
};
