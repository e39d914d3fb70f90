import { type Disposable, Errno, fail } from '@emu390/core';
import { type Adapter, AttachedDisk } from './attached-disk.js';
import { DiskError } from './disk-error.js';
import { type DiskOptions, Drive } from './drive.js';
import { Disk } from './handles.js';
import { NumberPool } from './naming.js';
import type { Volume } from './volume.js';

export interface DiskSetOptions {
  /** Told of what is odd but no reason to refuse a disk. `console.warn` by default. */
  readonly warn?: (message: string) => void;
  /** @internal */
  readonly publish?: (volume: Volume) => Disposable[];
}

/** The SCSI disks of one machine. It also works by itself, with no machine and no guest. */
export class DiskSet implements Disposable {
  private readonly attached = new Map<Disk, AttachedDisk>();
  private readonly indexes = new NumberPool();
  private readonly adapter: Adapter;
  private readonly warn: (message: string) => void;
  private attachments = 0;

  constructor({ warn = console.warn, publish = () => [] }: DiskSetOptions = {}) {
    this.warn = warn;
    this.adapter = { extendedMinors: new NumberPool(), publish };
  }

  /** In the order they were attached. */
  get disks(): Disk[] {
    return [...this.attached.keys()];
  }

  /** @internal */
  get volumes(): Volume[] {
    return [...this.attached.values()].flatMap(({ volumes }) => volumes);
  }

  /**
   * Gives the disk the first free name and reads its partition table. From then on the set owns the store.
   * @throws DiskError
   */
  attach(options: DiskOptions): Disk {
    const { store } = options;
    const storeName = store.name ?? 'the store';
    for (const { name, drive } of this.attached.values()) {
      if (drive.store === store || (store.identity !== undefined && drive.store.identity === store.identity)) {
        throw new DiskError(`${storeName} is already attached as /dev/${name}: attach a copy of it instead`);
      }
    }
    const disk = this.create(options);
    const { size, blockSize } = disk.drive;
    if (size < store.size) {
      const rest = store.size - size;
      this.warn(`${storeName} is not a whole number of ${blockSize}-byte blocks: its last ${rest} bytes are left out`);
    }
    const handle = new Disk(disk);
    this.attached.set(handle, disk);
    return handle;
  }

  /** Removes a disk and closes its store. Fails with EBUSY while the disk or a partition of it is open. */
  detach(handle: Disk): void {
    const disk = this.attached.get(handle) ?? fail(Errno.ENXIO);
    if (disk.volumes.some(({ isOpen }) => isOpen)) fail(Errno.EBUSY);
    this.remove(handle, disk);
  }

  /** Removes every disk, open or not. */
  dispose(): void {
    for (const [handle, disk] of this.attached) this.remove(handle, disk);
  }

  private create(options: DiskOptions): AttachedDisk {
    const index = this.indexes.take();
    let disk: AttachedDisk | undefined;
    try {
      disk = new AttachedDisk(new Drive(options, index), ++this.attachments, this.adapter);
      disk.appear();
      return disk;
    } catch (error) {
      disk?.disappear();
      this.indexes.release(index);
      throw error;
    }
  }

  private remove(handle: Disk, disk: AttachedDisk): void {
    this.attached.delete(handle);
    disk.disappear();
    this.indexes.release(disk.drive.index);
    disk.drive.close();
  }
}
