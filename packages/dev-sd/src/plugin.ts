import {
  DEVICES,
  type Device,
  type DeviceFile,
  type DeviceOpenMode,
  type Plugin,
  type PluginContext,
  type Token,
  token,
} from '@emu390/core';
import { DiskSet, type DiskSetOptions } from './disk-set.js';
import type { DiskOptions } from './drive.js';
import { EXTENDED_MAJOR } from './naming.js';
import type { Volume } from './volume.js';
import { VolumeFile } from './volume-file.js';

export interface ScsiDisksOptions extends Pick<DiskSetOptions, 'warn'> {
  /** Attached as sda, sdb and so on. The machine closes their stores when it is disposed of. */
  readonly disks?: readonly DiskOptions[];
  /** Permission bits of the device nodes; 0o660 by default, which leaves them to root. */
  readonly nodeMode?: number;
}

/** The machine's disks. More can be attached while it runs. */
export const DISKS: Token<DiskSet> = token('dev-sd.disks');

/** SCSI disks: their nodes in /dev, and their entries in /proc and /sys if the machine has Linux. */
export function scsiDisks({ disks = [], nodeMode = 0o660, warn }: ScsiDisksOptions = {}): Plugin {
  return {
    name: 'dev-sd',
    optional: ['linux'],
    activate({ own, provide, resolve }: PluginContext): void {
      const devices = resolve(DEVICES);
      const set = own(new DiskSet({ warn, publish: (volume) => devices.add(deviceOf(volume, nodeMode)) }));
      provide(DISKS, set);
      for (const disk of disks) set.attach(disk);
    },
  };
}

function deviceOf(volume: Volume, mode: number): Device {
  return {
    kind: 'block',
    name: volume.name,
    ...volume.deviceNumber,
    driver: volume.deviceNumber.major === EXTENDED_MAJOR ? 'blkext' : 'sd',
    mode,
    open: (openMode: DeviceOpenMode): DeviceFile => new VolumeFile(volume, openMode),
  };
}
