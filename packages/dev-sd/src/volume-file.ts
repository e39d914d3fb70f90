import { type DeviceCaller, type DeviceFile, type DeviceOpenMode, Errno, fail } from '@emu390/core';
import type { Drive, Transfer } from './drive.js';
import { BLOCK_IOCTLS } from './ioctl/block.js';
import { scsiIoctl } from './ioctl/scsi.js';
import type { Volume } from './volume.js';

const FALLOC_FL_KEEP_SIZE = 0x01;
const FALLOC_FL_PUNCH_HOLE = 0x02;
const FALLOC_FL_ZERO_RANGE = 0x10;

/** An open disk or partition. Nothing is cached: a write is in the store when it returns. */
export class VolumeFile implements DeviceFile {
  readonly drive: Drive;

  constructor(
    readonly volume: Volume,
    readonly mode: DeviceOpenMode,
  ) {
    this.drive = volume.drive;
    volume.opened(this);
  }

  read(target: Uint8Array, position: number): number {
    if (position >= this.volume.size || target.length === 0) return 0;
    const length = this.lengthOf('read', position, target.length);
    this.drive.read(target.subarray(0, length), this.volume.start + position);
    return length;
  }

  write(source: Uint8Array, position: number): number {
    if (this.volume.isReadOnly) fail(Errno.EPERM);
    if (source.length === 0) return 0;
    if (position >= this.volume.size) fail(Errno.ENOSPC);
    const length = this.lengthOf('write', position, source.length);
    this.drive.write(source.subarray(0, length), this.volume.start + position);
    if (this.mode.sync) this.sync();
    return length;
  }

  ioctl(request: number, argument: number, caller: DeviceCaller): number {
    const call = { file: this, volume: this.volume, drive: this.drive, argument, caller, memory: caller.memory };
    const handler = BLOCK_IOCTLS[request];
    return (handler ? handler(call) : scsiIoctl(request, call)) ?? 0;
  }

  size(): number {
    return this.volume.size;
  }

  sync(): void {
    this.drive.sync();
  }

  allocate(mode: number, position: number, length: number): void {
    const { size } = this.volume;
    if (!this.mode.write) fail(Errno.EBADF);
    if (position >= size || (position + length > size && !(mode & FALLOC_FL_KEEP_SIZE))) fail(Errno.EINVAL);
    const clipped = Math.min(length, size - position);
    this.requireWholeBlocks(position, clipped);
    const zeroes = (mode & ~FALLOC_FL_KEEP_SIZE) === FALLOC_FL_ZERO_RANGE;
    const punches = mode === (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE);
    if (!zeroes && !(punches && this.drive.canDiscard)) fail(Errno.EOPNOTSUPP);
    this.zero(position, clipped);
  }

  /** Zeroes a range that the caller has found to lie within the volume. */
  zero(position: number, length: number): void {
    if (this.volume.isReadOnly) fail(Errno.EPERM);
    if (length === 0) fail(Errno.EINVAL);
    this.requireWholeBlocks(position, length);
    this.drive.zero(this.volume.start + position, length);
  }

  requireWholeBlocks(position: number, length: number): void {
    const { blockSize } = this.drive;
    if (position % blockSize !== 0 || length % blockSize !== 0) fail(Errno.EINVAL);
  }

  close(): void {
    this.volume.closed(this);
  }

  /** A transfer stops at the end of the volume and, unless it is direct, short of a bad block. */
  private lengthOf(transfer: Transfer, position: number, wanted: number): number {
    if (!(position >= 0)) fail(Errno.EINVAL);
    const length = Math.min(wanted, this.volume.size - position);
    if (!this.mode.direct) {
      return this.drive.soundLength(transfer, this.volume.start + position, length) || fail(Errno.EIO);
    }
    this.requireWholeBlocks(position, length);
    return length;
  }
}
