import * as fs from 'node:fs';
import { Errno, fail } from '@emu390/core';
import type {
  ByteString,
  DirectoryEntry,
  FileSystemUsage,
  HostAccess,
  HostFifo,
  HostFiles,
  HostHandle,
  HostObject,
  HostStatus,
  Timespec,
} from '@emu390/linux';
import { builtin } from './builtin.js';
import { CodeFileHandle, isCodeFile } from './code-files.js';
import { errorCode, failAsHostDid, onHost } from './errors.js';
import { NodeHandle, openFlagsFor } from './node-handle.js';
import { type HostPath, toHostPath } from './paths.js';
import { EXACT, inodeNumber, toHostTime, toStatus } from './status.js';
import { fifoEnd } from './streams/fifo-end.js';
import { withOwnersRights } from './unlock.js';

const { O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_DIRECTORY, S_IFMT } = fs.constants;
/** If another process has swapped the file since it was looked at, neither follow a link nor hang on a FIFO. */
const CAUTIOUS = O_NOFOLLOW | O_NONBLOCK;

/** The host's files, by way of `node:fs`. */
export class NodeFiles implements HostFiles {
  readonly user = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };

  /**
   * @param unlockable Directories in which the guest is root, so that the user's own modes must not stop it.
   * A guest that has any is confined, and cannot make or change the files of a translation cache.
   */
  constructor(private readonly unlockable: readonly ByteString[] = []) {}

  at(path: ByteString): HostObject {
    return new FileAtPath(this, path);
  }

  permits(path: ByteString, wanted: number): boolean {
    try {
      fs.accessSync(toHostPath(path), wanted);
      return true;
    } catch {
      return false;
    }
  }

  /** Node's own listing has no inode numbers. */
  list(path: ByteString): DirectoryEntry[] {
    const listWithin = (directory: HostPath): DirectoryEntry[] =>
      fs.readdirSync(directory, 'latin1').map((name) => describeEntry(path, name));
    return this.call(path, listWithin, 'itself');
  }

  readLink(path: ByteString): ByteString {
    return this.call(path, (link) => fs.readlinkSync(link, 'latin1'));
  }

  open(path: ByteString, access: HostAccess): HostHandle {
    if (access.write) this.checkChangeable(path);
    const descriptor = this.call(path, (file) => fs.openSync(file, openFlagsFor(access) | CAUTIOUS), 'itself');
    return this.isGuarded(path) ? new CodeFileHandle(descriptor, access) : new NodeHandle(descriptor, access);
  }

  openFifo(path: ByteString, access: HostAccess): HostFifo {
    if (access.write) this.checkChangeable(path);
    return fifoEnd(
      this.call(path, (fifo) => fs.openSync(fifo, openFlagsFor(access) | CAUTIOUS), 'itself'),
      access,
    );
  }

  createFile(path: ByteString, access: HostAccess, permissions: number): HostHandle {
    this.checkChangeable(path);
    const descriptor = this.call(path, (file) =>
      fs.openSync(file, openFlagsFor(access) | O_CREAT | O_EXCL, permissions),
    );
    return new NodeHandle(descriptor, access);
  }

  createDirectory(path: ByteString, permissions: number): void {
    this.checkChangeable(path);
    this.call(path, (directory) => fs.mkdirSync(directory, permissions));
  }

  createSymbolicLink(path: ByteString, target: ByteString): void {
    this.checkChangeable(path);
    this.call(path, (link) => fs.symlinkSync(toHostPath(target), link));
  }

  /** Node has no call for it. A program's arguments must be UTF-8, so other names are left to the kernel. */
  createFifo(path: ByteString): boolean {
    this.checkChangeable(path);
    const bytes = Buffer.from(path, 'latin1');
    const text = bytes.toString();
    if (!Buffer.from(text).equals(bytes)) return false;
    // The user's PATH may name directories that the guest can write to.
    const options = { stdio: 'ignore', env: { PATH: '/usr/bin:/bin' } } as const;
    return builtin('node:child_process').spawnSync('mkfifo', [text], options).status === 0;
  }

  link(existing: ByteString, path: ByteString): void {
    // Other hosts would follow a symbolic link, perhaps out of the guest's directories.
    if (process.platform !== 'linux' && this.call(existing, exactStatus)?.isSymbolicLink()) fail(Errno.EPERM);
    this.callOnBoth(existing, path, fs.linkSync);
  }

  rename(from: ByteString, to: ByteString): void {
    this.callOnBoth(from, to, fs.renameSync);
  }

  removeFile(path: ByteString): void {
    this.call(path, fs.unlinkSync);
  }

  removeDirectory(path: ByteString): void {
    this.call(path, fs.rmdirSync);
  }

  syncDirectory(path: ByteString): void {
    const descriptor = this.call(path, (directory) => fs.openSync(directory, O_DIRECTORY | CAUTIOUS), 'itself');
    try {
      onHost(() => fs.fsyncSync(descriptor));
    } finally {
      fs.closeSync(descriptor);
    }
  }

  usage(path: ByteString): FileSystemUsage {
    const { type, bsize, blocks, bfree, bavail, files, ffree } = this.call(path, (file) => fs.statfsSync(file));
    return {
      magic: type,
      blockSize: bsize,
      blocks,
      freeBlocks: bfree,
      availableBlocks: bavail,
      files,
      freeFiles: ffree,
    };
  }

  /** @param needs Whether the action needs rights on the file itself, and not just on the way to it. */
  call<Result>(path: ByteString, action: (path: HostPath) => Result, needs: 'itself' | 'the way' = 'the way'): Result {
    try {
      return action(toHostPath(path));
    } catch (error) {
      return this.retry(error, [path], needs === 'itself', () => action(toHostPath(path)));
    }
  }

  checkChangeable(path: ByteString): void {
    if (this.isGuarded(path)) fail(Errno.EACCES);
  }

  private isGuarded(path: ByteString): boolean {
    return this.unlockable.length > 0 && isCodeFile(path);
  }

  private callOnBoth(one: ByteString, other: ByteString, action: (one: HostPath, other: HostPath) => void): void {
    this.checkChangeable(one);
    this.checkChangeable(other);
    const attempt = (): void => action(toHostPath(one), toHostPath(other));
    try {
      attempt();
    } catch (error) {
      this.retry(error, [one, other], true, attempt);
    }
  }

  private retry<Result>(error: unknown, paths: ByteString[], includesLast: boolean, attempt: () => Result): Result {
    if (errorCode(error) !== 'EACCES' || this.unlockable.length === 0) return failAsHostDid(error);
    return onHost(() => withOwnersRights({ within: this.unlockable, paths, includesLast }, attempt));
  }
}

class FileAtPath implements HostObject {
  constructor(
    private readonly files: NodeFiles,
    private readonly path: ByteString,
  ) {}

  status(): HostStatus | undefined {
    const stats = this.files.call(this.path, exactStatus);
    return stats && toStatus(stats);
  }

  setMode(permissions: number): void {
    this.files.checkChangeable(this.path);
    this.files.call(this.path, (file) => fs.chmodSync(file, permissions));
  }

  setOwner(uid: number, gid: number): void {
    this.files.checkChangeable(this.path);
    this.files.call(this.path, (file) => fs.lchownSync(file, uid, gid));
  }

  setTimes(accessed: Timespec, modified: Timespec): void {
    this.files.call(this.path, (file) => fs.lutimesSync(file, toHostTime(accessed), toHostTime(modified)));
  }
}

const exactStatus = (path: HostPath): fs.BigIntStats | undefined => fs.lstatSync(path, EXACT);

function describeEntry(directory: ByteString, name: ByteString): DirectoryEntry {
  try {
    const stats = exactStatus(toHostPath(`${directory}/${name}`));
    if (stats) return { name, type: Number(stats.mode) & S_IFMT, number: inodeNumber(stats) };
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
  // The directory may be readable but not searchable. C libraries skip an entry whose number is 0.
  return { name, type: 0, number: 1 };
}
