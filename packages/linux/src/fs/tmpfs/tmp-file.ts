import { type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import type { BackingUser } from '../../memory/mapping.js';
import type { IoBuffer } from '../../vfs/io-buffer.js';
import { type OpenFile, type OpenRequest, Whence } from '../../vfs/open-file.js';
import { PageCache } from '../../vfs/page-cache.js';
import { type MappedPages, RegularFile } from '../../vfs/regular-file.js';
import { orNoSpace, TmpInode } from './tmp-inode.js';

export const Seal = {
  F_SEAL_SEAL: 1,
  F_SEAL_SHRINK: 2,
  F_SEAL_GROW: 4,
  F_SEAL_WRITE: 8,
  F_SEAL_FUTURE_WRITE: 16,
} as const;
export const SealCommand = { F_ADD_SEALS: 1033, F_GET_SEALS: 1034 } as const;
const ALL_SEALS = 31;
const WRITE_SEALS = Seal.F_SEAL_WRITE | Seal.F_SEAL_FUTURE_WRITE;
const BLOCKS_PER_PAGE = PAGE_SIZE / 512;

/** A regular file in memory. Its pages are the very frames that mappings of it use. */
export class TmpFile extends TmpInode implements MappedPages {
  seals: number = Seal.F_SEAL_SEAL;
  writableMappings = 0;
  readonly cache = new PageCache(this.home.vfs.kernel.physical);

  override open({ dentry, flags }: OpenRequest): OpenFile {
    return new TmpOpenFile(dentry, flags);
  }

  frame(index: number): Frame {
    const pages = Math.ceil(this.attributes.size / PAGE_SIZE);
    if (index >= pages) return NO_FRAME;
    if (this.cache.find(index) === NO_FRAME) this.allocate(index, 0, pages);
    return this.cache.find(index);
  }

  residentFrame(index: number): Frame {
    return index * PAGE_SIZE < this.attributes.size ? this.cache.find(index) : NO_FRAME;
  }

  willWrite(): void {
    this.touch();
  }

  attach(user: BackingUser): Disposable {
    return this.cache.attach(user);
  }

  /** Gives frames to a range of bytes. Fails with ENOSPC. */
  reserve(start: number, end: number): void {
    const { longestRun } = this.home.vfs.kernel.physical;
    const last = Math.ceil(end / PAGE_SIZE);
    // A long file that is being extended will probably get its next pages too, and they should be neighbours.
    const isLongAndDense = this.cache.count >= longestRun && start === this.attributes.size;
    for (let index = Math.floor(start / PAGE_SIZE); index < last; index++) {
      if (this.cache.find(index) !== NO_FRAME) continue;
      if (this.home.freePages === 0) fail(Errno.ENOSPC);
      orNoSpace(() => this.allocate(index, index, isLongAndDense ? last + longestRun : last));
    }
  }

  checkFits(bytes: number): void {
    if (bytes / PAGE_SIZE > this.home.freePages + this.cache.count) fail(Errno.ENOSPC);
  }

  erase(start: number, end: number, copiesToo: boolean): void {
    this.cache.erase(start, end, copiesToo);
    this.attributes.blocks = this.cache.count * BLOCKS_PER_PAGE;
  }

  protected override destroy(): void {
    this.cache.drop();
    super.destroy();
  }

  private allocate(index: number, first: number, end: number): void {
    this.cache.allocate(index, first, end);
    this.attributes.blocks = this.cache.count * BLOCKS_PER_PAGE;
  }
}

class TmpOpenFile extends RegularFile {
  private get file(): TmpFile {
    return this.inode as TmpFile;
  }

  override read(buffer: IoBuffer, position: number): void {
    const { cache, attributes } = this.file;
    buffer.fillFrom((target, offset) => {
      const count = Math.max(Math.min(target.length, attributes.size - position - offset), 0);
      cache.read(target.subarray(0, count), position + offset);
      return count;
    });
  }

  override seek(offset: number, whence: number): number {
    const start = super.seek(offset, whence);
    if (whence <= Whence.SEEK_END) return start;
    const { cache, attributes } = this.file;
    let index = Math.floor(offset / PAGE_SIZE);
    if (whence === Whence.SEEK_HOLE) {
      while (cache.find(index) !== NO_FRAME) index++;
    } else {
      const present = cache.indexesWithin(index, attributes.size / PAGE_SIZE);
      index = present.length > 0 ? present.reduce((one, other) => Math.min(one, other)) : fail(Errno.ENXIO);
    }
    return Math.min(Math.max(index * PAGE_SIZE, offset), attributes.size);
  }

  override sync(): void {}

  override control(command: number, seals: number): number | undefined {
    const { file } = this;
    if (command === SealCommand.F_GET_SEALS) return file.seals;
    if (command !== SealCommand.F_ADD_SEALS) return undefined;
    if (!this.writable) fail(Errno.EPERM);
    if (seals & ~ALL_SEALS) fail(Errno.EINVAL);
    this.checkSeals(Seal.F_SEAL_SEAL);
    if (seals & Seal.F_SEAL_WRITE && file.writableMappings > 0) fail(Errno.EBUSY);
    file.seals |= seals;
    return 0;
  }

  protected override mayMapForWriting(): boolean {
    return this.writable && !(this.file.seals & WRITE_SEALS);
  }

  protected override writableMappingsChanged(change: 1 | -1): void {
    this.file.writableMappings += change;
  }

  protected writeAt(buffer: IoBuffer, position: number): void {
    const { file } = this;
    this.checkSeals(WRITE_SEALS | (position + buffer.remaining > file.attributes.size ? Seal.F_SEAL_GROW : 0));
    file.touch();
    buffer.drainTo((source, offset) => {
      const end = position + offset + source.length;
      file.reserve(position + offset, end);
      file.cache.write(source, position + offset);
      file.attributes.size = Math.max(file.attributes.size, end);
      return source.length;
    });
  }

  protected resize(size: number): void {
    const { file } = this;
    const old = file.attributes.size;
    if (size !== old) this.checkSeals(size < old ? Seal.F_SEAL_SHRINK : Seal.F_SEAL_GROW);
    if (size <= old) file.erase(size, Number.POSITIVE_INFINITY, true);
    else file.erase(old, Math.ceil(old / PAGE_SIZE) * PAGE_SIZE, false);
    file.attributes.size = size;
    file.touch();
  }

  protected punchHole(start: number, end: number): void {
    this.checkSeals(WRITE_SEALS);
    this.file.erase(start, end, false);
    this.file.touch();
  }

  protected reserve(start: number, end: number, grows: boolean): void {
    if (grows) this.checkSeals(Seal.F_SEAL_GROW);
    this.file.checkFits(end - start);
    this.file.reserve(start, end);
    if (grows) this.resize(end);
  }

  protected pages(): MappedPages {
    return this.file;
  }

  private checkSeals(forbidding: number): void {
    if (this.file.seals & forbidding) fail(Errno.EPERM);
  }
}
