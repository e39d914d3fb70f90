import { type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import type { Kernel } from '../../kernel.js';
import type { BackingUser } from '../../memory/mapping.js';
import { PageCache } from '../../vfs/page-cache.js';
import type { MappedPages } from '../../vfs/regular-file.js';
import type { HostFile } from './host-file.js';
import { READ, READ_WRITE } from './host-handles.js';

/** The host's own pages of a file, for shared mappings. Every process of the host sees a store to them at once. */
export class DirectPages implements MappedPages {
  private readonly cache: PageCache;
  /** The end of each run by its first page, the oldest first. A run goes whole, as the host would have to split it. */
  private readonly runs = new Map<number, number>();
  private mappings = 0;
  private writableMappings = 0;

  constructor(
    private readonly file: HostFile,
    private readonly kernel: Kernel,
    private readonly copies: PageCache,
  ) {
    this.cache = new PageCache(kernel.physical, copies);
  }

  /** Whether the engine and the host's file system can map an open file. Fails with ENOMEM. */
  static arePossible(file: HostFile, { physical }: Kernel): boolean {
    const descriptor = file.handles.find(READ)?.descriptor;
    const frame = descriptor === undefined ? NO_FRAME : physical.mapFile({ descriptor, position: 0, writable: false });
    if (frame === NO_FRAME) return physical.freeFrames === 0 ? fail(Errno.ENOMEM) : false;
    physical.release(frame);
    return true;
  }

  get count(): number {
    return this.cache.count;
  }

  get areWritable(): boolean {
    return this.writableMappings > 0;
  }

  frame(index: number): Frame {
    if (!this.file.hasPage(index)) return NO_FRAME;
    if (this.cache.find(index) === NO_FRAME) this.bringIn(index);
    return this.cache.find(index);
  }

  residentFrame(index: number): Frame {
    return index * PAGE_SIZE < this.file.attributes.size ? this.cache.find(index) : NO_FRAME;
  }

  /** The host keeps track of that. */
  willWrite(): void {}

  attach(user: BackingUser): Disposable {
    const attachment = this.cache.attach(user);
    this.mappings++;
    return {
      dispose: (): void => {
        attachment.dispose();
        if (--this.mappings === 0) this.dropAll();
      },
    };
  }

  /** With the first and the last, pages change their rights, and private mappings change between these and copies. */
  writableMappingsChanged(change: 1 | -1): void {
    const wereWritable = this.areWritable;
    this.writableMappings += change;
    if (this.areWritable === wereWritable) return;
    this.dropAll();
    this.copies.drop();
  }

  giveWay(count: number): void {
    const remaining = this.count - count;
    for (const [first, end] of this.runs) {
      if (this.count <= remaining) return;
      this.cache.drop(first, end);
      this.runs.delete(first);
      this.kernel.vfs.pagePool.directRuns--;
    }
  }

  private dropAll(): void {
    this.cache.drop();
    this.kernel.vfs.pagePool.directRuns -= this.runs.size;
    this.runs.clear();
  }

  private bringIn(index: number): void {
    const { physical, vfs } = this.kernel;
    if (!vfs.pagePool.hasRoomForDirectRun && !vfs.pagePool.reclaim()) fail(Errno.ENOMEM);
    const writable = this.areWritable;
    const handle = this.file.handles.find(writable ? READ_WRITE : READ);
    const descriptor = handle?.descriptor ?? fail(Errno.EIO);
    const pages = Math.ceil(this.file.attributes.size / PAGE_SIZE);
    const { first, end } = this.cache.allocate(index, 0, pages, (page, count) =>
      physical.mapFile({ descriptor, position: page * PAGE_SIZE, writable, identity: handle }, count),
    );
    this.runs.set(first, end);
    vfs.pagePool.directRuns++;
  }
}
