import { type Disposable, Errno, fail } from '@emu390/core';
import type { Drive } from './drive.js';
import { driveName, driveNumber, EXTENDED_MAJOR, MINORS_PER_DRIVE, type NumberPool } from './naming.js';
import { scanPartitions } from './tables/scan.js';
import { MAX_PARTITION_NUMBER, type TableEntry } from './tables/table.js';
import { MAX_TRANSFER } from './units.js';
import { Volume } from './volume.js';

/** What the disks of one machine share. */
export interface Adapter {
  readonly extendedMinors: NumberPool;
  /** Makes a volume known to the rest of the machine, until the results are disposed of. */
  publish(volume: Volume): Disposable[];
}

const DEFAULT_READ_AHEAD = 256;

/** A drive as the kernel sees it: its name, its list of partitions, and the settings that ioctls change. */
export class AttachedDisk {
  readonly name: string;
  readonly whole: Volume;
  /** In sectors. This and the next two are kept for their ioctls to report, and change nothing. */
  readAhead = DEFAULT_READ_AHEAD;
  commandTimeout = 0;
  reservedSize = MAX_TRANSFER;
  private readonly published = new Map<Volume, Disposable[]>();

  constructor(
    readonly drive: Drive,
    /** Unlike a name, never used again. */
    readonly sequenceNumber: number,
    private readonly adapter: Adapter,
  ) {
    this.name = driveName(drive.index);
    this.whole = new Volume(this, driveNumber(drive.index), { number: 0, start: 0, size: drive.size });
  }

  /** The whole disk, then its partitions by number. */
  get volumes(): Volume[] {
    return [...this.published.keys()].sort((left, right) => left.number - right.number);
  }

  get partitions(): Volume[] {
    return this.volumes.filter(({ isPartition }) => isPartition);
  }

  appear(): void {
    this.publish(this.whole);
    this.rescan();
  }

  disappear(): void {
    for (const volume of this.volumes.reverse()) this.remove(volume);
  }

  rescan(): void {
    const { partitions } = this;
    if (partitions.some(({ isOpen }) => isOpen)) fail(Errno.EBUSY);
    for (const partition of partitions) this.remove(partition);
    for (const entry of scanPartitions(this.drive)) this.create(entry);
  }

  addPartition(entry: TableEntry): void {
    if (this.overlapsOthers(entry, undefined)) fail(Errno.EBUSY);
    if (entry.number > MAX_PARTITION_NUMBER) fail(Errno.EINVAL);
    if (this.partitions.some(({ number }) => number === entry.number)) fail(Errno.EBUSY);
    this.create(entry);
  }

  deletePartition(number: number): void {
    const partition = this.partition(number);
    if (partition.isOpen) fail(Errno.EBUSY);
    this.remove(partition);
  }

  resizePartition(entry: TableEntry): void {
    const partition = this.partition(entry.number);
    if (partition.start !== entry.start) fail(Errno.EINVAL);
    if (this.overlapsOthers(entry, partition)) fail(Errno.EBUSY);
    partition.size = entry.size;
  }

  private partition(number: number): Volume {
    return this.partitions.find((partition) => partition.number === number) ?? fail(Errno.ENXIO);
  }

  private overlapsOthers({ start, size }: TableEntry, self: Volume | undefined): boolean {
    return this.partitions.some(
      (other) => other !== self && start < other.start + other.size && other.start < start + size,
    );
  }

  private create(entry: TableEntry): void {
    const { major, minor } = this.whole.deviceNumber;
    const deviceNumber =
      entry.number < MINORS_PER_DRIVE
        ? { major, minor: minor + entry.number }
        : { major: EXTENDED_MAJOR, minor: this.adapter.extendedMinors.take() };
    this.publish(new Volume(this, deviceNumber, entry));
  }

  private publish(volume: Volume): void {
    this.published.set(volume, this.adapter.publish(volume));
  }

  private remove(volume: Volume): void {
    const { major, minor } = volume.deviceNumber;
    if (major === EXTENDED_MAJOR) this.adapter.extendedMinors.release(minor);
    volume.isRemoved = true;
    for (const entry of this.published.get(volume) ?? []) entry.dispose();
    this.published.delete(volume);
  }
}
