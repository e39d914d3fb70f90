import { type Disposable, Errno, type Frame, fail, isSystemError, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { printable } from '../../abi/byte-string.js';
import type { Kernel } from '../../kernel.js';
import type { BackingUser } from '../../memory/mapping.js';
import { forEachPage, PageCache, runsOf } from '../../vfs/page-cache.js';
import type { PooledPages } from '../../vfs/page-pool.js';
import type { MappedPages } from '../../vfs/regular-file.js';
import { DirectPages } from './direct-pages.js';
import type { HostFile } from './host-file.js';
import { READ, WRITE } from './host-handles.js';

/** Milliseconds within which a store through a shared mapping reaches the host unasked. */
const WRITE_BACK_DELAY = 1000;

/**
 * Copies of the pages of one host file. They outlive its mappings, and are kept in step with reads and writes.
 * Shared mappings use them only where there can be no {@link DirectPages}.
 */
export class HostPages implements MappedPages, PooledPages {
  private readonly cache: PageCache;
  /** Settled at the first shared mapping, since all of those must get the same pages. */
  private shared: DirectPages | this | undefined;
  private direct: DirectPages | undefined;
  private writableCopies = 0;
  /** Pages that a shared mapping has changed since the host last had them. */
  private readonly unsaved = new Set<number>();
  private timer: Disposable | undefined;
  /** Of the file that the cached pages came from. */
  private version = '';

  constructor(
    private readonly file: HostFile,
    private readonly kernel: Kernel,
  ) {
    this.cache = new PageCache(kernel.physical);
  }

  get count(): number {
    return this.cache.count + (this.direct?.count ?? 0);
  }

  get isMapped(): boolean {
    return this.cache.isMapped;
  }

  /** Whether a shared mapping may hold stores that other processes of the host do not see. */
  get hidesStores(): boolean {
    return this.writableCopies > 0;
  }

  forSharing(mayBeDirect: () => boolean): MappedPages {
    const { file, kernel } = this;
    if (!this.shared && mayBeDirect() && DirectPages.arePossible(file, kernel)) {
      this.direct = new DirectPages(file, kernel, this.cache);
    }
    this.shared = this.direct ?? this;
    return this.shared;
  }

  writableMappingsChanged(change: 1 | -1): void {
    if (this.direct) this.direct.writableMappingsChanged(change);
    else this.writableCopies += change;
  }

  /** Forgets the pages if the file has been changed from outside. */
  revalidate(): void {
    this.kernel.vfs.pagePool.use(this);
    const version = this.currentVersion();
    if (version === this.version) return;
    this.writeBack();
    this.cache.drop();
    this.version = version;
  }

  frame(index: number): Frame {
    const { cache, file, direct } = this;
    // A private mapping sees stores to the pages that it has not copied. Otherwise copies are better for code.
    if (direct?.areWritable) return direct.frame(index);
    if (cache.find(index) !== NO_FRAME) return cache.find(index);
    if (!file.hasPage(index)) return NO_FRAME;
    const { first, end } = cache.allocate(index, 0, Math.ceil(file.attributes.size / PAGE_SIZE));
    try {
      const bytes = this.kernel.vfs.pagePool.scratch.subarray(0, (end - first) * PAGE_SIZE);
      const count = file.handles.using(READ, (handle) => handle.read(bytes, first * PAGE_SIZE));
      cache.write(bytes.subarray(0, count), first * PAGE_SIZE);
    } catch (error) {
      cache.drop(first, end);
      throw error;
    }
    return cache.find(index);
  }

  residentFrame(index: number): Frame {
    return this.direct?.areWritable ? this.direct.residentFrame(index) : this.cache.find(index);
  }

  willWrite(index: number): void {
    const { vfs, timers, clock } = this.kernel;
    this.unsaved.add(index);
    vfs.unsaved.add(this);
    this.timer ??= timers.at(clock.monotonic() + WRITE_BACK_DELAY, () => this.save());
  }

  attach(user: BackingUser): Disposable {
    const attachment = this.cache.attach(user);
    return {
      dispose: (): void => {
        attachment.dispose();
        this.save();
      },
    };
  }

  /** Corrects bytes just read from the host with what mappings have changed. */
  overlayUnsaved(bytes: Uint8Array, position: number): void {
    if (this.unsaved.size === 0) return;
    forEachPage(position, bytes.length, (index, _offset, start, count) => {
      if (this.unsaved.has(index)) this.cache.read(bytes.subarray(start, start + count), position + start);
    });
  }

  /** The guest has written these bytes to the host. */
  written(bytes: Uint8Array, position: number): void {
    this.cache.write(bytes, position);
    this.version = this.currentVersion();
  }

  /** The guest has made a range of bytes zero, or cut them off. */
  erased(start: number, end: number, copiesToo: boolean): void {
    this.cache.erase(start, end, copiesToo);
    for (const index of this.unsaved) if (this.cache.find(index) === NO_FRAME) this.unsaved.delete(index);
    this.version = this.currentVersion();
  }

  /** Gives the host the unsaved pages. If it fails, they stay unsaved. */
  writeBack(): void {
    this.timer?.dispose();
    this.timer = undefined;
    if (this.unsaved.size === 0) return;
    this.file.refresh();
    const { scratch } = this.kernel.vfs.pagePool;
    this.file.handles.using(WRITE, (handle) => {
      for (const [first, count] of runsOf(this.unsaved, scratch.length / PAGE_SIZE)) {
        const position = first * PAGE_SIZE;
        const bytes = scratch.subarray(
          0,
          Math.max(Math.min(count * PAGE_SIZE, this.file.attributes.size - position), 0),
        );
        this.cache.read(bytes, position);
        if (handle.write(bytes, position) < bytes.length) fail(Errno.ENOSPC);
      }
    });
    this.unsaved.clear();
    this.kernel.vfs.unsaved.delete(this);
    this.kernel.vfs.lost.delete(this);
    this.cache.protect();
    this.version = this.currentVersion();
  }

  /** Like {@link writeBack}, for when there is no system call to fail. */
  save(): void {
    try {
      this.writeBack();
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.kernel.vfs.lost.add(this);
      this.kernel.noticeOnce(`cannot save changes to the mapped file ${printable(this.file.lastPath)}: ${error.code}`);
    }
  }

  dropIdle(): void {
    this.cache.dropIdle(this.unsaved);
  }

  giveWay(count: number): void {
    const remaining = this.count - count;
    this.direct?.giveWay(count);
    if (this.count <= remaining) return;
    this.save();
    this.cache.giveWay(this.count - remaining, this.unsaved);
  }

  dispose(): void {
    this.timer?.dispose();
    this.cache.drop();
    this.kernel.vfs.unsaved.delete(this);
    if (this.file.attributes.links === 0) this.kernel.vfs.lost.delete(this);
    this.kernel.vfs.pagePool.remove(this);
    this.file.pagesDisposed();
  }

  private currentVersion(): string {
    this.file.refresh();
    const { size, modified, changed } = this.file.attributes;
    return `${size} ${modified.seconds}.${modified.nanoseconds} ${changed.seconds}.${changed.nanoseconds}`;
  }
}
