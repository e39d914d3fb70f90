import { Errno, fail } from '@emu390/core';
import type { AttachedDisk } from './attached-disk.js';
import type { Drive } from './drive.js';
import type { DeviceNumber } from './naming.js';
import type { TableEntry } from './tables/table.js';
import { BLOCK_SIZES } from './units.js';
import type { VolumeFile } from './volume-file.js';

/** What stands behind one device node: a partition, or with number 0 the whole disk. */
export class Volume {
  readonly name: string;
  readonly number: number;
  readonly start: number;
  size: number;
  readonly drive: Drive;
  /** Set by BLKROSET. */
  readOnlyFlag = false;
  /** BLKBSZGET's answer. */
  softBlockSize = 0;
  /** The file that was opened with O_EXCL. */
  claimant: VolumeFile | undefined;
  isRemoved = false;
  private readonly files = new Set<VolumeFile>();

  constructor(
    readonly disk: AttachedDisk,
    readonly deviceNumber: DeviceNumber,
    readonly entry: TableEntry,
  ) {
    this.name = `${disk.name}${entry.number || ''}`;
    this.number = entry.number;
    this.start = entry.start;
    this.size = entry.size;
    this.drive = disk.drive;
  }

  get isPartition(): boolean {
    return this.number > 0;
  }

  get isOpen(): boolean {
    return this.files.size > 0;
  }

  get isReadOnly(): boolean {
    return this.readOnlyFlag || this.disk.whole.readOnlyFlag || this.drive.writeProtected;
  }

  /** Bytes from its start to the next physical block. */
  get alignmentOffset(): number {
    const { physicalBlockSize } = this.drive;
    return (physicalBlockSize - (this.start % physicalBlockSize)) % physicalBlockSize;
  }

  /** Whether a file other than `file` has claimed any of its bytes. Partitions do not stand in each other's way. */
  isClaimedAgainst(file: VolumeFile): boolean {
    const rivals = this.isPartition ? [this, this.disk.whole] : this.disk.volumes;
    return rivals.some(({ claimant }) => claimant !== undefined && claimant !== file);
  }

  opened(file: VolumeFile): void {
    if (this.isRemoved) fail(Errno.ENXIO);
    if (file.mode.exclusive && this.isClaimedAgainst(file)) fail(Errno.EBUSY);
    if (file.mode.write && this.drive.writeProtected) fail(Errno.EROFS);
    if (file.mode.exclusive) this.claimant = file;
    if (!this.isOpen) {
      const largestDivisor = BLOCK_SIZES.findLast((size) => this.size % size === 0) ?? 0;
      this.softBlockSize = Math.max(largestDivisor, this.drive.blockSize);
    }
    this.files.add(file);
  }

  closed(file: VolumeFile): void {
    if (this.claimant === file) this.claimant = undefined;
    this.files.delete(file);
  }
}
