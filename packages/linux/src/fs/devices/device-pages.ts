import { type DeviceFile, type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { succeeds } from '../../failures.js';
import type { Kernel } from '../../kernel.js';
import type { Backing, BackingUser } from '../../memory/mapping.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { PageCache } from '../../vfs/page-cache.js';

/**
 * The pages of a disk that are mapped into memory, for as long as any are. What is stored to them reaches the disk
 * before its next read or write through the same device, and at msync(2), munmap(2), sync(2) and exit.
 */
export class DevicePages {
  private cache: PageCache | undefined;
  /** By page: the open device through which it was changed. */
  private readonly unsaved = new Map<number, DeviceFile>();

  constructor(private readonly kernel: Kernel) {}

  backingFor(file: OpenFile, device: DeviceFile, mayWrite: boolean): Backing {
    this.cache ??= new PageCache(this.kernel.physical);
    const { cache } = this;
    const { dentry, inode } = file;
    return {
      identity: this,
      mayWrite,
      describe: () => ({ name: dentry.describe(), device: inode.device, inode: inode.number }),
      frame: (index: number): Frame => cache.find(index) || load(cache, device, index),
      residentFrame: (index: number): Frame => cache.find(index),
      willWrite: (index: number): void => {
        this.unsaved.set(index, device);
        this.kernel.vfs.unsaved.add(this);
      },
      sync: (): void => file.sync(),
      attach: (user: BackingUser): Disposable => {
        const attachment = cache.attach(user);
        file.retain();
        return {
          dispose: (): void => {
            attachment.dispose();
            this.save();
            if (!cache.isMapped) cache.drop();
            file.release();
          },
        };
      },
    };
  }

  /** The guest has written these bytes to the device. */
  written(bytes: Uint8Array, position: number): void {
    if (this.cache?.count) this.cache.write(bytes, position);
  }

  /** The device's contents have changed by some other way than a write. */
  invalidate(): void {
    this.cache?.drop();
  }

  /** As on Linux, a page that cannot be written is tried only once. Fails with EIO. */
  writeBack(): void {
    const { cache, unsaved } = this;
    if (!cache || unsaved.size === 0) return;
    const page = new Uint8Array(PAGE_SIZE);
    const failures = [...unsaved].filter(([index, device]) => {
      cache.read(page, index * PAGE_SIZE);
      return !succeeds(() => transferPage(device, 'write', page, index));
    });
    unsaved.clear();
    this.kernel.vfs.unsaved.delete(this);
    cache.protect();
    if (failures.length > 0) fail(Errno.EIO);
  }

  /** Like {@link writeBack}, for when there is no system call to fail. */
  save(): void {
    if (!succeeds(() => this.writeBack())) this.kernel.noticeOnce('cannot save changes to a mapped disk');
  }
}

function load(cache: PageCache, device: DeviceFile, index: number): Frame {
  if (index * PAGE_SIZE >= (device.size?.() ?? 0)) return NO_FRAME;
  const page = new Uint8Array(PAGE_SIZE);
  transferPage(device, 'read', page, index);
  cache.allocate(index, index, index + 1);
  cache.write(page, index * PAGE_SIZE);
  return cache.find(index);
}

/** The last page of a disk may be a short one. */
function transferPage(device: DeviceFile, direction: 'read' | 'write', page: Uint8Array, index: number): void {
  const position = index * PAGE_SIZE;
  const bytes = page.subarray(0, Math.max(0, (device.size?.() ?? 0) - position));
  if (device[direction]?.(bytes, position) !== bytes.length) fail(Errno.EIO);
}
