import {
  DEVICES,
  type Device,
  type DeviceFile,
  type DeviceOpenMode,
  type Disposable,
  type Plugin,
  type PluginContext,
  type Token,
  token,
} from '@emu390/core';
import { KERNEL, syntheticDirectory, syntheticFile } from '@emu390/linux';
import { DiskSet, type DiskSetOptions } from './disk-set.js';
import type { DiskOptions } from './drive.js';
import { EXTENDED_MAJOR, SD_MAJORS } from './naming.js';
import { addToSys, partitionList, SYS_DIRECTORIES } from './system-files.js';
import type { Volume } from './volume.js';
import { VolumeFile } from './volume-file.js';

export interface ScsiDisksOptions extends Pick<DiskSetOptions, 'warn'> {
  /** Attached as sda, sdb and so on. The machine closes their stores when it is disposed of. */
  readonly disks?: readonly DiskOptions[];
}

/** The machine's disks. More can be attached while it runs. */
export const DISKS: Token<DiskSet> = token('dev-sd.disks');

/** SCSI disks: their nodes in /dev, and their entries in /proc and /sys if the machine has Linux. */
export function scsiDisks({ disks = [], warn }: ScsiDisksOptions = {}): Plugin {
  return {
    name: 'dev-sd',
    description: 'SCSI disks: /dev/sd*, their ioctls, /proc/partitions and /sys/block',
    optional: ['linux'],
    activate({ own, provide, resolve, resolveOptional }: PluginContext): void {
      const devices = resolve(DEVICES);
      for (const major of [...SD_MAJORS, EXTENDED_MAJOR])
        own(devices.addDriver({ kind: 'block', major, name: driverOf(major) }));
      const vfs = resolveOptional(KERNEL)?.vfs;
      const publish = (volume: Volume): Disposable[] => [
        devices.add(deviceOf(volume)),
        ...(vfs ? addToSys(vfs.sys, volume) : []),
      ];
      const set = provide(DISKS, own(new DiskSet({ warn, publish })));
      if (vfs) {
        own(
          vfs.proc.add(
            'partitions',
            syntheticFile(() => partitionList(set.volumes)),
          ),
        );
        for (const path of SYS_DIRECTORIES) own(vfs.sys.add(path, syntheticDirectory({})));
      }
      for (const disk of disks) set.attach(disk);
    },
  };
}

const driverOf = (major: number): string => (major === EXTENDED_MAJOR ? 'blkext' : 'sd');

function deviceOf(volume: Volume): Device {
  return {
    kind: 'block',
    name: volume.name,
    ...volume.deviceNumber,
    driver: driverOf(volume.deviceNumber.major),
    mode: 0o660,
    open: (openMode: DeviceOpenMode): DeviceFile => new VolumeFile(volume, openMode),
  };
}
