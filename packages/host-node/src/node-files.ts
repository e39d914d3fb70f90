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
import { type ExtendedAttributes, hostAttributes } from './extended-attributes.js';
import { AT_FDCWD, callLibc, checked, cString, hasLibc, tryLibc } from './libc.js';
import { descriptorPath, NodeHandle, openFlagsFor } from './node-handle.js';
import { type HostPath, toHostPath } from './paths.js';
import { BY_PATH, confinedReach, type Reach } from './reach.js';
import { inodeNumber, type NewTime, toExactTimes, toHostTime, toStatus } from './status.js';
import { fifoEnd } from './streams/fifo-end.js';
import { withOwnersRights } from './unlock.js';

const { O_CREAT, O_EXCL, O_NOFOLLOW, O_NONBLOCK, O_DIRECTORY, S_IFMT } = fs.constants;
/** If another process has swapped the file since it was looked at, neither follow a link nor hang on a FIFO. */
const CAUTIOUS = O_NOFOLLOW | O_NONBLOCK;
const O_TMPFILE = 0o20000000 | O_DIRECTORY;
const [AT_SYMLINK_NOFOLLOW, AT_SYMLINK_FOLLOW] = [0x100, 0x400];

/** Whether an action needs rights on the file itself, and not just on the way to it. */
type Needs = 'itself' | 'the way';

/** The host's files, by way of `node:fs` and, where that lacks a call, of the C library. */
export class NodeFiles implements HostFiles {
  readonly user = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };
  private readonly reach: Reach;

  /**
   * @param unlockable Directories in which the guest is root, so that the user's own modes must not stop it.
   * A guest that has any is confined, and cannot make or change the files of a translation cache.
   */
  constructor(private readonly unlockable: readonly ByteString[] = []) {
    this.reach = unlockable.length > 0 ? confinedReach() : BY_PATH;
  }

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
      fs.readdirSync(directory, 'latin1').map((name) => describeEntry(directory, name));
    return this.callFollowing(path, listWithin, 'itself');
  }

  readLink(path: ByteString): ByteString {
    return this.call(path, (link) => fs.readlinkSync(link, 'latin1'));
  }

  open(path: ByteString, access: HostAccess): HostHandle {
    if (access.write) this.checkChangeable(path);
    const descriptor = this.unlocking([path], 'itself', () => this.reach.open(path, openFlagsFor(access) | CAUTIOUS));
    return new (this.isGuarded(path) ? CodeFileHandle : NodeHandle)(descriptor, access, this.reach);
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

  createUnnamed(directory: ByteString, access: HostAccess, permissions: number): HostHandle {
    // Without the C library it could never be given a name.
    if (!hasLibc()) fail(Errno.EOPNOTSUPP);
    const open = (place: HostPath): number => fs.openSync(place, openFlagsFor(access) | O_TMPFILE, permissions);
    return new NodeHandle(this.callFollowing(directory, open, 'itself'), access);
  }

  linkUnnamed({ descriptor = -1 }: HostHandle, path: ByteString): void {
    this.checkChangeable(path);
    const file = cString(descriptorPath(descriptor));
    this.call(path, (name) => callLibc('linkat', AT_FDCWD, file, AT_FDCWD, cString(name), AT_SYMLINK_FOLLOW));
  }

  createDirectory(path: ByteString, permissions: number): void {
    this.checkChangeable(path);
    this.call(path, (directory) => fs.mkdirSync(directory, permissions));
  }

  createSymbolicLink(path: ByteString, target: ByteString): void {
    this.checkChangeable(path);
    this.call(path, (link) => fs.symlinkSync(toHostPath(target), link));
  }

  /** Without the C library it takes a program, whose arguments must be UTF-8. Other names are left to the kernel. */
  createFifo(path: ByteString): boolean {
    this.checkChangeable(path);
    if (hasLibc()) return this.call(path, (fifo) => callLibc('mkfifo', cString(fifo), 0o666)) === 0;
    const bytes = Buffer.from(path, 'latin1');
    const text = bytes.toString();
    if (!Buffer.from(text).equals(bytes)) return false;
    // The user's PATH may name directories that the guest can write to.
    const options = { stdio: 'ignore', env: { PATH: '/usr/bin:/bin' } } as const;
    return builtin('node:child_process').spawnSync('mkfifo', [text], options).status === 0;
  }

  link(existing: ByteString, path: ByteString): void {
    // Other hosts would follow a symbolic link, perhaps out of the guest's directories.
    if (process.platform !== 'linux' && this.statusAt(existing)?.isSymbolicLink()) fail(Errno.EPERM);
    this.callOnBoth(existing, path, fs.linkSync);
  }

  rename(from: ByteString, to: ByteString): void {
    this.callOnBoth(from, to, fs.renameSync);
  }

  renameWith(from: ByteString, to: ByteString, flags: number): boolean {
    return this.callOnBoth(from, to, (one, other) => {
      const result = tryLibc('renameat2', AT_FDCWD, cString(one), AT_FDCWD, cString(other), flags);
      return result !== -Errno.EINVAL && result !== -Errno.ENOSYS && checked(result) === 0;
    });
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
    const stats = this.callFollowing(path, (file) => fs.statfsSync(file, { bigint: true }));
    const { blocks, bfree: freeBlocks, bavail: availableBlocks, files, ffree: freeFiles } = stats;
    const exact = { blocks, freeBlocks, availableBlocks, files, freeFiles };
    return { magic: Number(stats.type), blockSize: Number(stats.bsize), exact };
  }

  statusAt(path: ByteString): fs.BigIntStats | undefined {
    return this.unlocking([path], 'the way', () => this.reach.status(path));
  }

  /** For an action that does not follow a link at the last step. */
  call<Result>(path: ByteString, action: (path: HostPath) => Result, needs: Needs = 'the way'): Result {
    return this.unlocking([path], needs, () => this.reach.name(path, action));
  }

  callFollowing<Result>(path: ByteString, action: (path: HostPath) => Result, needs: Needs = 'the way'): Result {
    return this.unlocking([path], needs, () => this.reach.file(path, action));
  }

  checkChangeable(path: ByteString): void {
    if (this.isGuarded(path)) fail(Errno.EACCES);
  }

  private isGuarded(path: ByteString): boolean {
    return this.unlockable.length > 0 && isCodeFile(path);
  }

  private callOnBoth<Result>(
    one: ByteString,
    other: ByteString,
    action: (one: HostPath, other: HostPath) => Result,
  ): Result {
    const { reach } = this;
    this.checkChangeable(one);
    this.checkChangeable(other);
    return this.unlocking([one, other], 'itself', () =>
      reach.name(one, (first) => reach.name(other, (second) => action(first, second))),
    );
  }

  private unlocking<Result>(paths: ByteString[], needs: Needs, attempt: () => Result): Result {
    try {
      return attempt();
    } catch (error) {
      const { reach, unlockable: within } = this;
      if (errorCode(error) !== 'EACCES' || within.length === 0) return failAsHostDid(error);
      return onHost(() => withOwnersRights({ reach, within, paths, includesLast: needs === 'itself' }, attempt));
    }
  }
}

class FileAtPath implements HostObject {
  constructor(
    private readonly files: NodeFiles,
    private readonly path: ByteString,
  ) {}

  status(): HostStatus | undefined {
    const stats = this.files.statusAt(this.path);
    return stats && toStatus(stats);
  }

  setMode(permissions: number): void {
    this.files.checkChangeable(this.path);
    this.files.callFollowing(this.path, (file) => fs.chmodSync(file, permissions));
  }

  setOwner(uid: number, gid: number): void {
    this.files.checkChangeable(this.path);
    this.files.call(this.path, (file) => fs.lchownSync(file, uid, gid));
  }

  setTimes(accessed: Timespec, modified: Timespec): void {
    this.files.call(this.path, (file) => fs.lutimesSync(file, toHostTime(accessed), toHostTime(modified)));
  }

  setExactTimes(accessed: NewTime, modified: NewTime): boolean {
    if (!hasLibc()) return false;
    const times = toExactTimes(accessed, modified);
    this.files.call(this.path, (file) => callLibc('utimensat', AT_FDCWD, cString(file), times, AT_SYMLINK_NOFOLLOW));
    return true;
  }

  extendedAttributes(): ExtendedAttributes | undefined {
    const { files, path } = this;
    if (!hasLibc()) return undefined;
    return hostAttributes((action, changes) => {
      if (changes) files.checkChangeable(path);
      return files.call(path, (file) => action(cString(file)), 'itself');
    });
  }
}

function describeEntry(directory: HostPath, name: ByteString): DirectoryEntry {
  try {
    const stats = BY_PATH.status(`${directory.toString('latin1')}/${name}`);
    if (stats) return { name, type: Number(stats.mode) & S_IFMT, number: inodeNumber(stats) };
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
  // The directory may be readable but not searchable. C libraries skip an entry whose number is 0.
  return { name, type: 0, number: 1 };
}
