import { Errno, fail, isSystemError } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import { ROOT_ID } from '../../process/credentials.js';
import type { DirectoryEntry, Inode, Link, NewInode } from '../../vfs/inode.js';
import { FileType, PERMISSION_BITS, TYPE_BITS } from '../../vfs/mode.js';
import { HostFifoInode } from './host-fifo.js';
import { accessFor, HostFile } from './host-file.js';
import { HostInode, permissionsOf } from './host-inode.js';

const ORDINARY_PERMISSIONS = 0o777;

const asHostInode = (inode: Inode): HostInode => (inode instanceof HostInode ? inode : fail(Errno.EXDEV));

export class HostDirectory extends HostInode {
  override get epoch(): number {
    return this.storage.epoch;
  }

  override lookup(name: ByteString): Inode | undefined {
    return this.isAtItsPath() ? this.storage.find(join(this.lastPath, name)) : undefined;
  }

  override list(): DirectoryEntry[] {
    const entries = this.storage.host.list(this.path);
    return entries.map((entry) => ({
      ...entry,
      type: this.storage.known(this.device, entry.number)?.disguisedType ?? entry.type,
    }));
  }

  override create(name: ByteString, request: NewInode): Inode {
    const inode = this.createOnHost(this.pathOf(name), request);
    try {
      this.finishCreation(inode, request);
    } catch (error) {
      // Some file systems have no owners or modes to set, and Linux makes files on those all the same.
      if (!isSystemError(error)) throw error;
    }
    return inode;
  }

  override link(name: ByteString, inode: Inode): void {
    this.storage.host.link(asHostInode(inode).path, this.pathOf(name));
  }

  override remove(name: ByteString, inode: Inode): void {
    if (inode.isDirectory) this.storage.host.removeDirectory(this.pathOf(name));
    else this.storage.host.removeFile(this.pathOf(name));
    this.nameGone(inode);
  }

  override rename(source: Link, target: Link<Inode | undefined>): void {
    const from = this.pathOf(source.name);
    const to = join(asHostInode(target.directory).path, target.name);
    this.storage.host.rename(from, to);
    if (target.inode) this.nameGone(target.inode);
    asHostInode(source.inode).movedTo(to);
    if (source.inode.type !== FileType.regular) this.storage.endEpoch();
    if (source.inode.isDirectory) this.storage.directoryMoved(from, to);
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
  private finishCreation(inode: HostInode, { mode, uid, gid }: NewInode): void {
    const { guestIsRoot, host } = this.storage;
    const usual = guestIsRoot ? { uid: ROOT_ID, gid: ROOT_ID } : host.user;
    const isOwnedRightly = inode.attributes.uid === uid && (inode.attributes.gid === gid || gid === usual.gid);
    const needsMode = inode.type !== FileType.link && permissionsOf(inode) !== (mode & PERMISSION_BITS);
    if (needsMode) inode.setAttributes({ mode: mode & PERMISSION_BITS });
    if (!isOwnedRightly) inode.setAttributes({ uid, gid });
  }
}

const join = (directory: ByteString, name: ByteString): ByteString =>
  directory === '/' ? `/${name}` : `${directory}/${name}`;
