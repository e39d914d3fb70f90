import { type DeviceFile, type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { succeeds } from '../../failures.js';
import type { Kernel } from '../../kernel.js';
import type { Backing, BackingUser } from '../../memory/mapping.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { PageCache } from '../../vfs/page-cache.js';
import type { PooledPages } from '../../vfs/page-pool.js';

/**
 * The pages of a disk that are mapped into memory, for as long as any are. What is stored to them reaches the disk
 * before its next read or write through the same device, and at msync(2), munmap(2), sync(2) and exit.
 */
export class DevicePages implements PooledPages {
  private cache: PageCache | undefined;
  /** How often pages could not be written. */
  private failures = 0;
  private hasUntoldFailure = false;
  /** By page: the open device through which it was changed. */
  private readonly unsaved = new Map<number, DeviceFile>();

  constructor(private readonly kernel: Kernel) {}

  get count(): number {
    return this.cache?.count ?? 0;
  }

  get isMapped(): boolean {
    return this.cache?.isMapped ?? false;
  }

  /** The failures that a file which is opened now need not hear of. */
  get toldFailures(): number {
    return this.failures - Number(this.hasUntoldFailure);
  }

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
        this.kernel.vfs.pagePool.use(this);
        return {
          dispose: (): void => {
            attachment.dispose();
            this.save();
            if (!cache.isMapped) this.dispose();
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

  /** Saves the changed pages for fsync(2). @returns How often that has ever failed. */
  sync(): number {
    this.writeBack();
    this.hasUntoldFailure = false;
    this.kernel.vfs.lost.delete(this);
    return this.failures;
  }

  /** For when there is no system call to fail. */
  save(): void {
    if (this.writeBack()) return;
    this.kernel.vfs.lost.add(this);
    this.kernel.noticeOnce('cannot save changes to a mapped disk');
  }

  dropIdle(): void {
    this.cache?.dropIdle(this.unsaved);
  }

  /** Changed pages stay, since it may be the disk itself that needs memory, in the middle of a write. */
  giveWay(count: number): void {
    this.cache?.giveWay(count, this.unsaved);
  }

  dispose(): void {
    this.cache?.drop();
    this.kernel.vfs.pagePool.remove(this);
  }

  /** As on Linux, a page that cannot be written is tried only once. @returns Whether all could. */
  private writeBack(): boolean {
    const { cache, unsaved } = this;
    if (!cache || unsaved.size === 0) return true;
    const page = new Uint8Array(PAGE_SIZE);
    const failed = [...unsaved].filter(([index, device]) => {
      cache.read(page, index * PAGE_SIZE);
      return !succeeds(() => transferPage(device, 'write', page, index));
    });
    unsaved.clear();
    this.kernel.vfs.unsaved.delete(this);
    cache.protect();
    if (failed.length === 0) return true;
    this.failures++;
    this.hasUntoldFailure = true;
    return false;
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
