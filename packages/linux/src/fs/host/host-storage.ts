import { type Disposable, Errno, fail } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { Kernel } from '../../kernel.js';
import type { FileSystem, FileSystemUsage } from '../../vfs/file-system.js';
import type { Inode, InodeNumber } from '../../vfs/inode.js';
import { FileType, TYPE_BITS } from '../../vfs/mode.js';
import type { OpenFile } from '../../vfs/open-file.js';
import { OpenFlag } from '../../vfs/open-flags.js';
import { HostDirectory } from './host-directory.js';
import { HostFifoInode } from './host-fifo.js';
import { HostFile } from './host-file.js';
import type { HostFiles, HostHandle, HostStatus } from './host-files.js';
import { HostInode } from './host-inode.js';
import { HostOpenable } from './host-openable.js';

export interface HostStorageOptions {
  /**
   * The guest is root: the host user's files show as root's, and what the host will not or should not record
   * (other owners, set-ID bits) is remembered for as long as the machine lives.
   */
  readonly guestIsRoot?: boolean;
}

/** A directory in the middle of a path is trusted for this many milliseconds, unless the guest moves one. */
const EPOCH_LENGTH = 25;
/** Reported for a file that the host handed over open. */
const UNKNOWN_MAGIC = 0xef53;

const INODE_KINDS: Readonly<Record<number, typeof HostInode>> = {
  [FileType.directory]: HostDirectory,
  [FileType.regular]: HostFile,
  [FileType.fifo]: HostFifoInode,
};

/** The host's files as one machine sees them. A file has one inode here, through whichever mount it is reached. */
export class HostStorage implements Disposable {
  /** @internal */
  readonly guestIsRoot: boolean;
  private readonly inodes = new Map<number, Map<InodeNumber, HostInode>>();
  private currentEpoch = 0;
  private epochEnd = Number.NEGATIVE_INFINITY;
  private momentOfLastLook = -1;

  constructor(
    /** @internal */
    readonly kernel: Kernel,
    /** @internal */
    readonly host: HostFiles,
    { guestIsRoot = false }: HostStorageOptions = {},
  ) {
    this.guestIsRoot = guestIsRoot;
  }

  /**
   * A host directory or file, ready for `vfs.mount`. Fails with ENOENT.
   * @param path Absolute, and with no symbolic link in it.
   */
  fileSystemAt(path: ByteString): FileSystem {
    const root = this.find(path) ?? fail(Errno.ENOENT);
    root.retain();
    const usage = (inode: Inode): FileSystemUsage => {
      const hasPath = inode instanceof HostInode && inode.type !== FileType.link && inode.isAtItsPath();
      return this.host.usage((hasPath ? inode : root).path);
    };
    return { type: 'hostfs', root, usage };
  }

  /**
   * Takes over a regular file that the host has open, such as a redirected standard input.
   * The guest can do no more with it than `handle.access` allows, even by way of /proc/self/fd.
   * @param name What /proc/self/fd shows.
   */
  adopt(handle: HostHandle, name: ByteString, position: number): OpenFile {
    const { read, write, append } = handle.access;
    const inode = new HostFile(this, '', handle.status() ?? fail(Errno.EBADF));
    const fileSystem = { type: 'hostfs', root: inode, usage: () => ({ magic: UNKNOWN_MAGIC }) };
    const dentry = this.kernel.vfs.detachedDentry(name, inode, { id: 0, fileSystem, readOnly: !write });
    const access = write ? (read ? OpenFlag.O_RDWR : OpenFlag.O_WRONLY) : OpenFlag.O_RDONLY;
    inode.isAdopted = true;
    inode.handles.offer(handle);
    const file = inode.open({ dentry, flags: access | (append ? OpenFlag.O_APPEND : 0) | OpenFlag.O_LARGEFILE });
    file.position = position;
    return file;
  }

  /** Saves what shared mappings have changed, and closes what is still open. */
  dispose(): void {
    this.kernel.vfs.save();
    for (const inode of this.allInodes()) if (inode instanceof HostOpenable) inode.handles.closeAll();
  }

  /** @internal What was learnt about the host's names in an earlier epoch has to be checked before it is used. */
  get epoch(): number {
    const { clock, scheduler } = this.kernel;
    // Each step of a path asks, and one look at the clock is enough for a system call.
    if (scheduler.current && scheduler.moment === this.momentOfLastLook) return this.currentEpoch;
    this.momentOfLastLook = scheduler.moment;
    const now = clock.monotonic();
    if (now >= this.epochEnd) {
      this.epochEnd = now + EPOCH_LENGTH;
      this.currentEpoch++;
    }
    return this.currentEpoch;
  }

  /** @internal */
  endEpoch(): void {
    this.currentEpoch++;
  }

  /** @internal */
  known(device: number, number: InodeNumber): HostInode | undefined {
    return this.inodes.get(device)?.get(number);
  }

  /** @internal */
  find(path: ByteString): HostInode | undefined {
    const status = this.host.at(path).status();
    const known = status && this.known(status.device, status.number);
    if (!known || !status || !known.isStill(status)) return this.findNew(path, status);
    known.seenAt(path, status);
    return known;
  }

  /** @internal For a file that is certainly not the one that had its number before. */
  findNew(path: ByteString, status: HostStatus | undefined): HostInode | undefined {
    if (!status) return undefined;
    const onDevice = this.inodes.get(status.device) ?? new Map<InodeNumber, HostInode>();
    this.inodes.set(status.device, onDevice);
    const Kind = INODE_KINDS[status.mode & TYPE_BITS] ?? HostInode;
    const inode = new Kind(this, path, status);
    onDevice.set(status.number, inode);
    return inode;
  }

  /** @internal */
  forget(inode: HostInode): void {
    const onDevice = this.inodes.get(inode.device);
    if (onDevice?.get(inode.number) === inode) onDevice.delete(inode.number);
  }

  /** @internal Keeps open and working directories usable when one above them is renamed. */
  directoriesMoved(...moves: [from: ByteString, to: ByteString][]): void {
    const prefixes = moves.map(([from, to]) => ({ from: `${from}/`, to: `${to}/` }));
    for (const inode of this.allInodes()) {
      const move = prefixes.find(({ from }) => inode.lastPath.startsWith(from));
      if (move) inode.movedTo(move.to + inode.lastPath.slice(move.from.length));
    }
  }

  private allInodes(): HostInode[] {
    return [...this.inodes.values()].flatMap((onDevice) => [...onDevice.values()]);
  }
}
