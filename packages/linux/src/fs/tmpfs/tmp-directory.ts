import { Errno, fail } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { DirectoryEntry, Inode, Link, NewInode } from '../../vfs/inode.js';
import { FileType, TYPE_BITS } from '../../vfs/mode.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { TmpFile } from './tmp-file.js';
import { TmpInode } from './tmp-inode.js';

/** What each entry adds to the size that Linux shows for a directory in memory. */
const ENTRY_SIZE = 20;

export class TmpDirectory extends TmpInode {
  private readonly entries = new Map<ByteString, { readonly inode: TmpInode; readonly place: number }>();
  private nextPlace = 0;

  override lookup(name: ByteString): TmpInode | undefined {
    return this.entries.get(name)?.inode;
  }

  override list(): DirectoryEntry[] {
    return [...this.entries].map(([name, { inode, place }]) => ({
      name,
      type: inode.type,
      number: inode.number,
      place,
    }));
  }

  override create(name: ByteString, request: NewInode): TmpInode {
    const type = request.mode & TYPE_BITS;
    const Kind = type === FileType.directory ? TmpDirectory : type === FileType.regular ? TmpFile : TmpInode;
    const inode = new Kind(this.home, request);
    inode.gainName();
    this.enter(name, inode);
    return inode;
  }

  override createUnnamed(request: NewInode): TmpFile {
    const inode = new TmpFile(this.home, request);
    inode.isLinkable = !((request.openFlags ?? 0) & OpenFlag.O_EXCL);
    return inode;
  }

  override link(name: ByteString, inode: Inode): void {
    if (!(inode instanceof TmpInode)) fail(Errno.EXDEV);
    if (inode.attributes.links === 0 && !inode.isLinkable) fail(Errno.ENOENT);
    inode.gainName();
    this.enter(name, inode);
  }

  override remove(name: ByteString, inode: Inode): void {
    if (inode instanceof TmpDirectory && inode.entries.size > 0) fail(Errno.ENOTEMPTY);
    this.take(name).loseName();
  }

  override rename(source: Link, target: Link<Inode | undefined>): void {
    const destination = target.directory as TmpDirectory;
    if (target.inode) destination.remove(target.name, target.inode);
    destination.enter(target.name, this.take(source.name));
  }

  override exchange(source: Link, target: Link): void {
    const destination = target.directory as TmpDirectory;
    const other = destination.take(target.name);
    destination.enter(target.name, this.take(source.name));
    this.enter(source.name, other);
  }

  private enter(name: ByteString, inode: TmpInode): void {
    this.entries.set(name, { inode, place: this.nextPlace++ });
    this.recordChange(inode, 1);
  }

  private take(name: ByteString): TmpInode {
    const inode = this.lookup(name) ?? fail(Errno.ENOENT);
    this.entries.delete(name);
    this.recordChange(inode, -1);
    return inode;
  }

  private recordChange(inode: TmpInode, change: 1 | -1): void {
    if (inode.isDirectory) this.attributes.links += change;
    this.attributes.size = (this.entries.size + 2) * ENTRY_SIZE;
    this.touch();
    inode.attributes.changed = this.attributes.changed;
  }
}
