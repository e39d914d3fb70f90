import type { Disposable } from '@emu390/core';
import {
  type SyntheticNode,
  type SyntheticTree,
  syntheticDirectory,
  syntheticFile,
  syntheticLink,
} from '@emu390/linux';
import { ADAPTER_NAME, addressOf } from './address.js';
import type { AttachedDisk } from './attached-disk.js';
import { type Drive, MODEL_LENGTH, REVISION, VENDOR_LENGTH } from './drive.js';
import { MINORS_PER_DRIVE } from './naming.js';
import { Opcode } from './scsi/command.js';
import { execute } from './scsi/execute.js';
import { SCSI_VERSION } from './scsi/inquiry.js';
import { MAX_PARTITION_NUMBER } from './tables/table.js';
import { MAX_TRANSFER, SECTOR_SIZE } from './units.js';
import type { Volume } from './volume.js';

type Entries = Record<string, SyntheticNode>;

const KIBIBYTE = 1024;
const MAX_DISCARD_BYTES = 2 ** 32 - 4096;

/** Directories that tools list even when there is no disk. */
export const SYS_DIRECTORIES: readonly string[] = ['block', 'dev/block', 'bus/scsi/devices'];

/** /proc/partitions */
export function partitionList(volumes: readonly Volume[]): string {
  const right = (value: number, width: number): string => String(Math.floor(value)).padStart(width);
  const lines = volumes.map(({ deviceNumber: { major, minor }, size, name }) => {
    return `${right(major, 4)}  ${right(minor, 7)} ${right(size / KIBIBYTE, 10)} ${name}\n`;
  });
  return `major minor  #blocks  name\n\n${lines.join('')}`;
}

/**
 * Describes a disk or a partition in /sys. There is no /sys/class/block and no `uevent` on purpose: with them, lsblk
 * would ask a udev that is not running, instead of reading the disk.
 */
export function addToSys(sys: SyntheticTree, volume: Volume): Disposable[] {
  const { disk, drive, name, deviceNumber } = volume;
  const { host, channel, target, lun } = addressOf(drive);
  const address = [host, channel, target, lun].join(':');
  const devicePath = `devices/${ADAPTER_NAME}/host${host}/target${host}:${channel}:${target}/${address}`;
  const diskPath = `${devicePath}/block/${disk.name}`;
  const ownPath = volume.isPartition ? `${diskPath}/${name}` : diskPath;
  const link = (path: string, destination: string): Disposable =>
    sys.add(path, syntheticLink('../'.repeat(path.split('/').length - 1) + destination));
  const directory = (path: string, entries: () => Entries): Disposable => sys.add(path, syntheticDirectory(entries));

  const common = [
    directory(ownPath, () => volumeEntries(volume)),
    link(`dev/block/${deviceNumber.major}:${deviceNumber.minor}`, ownPath),
  ];
  if (volume.isPartition) return common;
  return [
    ...common,
    directory(diskPath, () => ({ ...diskEntries(disk), device: syntheticLink(`../../../${address}`) })),
    directory(devicePath, () => deviceEntries(drive)),
    link(`block/${name}`, diskPath),
    link(`bus/scsi/devices/${address}`, devicePath),
  ];
}

/** A file for each value, which holds it and a newline. */
function attributes(values: Record<string, string | number | boolean>): Entries {
  const text = (value: string | number | boolean): string => `${typeof value === 'boolean' ? Number(value) : value}\n`;
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, syntheticFile(text(value))]));
}

function volumeEntries(volume: Volume): Entries {
  const { deviceNumber, size, start, number, alignmentOffset } = volume;
  return {
    ...attributes({
      dev: `${deviceNumber.major}:${deviceNumber.minor}`,
      size: size / SECTOR_SIZE,
      ro: volume.isReadOnly,
      alignment_offset: alignmentOffset,
      discard_alignment: volume.drive.canDiscard ? alignmentOffset : 0,
      ...(volume.isPartition && { partition: number, start: start / SECTOR_SIZE }),
    }),
    holders: syntheticDirectory({}),
  };
}

function diskEntries(disk: AttachedDisk): Entries {
  return {
    ...attributes({
      removable: false,
      hidden: false,
      range: MINORS_PER_DRIVE,
      ext_range: MAX_PARTITION_NUMBER + 1,
      diskseq: disk.sequenceNumber,
    }),
    slaves: syntheticDirectory({}),
    queue: syntheticDirectory(() => queueEntries(disk)),
  };
}

function queueEntries({ drive, readAhead }: AttachedDisk): Entries {
  const { blockSize, physicalBlockSize, canDiscard, rotational } = drive;
  return attributes({
    logical_block_size: blockSize,
    hw_sector_size: blockSize,
    physical_block_size: physicalBlockSize,
    minimum_io_size: physicalBlockSize,
    optimal_io_size: 0,
    max_sectors_kb: MAX_TRANSFER / KIBIBYTE,
    max_hw_sectors_kb: MAX_TRANSFER / KIBIBYTE,
    read_ahead_kb: (readAhead * SECTOR_SIZE) / KIBIBYTE,
    discard_granularity: canDiscard ? physicalBlockSize : 0,
    discard_max_bytes: canDiscard ? MAX_DISCARD_BYTES : 0,
    discard_zeroes_data: 0,
    write_same_max_bytes: 0,
    write_cache: 'write back',
    rotational,
    nr_requests: 1,
    scheduler: 'none',
    add_random: false,
    dax: false,
    zoned: 'none',
  });
}

function deviceEntries(drive: Drive): Entries {
  const inquiry = (...fields: number[]): SyntheticNode =>
    syntheticFile(() => execute(drive, Uint8Array.of(Opcode.INQUIRY, ...fields, 0, 0xff), { receive: 0xff }).data);
  return {
    ...attributes({
      type: 0,
      vendor: drive.vendor.padEnd(VENDOR_LENGTH),
      model: drive.model.padEnd(MODEL_LENGTH),
      rev: REVISION,
      state: 'running',
      queue_depth: 1,
      scsi_level: SCSI_VERSION + 1,
      device_blocked: false,
      timeout: 30,
    }),
    inquiry: inquiry(0, 0),
    vpd_pg80: inquiry(1, 0x80),
    vpd_pg83: inquiry(1, 0x83),
  };
}
