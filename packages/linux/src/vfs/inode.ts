import { type Emitter, Errno, fail } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { Timespec } from '../abi/time.js';
import type { Blocking } from '../process/blocking.js';
import type { Credentials } from '../process/credentials.js';
import type { Task } from '../process/task.js';
import type { ChangeEvent } from './changes.js';
import type { Dentry } from './dentry.js';
import type { FileLocks, LockFamily, OutsideLocks, TypedRange } from './locks.js';
import { FileType, May, ModeBit, TYPE_BITS } from './mode.js';
import type { OpenFile, OpenRequest } from './open-file.js';

export type InodeNumber = number | bigint;

/** What stat(2) tells about a file, apart from its identity. */
export interface Attributes {
  mode: number;
  uid: number;
  gid: number;
  links: number;
  size: number;
  /** Present if `size` had to be rounded. */
  exactSize?: bigint;
  /** Of 512 bytes. */
  blocks: number;
  /** The device that a special file stands for. */
  rdev: number;
  accessed: Timespec;
  modified: Timespec;
  changed: Timespec;
  /** Absent if the file system does not record it. */
  born?: Timespec;
}

/** `mode` holds permission bits only. */
export type AttributeChange = Partial<Pick<Attributes, 'mode' | 'uid' | 'gid' | 'accessed' | 'modified'>>;

export interface NewInode {
  /** Type and permissions, with the umask applied. */
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly rdev?: number;
  /** Of a symbolic link. */
  readonly target?: ByteString;
  /** The flags with which a regular file is about to be opened, which its own mode may not allow. */
  readonly openFlags?: number;
}

export interface DirectoryEntry {
  readonly name: ByteString;
  readonly type: number;
  readonly number: InodeNumber;
  /** Its place in the listing, which other entries' coming and going does not change. Without it, its index is. */
  readonly place?: number;
}

/** A name in a directory. `inode` is what a lookup has just found there. */
export interface Link<Target = Inode> {
  readonly directory: Inode;
  readonly name: ByteString;
  readonly inode: Target;
}

export function initialAttributes({ mode, uid, gid, rdev = 0 }: NewInode, now: Timespec): Attributes {
  return { mode, uid, gid, rdev, links: 1, size: 0, blocks: 0, accessed: now, modified: now, changed: now, born: now };
}

/**
 * A file of any type. Before a method is called, the caller's permission, the types of the files involved and the
 * presence or absence of names have been checked. What a file system leaves out fails as it does on Linux.
 */
export class Inode {
  /** @internal */
  locks: FileLocks | undefined;
  /** @internal Present while it is being watched. */
  changes: Emitter<[ChangeEvent]> | undefined;
  /** @internal How many processes run it as their program. */
  executions = 0;
  /** @internal How often it is open for writing. */
  writers = 0;
  private references = 0;

  /** @param attributes As last known; {@link refresh} brings them up to date. */
  constructor(
    readonly device: number,
    readonly number: InodeNumber,
    public attributes: Attributes,
  ) {}

  get type(): number {
    return this.attributes.mode & TYPE_BITS;
  }

  get isDirectory(): boolean {
    return this.type === FileType.directory;
  }

  /** For as long as this stays the same, a name found in this directory is trusted in the middle of a path. */
  get epoch(): number {
    return 0;
  }

  /** Whether something other than this machine can change it. */
  get changesOutside(): boolean {
    return false;
  }

  protected get isInUse(): boolean {
    return this.references > 0;
  }

  retain(): void {
    this.references++;
  }

  release(): void {
    if (--this.references === 0) this.unused();
  }

  /** No name in the cache and no open file refers to it any more. */
  protected unused(): void {}

  refresh(): void {}

  /** @param wanted Bits of {@link May}. */
  permits(credentials: Credentials, wanted: number): boolean {
    const { mode, uid, gid } = this.attributes;
    const shift = uid === credentials.fsuid ? 6 : credentials.inGroup(gid) ? 3 : 0;
    if (((mode >> shift) & wanted) === wanted) return true;
    if (wanted & May.execute && !this.isDirectory && !(mode & ModeBit.anyExecute)) return false;
    const onlyLooks = this.isDirectory ? !(wanted & May.write) : wanted === May.read;
    return (
      credentials.hasCapability('CAP_DAC_OVERRIDE') || (onlyLooks && credentials.hasCapability('CAP_DAC_READ_SEARCH'))
    );
  }

  setAttributes(change: AttributeChange, now: Timespec): void {
    const mode = change.mode === undefined ? this.attributes.mode : this.type | change.mode;
    Object.assign(this.attributes, change, { mode, changed: now });
  }

  /** Not called for directories and device nodes, nor for a FIFO unless it {@link leadsOutside}. */
  open(_request: OpenRequest): OpenFile | Blocking<OpenFile> {
    return fail(Errno.ENXIO);
  }

  /** A FIFO whose other end need not be in this machine. */
  get leadsOutside(): boolean {
    return false;
  }

  readLink(_task: Task | undefined): ByteString {
    return fail(Errno.EINVAL);
  }

  /** Where a link leads if that is not found by walking its text, as with /proc/PID/fd/N. */
  jump(_task: Task | undefined): Dentry | undefined {
    return undefined;
  }

  /** The result's attributes are up to date. There is no task while mounts are being made. */
  lookup(_name: ByteString, _task: Task | undefined): Inode | undefined {
    return fail(Errno.ENOTDIR);
  }

  /** Without `.` and `..`, and in the order of their places. */
  list(_task: Task): DirectoryEntry[] {
    return fail(Errno.ENOTDIR);
  }

  create(_name: ByteString, _request: NewInode): Inode {
    return fail(Errno.EPERM);
  }

  /** O_TMPFILE */
  createUnnamed(_request: NewInode): Inode {
    return fail(Errno.EOPNOTSUPP);
  }

  link(_name: ByteString, _inode: Inode): void {
    fail(Errno.EPERM);
  }

  /** Fails with ENOTEMPTY. */
  remove(_name: ByteString, _inode: Inode): void {
    fail(Errno.EPERM);
  }

  /** Called on the source's directory. Both are in one mount. Fails with ENOTEMPTY. */
  rename(_source: Link, _target: Link<Inode | undefined>, _flags?: number): void {
    fail(Errno.EPERM);
  }

  exchange(_source: Link, _target: Link): void {
    fail(Errno.EINVAL);
  }

  /**
   * @internal Absent if only this machine can lock it.
   * @param sharedLocks Lists the machine's read locks.
   */
  outsideLocks(_family: LockFamily, _sharedLocks: () => TypedRange[]): OutsideLocks | undefined {
    return undefined;
  }

  /** fsync(2) of a directory. */
  sync(): void {}

  /** Its extended attributes, if the file system keeps any. */
  extendedAttributes(): ExtendedAttributes | undefined {
    return undefined;
  }
}

export interface ExtendedAttributes {
  names(): ByteString[];
  get(name: ByteString): Uint8Array | undefined;
  /** No value removes it. The flags of setxattr(2) have been checked, but others may change the file meanwhile. */
  set(name: ByteString, value: Uint8Array | undefined, flags?: number): void;
}
