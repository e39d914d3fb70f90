import { Errno, fail } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import { succeeds } from '../../failures.js';
import { ROOT_ID } from '../../process/credentials.js';
import type { DirectoryEntry, Inode, Link, NewInode } from '../../vfs/inode.js';
import { FileType, PERMISSION_BITS, TYPE_BITS } from '../../vfs/mode.js';
import { RenameFlag } from '../../vfs/names.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { HostFifoInode } from './host-fifo.js';
import { accessFor, HostFile } from './host-file.js';
import { HostInode, ORDINARY_PERMISSIONS, permissionsOf } from './host-inode.js';
import { HostOpenable } from './host-openable.js';

const asHostInode = (inode: Inode): HostInode => (inode instanceof HostInode ? inode : fail(Errno.EXDEV));

export class HostDirectory extends HostOpenable {
  override get epoch(): number {
    return this.storage.epoch;
  }

  override lookup(name: ByteString): Inode | undefined {
    return this.isAtItsPath() ? this.storage.find(join(this.lastPath, name)) : undefined;
  }

  override list(): DirectoryEntry[] {
    const entries = this.storage.host.list(this.path);
    const placed = entries.map(({ name, type, number }) => ({
      name,
      type: this.storage.known(this.device, number)?.disguisedType ?? type,
      number,
      place: hashOf(name),
    }));
    placed.sort((one, other) => one.place - other.place);
    for (let index = 1; index < placed.length; index++) {
      placed[index].place = Math.max(placed[index].place, placed[index - 1].place + 1);
    }
    return placed;
  }

  override create(name: ByteString, request: NewInode): Inode {
    return this.finishCreation(this.createOnHost(this.pathOf(name), request), request);
  }

  override createUnnamed(request: NewInode): Inode {
    const { mode, openFlags = 0 } = request;
    const handle = this.storage.host.createUnnamed?.(this.path, accessFor(openFlags), mode & ORDINARY_PERMISSIONS);
    const inode = this.storage.findNew('', handle?.status());
    if (!handle || !(inode instanceof HostFile)) return fail(Errno.EOPNOTSUPP);
    inode.handles.offer(handle);
    inode.isLinkable = !(openFlags & OpenFlag.O_EXCL);
    return this.finishCreation(inode, request);
  }

  override link(name: ByteString, inode: Inode): void {
    const { host } = this.storage;
    const path = this.pathOf(name);
    if (inode instanceof HostFile && inode.isLinkable && inode.handles.any && host.linkUnnamed) {
      host.linkUnnamed(inode.handles.any, path);
      inode.isLinkable = false;
      inode.movedTo(path);
      inode.refresh();
    } else {
      host.link(asHostInode(inode).path, path);
    }
  }

  override remove(name: ByteString, inode: Inode): void {
    if (inode.isDirectory) this.storage.host.removeDirectory(this.pathOf(name));
    else this.storage.host.removeFile(this.pathOf(name));
    this.nameGone(inode);
  }

  override rename(source: Link, target: Link<Inode | undefined>, flags = 0): void {
    const from = this.pathOf(source.name);
    const to = join(asHostInode(target.directory).path, target.name);
    const { host } = this.storage;
    // Only the host can tell in the same step that no other process has just taken the name.
    if (!flags || !host.renameWith?.(from, to, flags)) host.rename(from, to);
    if (target.inode) this.nameGone(target.inode);
    asHostInode(source.inode).movedTo(to);
    if (source.inode.type !== FileType.regular) this.storage.endEpoch();
    if (source.inode.isDirectory) this.storage.directoriesMoved([from, to]);
  }

  override exchange(source: Link, target: Link): void {
    const one = this.pathOf(source.name);
    const other = join(asHostInode(target.directory).path, target.name);
    if (!this.storage.host.renameWith?.(one, other, RenameFlag.RENAME_EXCHANGE)) fail(Errno.EINVAL);
    asHostInode(source.inode).movedTo(other);
    asHostInode(target.inode).movedTo(one);
    this.storage.endEpoch();
    if (source.inode.isDirectory || target.inode.isDirectory) this.storage.directoriesMoved([one, other], [other, one]);
  }

  override sync(): void {
    if (this.isAtItsPath()) this.storage.host.syncDirectory(this.path);
  }

  private pathOf(name: ByteString): ByteString {
    return join(this.path, name);
  }

  private nameGone(inode: Inode): void {
    asHostInode(inode).lostName();
    if (inode.type !== FileType.regular) this.storage.endEpoch();
  }

  private createOnHost(path: ByteString, request: NewInode): HostInode {
    const { host } = this.storage;
    const permissions = request.mode & ORDINARY_PERMISSIONS;
    const type = request.mode & TYPE_BITS;
    if (type === FileType.directory) host.createDirectory(path, permissions);
    else if (type === FileType.link) host.createSymbolicLink(path, request.target ?? '');
    else if (type !== FileType.fifo || !host.createFifo(path)) return this.createPlainFile(path, request);
    const inode = this.storage.findNew(path, host.at(path).status()) ?? fail(Errno.ENOENT);
    if (inode instanceof HostFifoInode) inode.isMadeByGuest = true;
    return inode;
  }

  private createPlainFile(path: ByteString, { mode, rdev = 0, openFlags }: NewInode): HostInode {
    const handle = this.storage.host.createFile(path, accessFor(openFlags ?? 0), mode & ORDINARY_PERMISSIONS);
    const inode = this.storage.findNew(path, handle.status());
    if (openFlags !== undefined && inode instanceof HostFile) inode.handles.offer(handle);
    else handle.close();
    if (!inode) fail(Errno.ENOENT);
    if ((mode & TYPE_BITS) !== FileType.regular) inode.disguise(mode, rdev);
    return inode;
  }

  /** The host has applied its own umask and user. */
  private finishCreation(inode: HostInode, { mode, uid, gid }: NewInode): HostInode {
    const { guestIsRoot, host } = this.storage;
    const usual = guestIsRoot ? { uid: ROOT_ID, gid: ROOT_ID } : host.user;
    const isOwnedRightly = inode.attributes.uid === uid && (inode.attributes.gid === gid || gid === usual.gid);
    const needsMode = inode.type !== FileType.link && permissionsOf(inode) !== (mode & PERMISSION_BITS);
    // Some file systems have no owners or modes to set, and Linux makes files on those all the same.
    succeeds(() => {
      if (needsMode) inode.setAttributes({ mode: mode & PERMISSION_BITS });
      if (!isOwnedRightly) inode.setAttributes({ uid, gid });
    });
    return inode;
  }
}

/** 52 bits of a name. As on ext4, a listing is in their order, so that a place in it means the same at any time. */
function hashOf(name: ByteString): number {
  let [high, low] = [0x811c9dc5, 0];
  for (let at = 0; at < name.length; at++) {
    high = Math.imul(high ^ name.charCodeAt(at), 0x01000193);
    low = Math.imul(low ^ high, 0x9e3779b1) ^ (low >>> 15);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}

const join = (directory: ByteString, name: ByteString): ByteString =>
  directory === '/' ? `/${name}` : `${directory}/${name}`;
