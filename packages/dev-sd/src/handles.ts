import { type DeviceFile, type DeviceOpenMode, type Disposable, Errno, fail, isMemoryFault } from '@emu390/core';
import type { AttachedDisk } from './attached-disk.js';
import type { Fault } from './drive.js';
import { ARGUMENT_ADDRESS, hostCaller } from './host-caller.js';
import { Ioctl } from './ioctl/requests.js';
import { execute, type ScsiData, type ScsiReply } from './scsi/execute.js';
import type { PartitionDescription } from './tables/table.js';
import type { Volume } from './volume.js';
import { VolumeFile } from './volume-file.js';

/**
 * A disk or a partition, used from TypeScript. Each method acts as root would on the device node, and fails with the
 * `SystemError` that a guest would get. Positions and sizes are in bytes.
 */
export class BlockDevice {
  /** Such as `sda` or `sda1`. */
  readonly name: string;
  readonly major: number;
  readonly minor: number;
  readonly #volume: Volume;

  /** @internal */
  constructor(volume: Volume) {
    this.#volume = volume;
    this.name = volume.name;
    this.major = volume.deviceNumber.major;
    this.minor = volume.deviceNumber.minor;
  }

  get size(): number {
    return this.#volume.size;
  }

  get readOnly(): boolean {
    return this.#volume.isReadOnly;
  }

  /** @returns Fewer than `length` bytes only at the end of the device. */
  read(position: number, length: number): Uint8Array<ArrayBuffer> {
    requireCounts(position, length);
    const bytes = new Uint8Array(Math.max(0, Math.min(length, this.size - position)));
    this.withFile(false, (file) => {
      for (let done = 0; done < bytes.length; ) done += file.read(bytes.subarray(done), position + done);
    });
    return bytes;
  }

  /** Fails with ENOSPC, having written nothing, if `bytes` would run past the end. */
  write(position: number, bytes: Uint8Array): void {
    requireCounts(position);
    this.withFile(true, (file) => {
      if (position + bytes.length > this.size) fail(Errno.ENOSPC);
      for (let done = 0; done < bytes.length; ) done += file.write(bytes.subarray(done), position + done);
    });
  }

  sync(): void {
    this.withFile(false, (file) => file.sync());
  }

  /** @param argument A value, or the big-endian structure that the request reads or fills. */
  ioctl(request: number, argument: number | Uint8Array = 0): number {
    const [value, bytes] = typeof argument === 'number' ? [argument, new Uint8Array(0)] : [ARGUMENT_ADDRESS, argument];
    try {
      return this.withFile(!this.#volume.drive.writeProtected, (file) => file.ioctl(request, value, hostCaller(bytes)));
    } catch (error) {
      if (isMemoryFault(error)) fail(Errno.EFAULT);
      throw error;
    }
  }

  /** Opens it as the kernel does for a guest. Close the result: an open partition stops the table being read again. */
  open(mode: DeviceOpenMode): Required<Omit<DeviceFile, 'readiness' | 'readinessChanged'>> {
    return new VolumeFile(this.#volume, mode);
  }

  private withFile<Result>(write: boolean, action: (file: VolumeFile) => Result): Result {
    const file = new VolumeFile(this.#volume, { read: true, write });
    try {
      return action(file);
    } finally {
      file.close();
    }
  }
}

/** It lasts until the table is read again or the partition is deleted; after that its methods fail with ENXIO. */
export class Partition extends BlockDevice implements PartitionDescription {
  readonly number: number;
  /** Bytes from the start of the disk. */
  readonly start: number;
  /** As sfdisk writes it: `83` in a DOS table, a GUID in GPT. This and the next two are absent after BLKPG. */
  readonly type?: string;
  readonly uuid?: string;
  readonly label?: string;

  /** @internal */
  constructor(volume: Volume) {
    super(volume);
    this.number = volume.number;
    this.start = volume.start;
    this.type = volume.entry.type;
    this.uuid = volume.entry.uuid;
    this.label = volume.entry.label;
  }
}

export class Disk extends BlockDevice {
  readonly blockSize: number;
  readonly #disk: AttachedDisk;

  /** @internal */
  constructor(disk: AttachedDisk) {
    super(disk.whole);
    this.#disk = disk;
    this.blockSize = disk.drive.blockSize;
  }

  /** The kernel's list, by number. Writing a table does not change it: `rereadPartitions` does. */
  get partitions(): Partition[] {
    return this.#disk.partitions.map((volume) => new Partition(volume));
  }

  /** BLKRRPART. */
  rereadPartitions(): void {
    this.ioctl(Ioctl.BLKRRPART);
  }

  /** Sends a command descriptor block to the drive, as SG_IO does. */
  scsi(command: ArrayLike<number>, data?: ScsiData): ScsiReply {
    return execute(this.#disk.drive, Uint8Array.from(command), data);
  }

  /** Makes blocks fail until the result is disposed of. What they hold is kept. */
  injectFault(fault: Fault): Disposable {
    return this.#disk.drive.injectFault(fault);
  }
}

function requireCounts(...values: number[]): void {
  if (!values.every((value) => Number.isSafeInteger(value) && value >= 0)) fail(Errno.EINVAL);
}
