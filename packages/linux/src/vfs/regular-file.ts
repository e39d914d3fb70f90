import { type Disposable, Errno, type Frame, fail, PAGE_SIZE } from '@emu390/core';
import type { Backing, BackingUser } from '../memory/mapping.js';
import { Resource } from '../process/limits.js';
import type { Task } from '../process/task.js';
import { Signal } from '../signals/signal.js';
import { dropPrivileges } from './attributes.js';
import { announce, announceUse, Change } from './changes.js';
import type { IoBuffer } from './io-buffer.js';
import { FIONREAD, OpenFile } from './open-file.js';
import { OpenFlag } from './open-flags.js';

export const AllocateMode = { FALLOC_FL_KEEP_SIZE: 1, FALLOC_FL_PUNCH_HOLE: 2, FALLOC_FL_ZERO_RANGE: 16 } as const;

/** Positions are plain numbers. */
const MAX_FILE_SIZE = Number.MAX_SAFE_INTEGER;

/** The pages of a file, as all its mappings share them. */
export interface MappedPages extends Pick<Backing, 'frame' | 'residentFrame' | 'attach'> {
  willWrite(index: number): void;
}

/** The rules that regular files have in common, whatever holds their bytes. */
export abstract class RegularFile extends OpenFile {
  private mapped: { readonly pages: MappedPages; readonly backing: Backing } | undefined;

  override get isSeekable(): boolean {
    return true;
  }

  override writePosition(position: number): number {
    return this.flags & OpenFlag.O_APPEND ? this.size() : position;
  }

  override write(buffer: IoBuffer, position: number, task: Task): void {
    if (buffer.remaining === 0) return;
    const limit = checkFileSize(position + 1, task);
    buffer.length = Math.min(buffer.length, buffer.done + limit - position);
    dropPrivileges(this.inode, task);
    this.writeAt(buffer, position);
    announceUse(this.dentry, Change.IN_MODIFY);
  }

  override truncate(size: number, task: Task): void {
    if (size > 0 && size > this.size()) checkFileSize(size, task);
    dropPrivileges(this.inode, task);
    this.resize(size);
    announce(this.dentry, Change.IN_MODIFY);
  }

  override allocate(mode: number, position: number, length: number, task: Task): void {
    const { FALLOC_FL_KEEP_SIZE, FALLOC_FL_PUNCH_HOLE, FALLOC_FL_ZERO_RANGE } = AllocateMode;
    const end = position + length;
    if (end > MAX_FILE_SIZE) fail(Errno.EFBIG);
    const grows = !(mode & FALLOC_FL_KEEP_SIZE) && end > this.size();
    if (grows) checkFileSize(end, task);
    const action = mode & ~FALLOC_FL_KEEP_SIZE;
    if (action === FALLOC_FL_PUNCH_HOLE) this.punchHole(position, end);
    else if (action === FALLOC_FL_ZERO_RANGE) this.zeroRange(position, end, grows);
    else if (action === 0) this.reserve(position, end, grows);
    else fail(Errno.EOPNOTSUPP);
    announceUse(this.dentry, Change.IN_MODIFY);
  }

  override ioctl(request: number, argument: number, task: Task): number {
    if (request !== FIONREAD) fail(Errno.ENOTTY);
    task.memory.writeU32(argument, this.size() - this.position);
    return 0;
  }

  override map(shared: boolean, forWriting: boolean): Backing {
    this.checkMapAccess(shared, forWriting);
    const mayWrite = shared && this.mayMapForWriting();
    if (shared && forWriting && !mayWrite) fail(Errno.EPERM);
    const pages = this.pages(shared);
    // Neighbouring mappings can be merged only if they have the same backing.
    if (this.mapped?.pages !== pages || this.mapped.backing.mayWrite !== mayWrite) {
      this.mapped = { pages, backing: this.createBacking(pages, mayWrite) };
    }
    return this.mapped.backing;
  }

  protected mayMapForWriting(): boolean {
    return this.writable;
  }

  /** Counts the shared mappings that are or may become writable. */
  protected writableMappingsChanged(_change: 1 | -1): void {}

  protected zeroRange(_start: number, _end: number, _grows: boolean): void {
    fail(Errno.EOPNOTSUPP);
  }

  protected abstract writeAt(buffer: IoBuffer, position: number): void;
  protected abstract resize(size: number): void;
  protected abstract punchHole(start: number, end: number): void;
  protected abstract reserve(start: number, end: number, grows: boolean): void;
  /** Called for each mmap(2). */
  protected abstract pages(shared: boolean): MappedPages;

  private createBacking(pages: MappedPages, mayWrite: boolean): Backing {
    const { inode, dentry } = this;
    return {
      identity: inode,
      mayWrite,
      describe: () => ({ name: dentry.describe(), device: inode.device, inode: inode.number }),
      frame: (index: number): Frame => pages.frame(index),
      residentFrame: (index: number): Frame => pages.residentFrame(index),
      willWrite: (index: number): void => pages.willWrite(index),
      sync: (): void => this.sync(),
      remove: (first: number, end: number): void => this.punchHole(first * PAGE_SIZE, end * PAGE_SIZE),
      attach: (user: BackingUser): Disposable => {
        const attachment = pages.attach(user);
        this.retain();
        if (mayWrite) this.writableMappingsChanged(1);
        return {
          dispose: (): void => {
            attachment.dispose();
            if (mayWrite) this.writableMappingsChanged(-1);
            this.release();
          },
        };
      },
    };
  }
}

/** Fails with EFBIG, and signals if RLIMIT_FSIZE is the cause. @returns The largest size allowed. */
function checkFileSize(size: number, task: Task): number {
  const limit = task.process.limits.soft(Resource.RLIMIT_FSIZE);
  if (size > limit) task.raise(Signal.SIGXFSZ);
  const largest = Math.min(limit, MAX_FILE_SIZE);
  return size > largest ? fail(Errno.EFBIG) : largest;
}
