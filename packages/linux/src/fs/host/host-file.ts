import { Errno, fail, isSystemError, PAGE_SIZE } from '@emu390/core';
import { printable } from '../../abi/byte-string.js';
import type { Timespec } from '../../abi/time.js';
import { orElse, succeeds } from '../../failures.js';
import type { AttributeChange } from '../../vfs/inode.js';
import { CHUNK_SIZE, type IoBuffer } from '../../vfs/io-buffer.js';
import { PERMISSION_BITS } from '../../vfs/mode.js';
import { type OpenFile, type OpenRequest, Whence } from '../../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../../vfs/open-flags.js';
import { AllocateMode, type MappedPages, RegularFile } from '../../vfs/regular-file.js';
import type { HostAccess, HostHandle, HostObject, HostStatus } from './host-files.js';
import { permissionsOf } from './host-inode.js';
import { HostOpenable } from './host-openable.js';
import { HostPages } from './host-pages.js';

const { FALLOC_FL_KEEP_SIZE, FALLOC_FL_PUNCH_HOLE, FALLOC_FL_ZERO_RANGE } = AllocateMode;
/** Where the host cannot make a hole, zeros are written in one step, during which the whole machine waits. */
const LARGEST_HOLE = 64 * 2 ** 20;

export function accessFor(flags: number): HostAccess {
  const write = opensForWriting(flags) || (flags & OpenFlag.O_TRUNC) !== 0;
  return { read: opensForReading(flags) || !write, write, append: write && (flags & OpenFlag.O_APPEND) !== 0 };
}

/** A regular file of the host. Reads and writes go straight there; only mappings use the page cache. */
export class HostFile extends HostOpenable {
  /** Present from the first mapping until the pool lets it go. */
  pages: HostPages | undefined;
  /** Whether link(2) may name it by its handle. */
  isLinkable = false;
  private confirmedHandle: HostHandle | undefined;

  override open({ dentry, flags }: Omit<OpenRequest, 'task'>): OpenFile {
    const access = accessFor(flags);
    const permissions = this.hostMode & PERMISSION_BITS;
    if (access.write && this.hostPermissionsFor(permissions) !== permissions) this.setMode(permissionsOf(this));
    return new HostOpenFile(dentry, flags, this, this.handles.acquire(access));
  }

  override refresh(): void {
    const status = this.handles.any?.status();
    if (status) this.absorb(status);
    else super.refresh();
  }

  /**
   * Another process may have replaced the file between its lookup and its opening, and its number may have gone to a
   * third. Whoever opens that one must not be given this one's handle.
   */
  override isStill(status: HostStatus): boolean {
    const handle = this.handles.any;
    if (!super.isStill(status)) return false;
    if (!handle || handle === this.confirmedHandle) return true;
    if (handle.status()?.number === this.number) this.confirmedHandle = handle;
    return handle === this.confirmedHandle;
  }

  override setAttributes(change: AttributeChange, now?: Timespec): void {
    // Saving them later would overwrite the time.
    if (change.modified) this.pages?.save();
    super.setAttributes(change, now);
  }

  override locking(type: number, reachesHost: boolean): void {
    super.locking(type, reachesHost);
    this.warnOfHiddenStores();
  }

  /** A file that is locked as well as mapped is meant to be shared with other processes. */
  warnOfHiddenStores(): void {
    if (!this.locks || !this.pages?.hidesStores || this.attributes.links === 0) return;
    this.storage.kernel.noticeOnce(
      `the shared mapping of ${printable(this.lastPath) || 'a host file'} is only a copy (a true one needs the native ` +
        'engine); let no other process use the file meanwhile',
    );
  }

  hasPage(index: number): boolean {
    if (index * PAGE_SIZE >= this.attributes.size) this.refresh();
    return index * PAGE_SIZE < this.attributes.size;
  }

  mappedPages(shared: boolean): MappedPages {
    this.pages ??= new HostPages(this, this.storage.kernel);
    this.pages.revalidate();
    return shared ? this.pages.forSharing(() => !this.hasRightsToProtect()) : this.pages;
  }

  protected override onHost(): HostObject {
    return this.handles.any ?? super.onHost();
  }

  protected override unused(): void {
    if (this.attributes.links === 0) this.pages?.dispose();
    if (!this.pages) super.unused();
  }

  pagesDisposed(): void {
    this.pages = undefined;
    if (!this.isInUse) super.unused();
  }

  /** A write takes a program's capabilities away, but a store to the host's own pages would not. */
  private hasRightsToProtect(): boolean {
    if (!this.storage.guestIsRoot) return false;
    return orElse(undefined, () => this.onHost().extendedAttributes?.()?.get('security.capability')) !== undefined;
  }
}

class HostOpenFile extends RegularFile {
  constructor(
    dentry: OpenRequest['dentry'],
    flags: number,
    private readonly file: HostFile,
    private handle: HostHandle,
  ) {
    super(dentry, flags);
  }

  override read(buffer: IoBuffer, position: number): void {
    buffer.fillFrom((target, offset) => this.readChunk(target, position + offset));
  }

  override seek(offset: number, whence: number): number {
    const position = super.seek(offset, whence);
    const control = whence > Whence.SEEK_END && this.handle.control?.();
    if (!control) return position;
    this.file.pages?.save();
    return control.findNext(whence === Whence.SEEK_DATA ? 'data' : 'hole', offset);
  }

  override sync(): void {
    this.file.pages?.writeBack();
    this.handle.sync();
  }

  protected override close(): void {
    // An O_PATH descriptor may outlast the last way to ask the host.
    if (this.writable && this.file.lastPath === '') succeeds(() => this.file.refresh());
    this.file.handles.release(this.handle);
  }

  protected writeAt(buffer: IoBuffer, position: number): void {
    this.followAppendFlag();
    buffer.drainTo((source, offset) => this.writeChunk(source, position + offset));
    if (this.flags & OpenFlag.O_DSYNC) this.handle.sync();
  }

  protected resize(size: number): void {
    const { pages } = this.file;
    const oldSize = pages ? this.size() : 0;
    this.handle.truncate(size);
    pages?.erased(Math.min(oldSize, size), Number.POSITIVE_INFINITY, size < oldSize);
  }

  protected punchHole(start: number, end: number): void {
    if (this.allocateOnHost(FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, start, end)) return;
    const last = Math.min(end, this.size());
    if (last - start > LARGEST_HOLE || this.handle.access.append) fail(Errno.EOPNOTSUPP);
    const zeros = new Uint8Array(CHUNK_SIZE);
    for (let position = start; position < last; ) {
      position += this.writeChunk(zeros.subarray(0, last - position), position) || fail(Errno.EIO);
    }
  }

  protected override zeroRange(start: number, end: number, grows: boolean): void {
    const mode = FALLOC_FL_ZERO_RANGE | (grows ? 0 : FALLOC_FL_KEEP_SIZE);
    if (!this.allocateOnHost(mode, start, end)) fail(Errno.EOPNOTSUPP);
  }

  protected reserve(start: number, end: number, grows: boolean): void {
    if (!this.allocateOnHost(grows ? 0 : FALLOC_FL_KEEP_SIZE, start, end) && grows) this.resize(end);
  }

  protected pages(shared: boolean): MappedPages {
    return this.file.mappedPages(shared);
  }

  protected override writableMappingsChanged(change: 1 | -1): void {
    this.file.pages?.writableMappingsChanged(change);
    this.file.warnOfHiddenStores();
  }

  /** @returns False if the host or its file system cannot. */
  private allocateOnHost(mode: number, start: number, end: number): boolean {
    const control = this.handle.control?.();
    const { pages } = this.file;
    if (!control) return false;
    pages?.save();
    try {
      control.allocate(mode, start, end - start);
    } catch (error) {
      if (isSystemError(error, Errno.EOPNOTSUPP)) return false;
      throw error;
    }
    if (mode & ~FALLOC_FL_KEEP_SIZE) pages?.erased(start, end, false);
    return true;
  }

  private readChunk(target: Uint8Array, position: number): number {
    const count = this.handle.read(target, position);
    this.file.pages?.overlayUnsaved(target.subarray(0, count), position);
    return count;
  }

  private writeChunk(source: Uint8Array, position: number): number {
    const count = this.handle.write(source, position);
    this.file.pages?.written(source.subarray(0, count), position);
    return count;
  }

  /** F_SETFL may have changed O_APPEND, which Node cannot do to an open descriptor. */
  private followAppendFlag(): void {
    const { handle, file } = this;
    const access = accessFor(this.flags);
    if (handle.access.append === access.append) return;
    this.handle = file.handles.acquire(access);
    file.handles.release(handle);
  }
}
