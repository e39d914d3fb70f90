import { Errno, fail } from '@emu390/core';
import { succeeds } from '../../failures.js';
import { CHUNK_SIZE, type IoBuffer } from '../../vfs/io-buffer.js';
import { PERMISSION_BITS } from '../../vfs/mode.js';
import type { OpenFile, OpenRequest } from '../../vfs/open-file.js';
import { OpenFlag, opensForReading, opensForWriting } from '../../vfs/open-flags.js';
import { type MappedPages, RegularFile } from '../../vfs/regular-file.js';
import type { HostAccess, HostHandle, HostObject } from './host-files.js';
import { HostHandles } from './host-handles.js';
import { HostInode, permissionsOf } from './host-inode.js';
import { HostPages } from './host-pages.js';

/** A hole is written out in one step, during which the whole machine waits. */
const LARGEST_HOLE = 64 * 2 ** 20;

export function accessFor(flags: number): HostAccess {
  const write = opensForWriting(flags) || (flags & OpenFlag.O_TRUNC) !== 0;
  return { read: opensForReading(flags) || !write, write, append: write && (flags & OpenFlag.O_APPEND) !== 0 };
}

/** A regular file of the host. Reads and writes go straight there; only mappings use the page cache. */
export class HostFile extends HostInode {
  readonly handles: HostHandles = new HostHandles((access) =>
    this.isAtItsPath() ? this.storage.host.open(this.path, access) : undefined,
  );
  /** Present from the first mapping until the pool lets it go. */
  pages: HostPages | undefined;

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

  mappedPages(): HostPages {
    this.pages ??= new HostPages(this, this.storage);
    this.pages.revalidate();
    return this.pages;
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
    pages?.resized(oldSize, size);
  }

  /** Node cannot give the space back, so the range is overwritten with zeros. */
  protected punchHole(start: number, end: number): void {
    const last = Math.min(end, this.size());
    if (last - start > LARGEST_HOLE || this.handle.access.append) fail(Errno.EOPNOTSUPP);
    const zeros = new Uint8Array(CHUNK_SIZE);
    for (let position = start; position < last; ) {
      position += this.writeChunk(zeros.subarray(0, last - position), position) || fail(Errno.EIO);
    }
  }

  protected reserve(_start: number, end: number, grows: boolean): void {
    if (grows) this.resize(end);
  }

  protected pages(): MappedPages {
    return this.file.mappedPages();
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
