import { isCompositionError } from '@emu390/core';
import { DiskError } from '@emu390/dev-sd';
import { ImageError } from '@emu390/host-node';
import { HardwareDescriptionError } from '@emu390/syscall-sthyi';
import { CommandError, reasonOf, SettingError } from '../command-error.js';
import type { MachineFlags } from '../machine-options.js';

const FLAG_OF_KEY: Readonly<Record<string, string>> = { disks: 'disk', mounts: 'mount' };

/** The key of a machine file whose value kept the machine from being made. */
function keyAtFault(error: unknown): string | undefined {
  if (error instanceof SettingError) return error.key;
  if (!isCompositionError(error)) return undefined;
  const { cause, code, plugins } = error;
  if (cause instanceof HardwareDescriptionError) return 'hardware';
  if (cause instanceof ImageError || cause instanceof DiskError) return 'disks';
  if (code === 'missing-plugin' && plugins.length === 1) return 'without';
  return code === 'plugin-failed' && plugins[0] === 'host-node' ? 'mounts' : undefined;
}

/** Blames the setting and not the plugin that refused it, and names the machine file if the value came from there. */
export function explainBadSetting(error: unknown, flags: MachineFlags): unknown {
  const key = keyAtFault(error);
  if (key === undefined) return error;
  const reason = reasonOf((error as Error).cause ?? error);
  const isFromFile = flags.machine !== undefined && !((FLAG_OF_KEY[key] ?? key) in flags);
  return new CommandError(isFromFile ? `${flags.machine}: in "${key}", ${reason}` : reason);
}
