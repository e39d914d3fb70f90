import type { DeviceFile } from '@emu390/core';
import type { ByteString } from '../../abi/byte-string.js';
import type { Timespec } from '../../abi/time.js';
import type { NewTime } from '../../vfs/attributes.js';
import type { FileSystemUsage } from '../../vfs/file-system.js';
import type { Attributes, DirectoryEntry, ExtendedAttributes, InodeNumber } from '../../vfs/inode.js';
import type { TypedRange } from '../../vfs/locks.js';

export interface HostStatus extends Attributes {
  readonly device: number;
  readonly number: InodeNumber;
}

export interface HostAccess {
  readonly read: boolean;
  readonly write: boolean;
  /** Every write goes to the end, in one step with respect to the host's other processes. */
  readonly append: boolean;
}

/** What can be done to a host file whether it is named by a path or open. */
export interface HostObject {
  /** `undefined` if nothing is at the path. */
  status(): HostStatus | undefined;
  /** Never called for a symbolic link. */
  setMode(permissions: number): void;
  setOwner(uid: number, gid: number): void;
  setTimes(accessed: Timespec, modified: Timespec): void;
  /** To the nanosecond, and by the host's own clock. @returns False if the host cannot. */
  setExactTimes?(accessed: NewTime, modified: NewTime): boolean;
  /** `undefined` if the host has no calls for them. */
  extendedAttributes?(): ExtendedAttributes | undefined;
}

/** What only some hosts can do with an open file. Locks belong to the handle, never wait, and have Linux's types. */
export interface HostFileControl {
  /** As F_OFD_SETLK. @returns False if another lock is in the way. */
  lockRange(lock: TypedRange): boolean;
  /** As F_OFD_GETLK. */
  findLock(wanted: TypedRange): TypedRange | undefined;
  /** As flock(2). @returns False if another lock is in the way. */
  lockWhole(type: number): boolean;
  /** As fallocate(2). */
  allocate(mode: number, position: number, length: number): void;
  /** Where the next data or hole begins. Fails with ENXIO. */
  findNext(kind: 'data' | 'hole', position: number): number;
}

/** An open regular file of the host. */
export interface HostHandle extends HostObject {
  readonly access: HostAccess;
  /** The host's number for it, with which an engine may map its pages. */
  readonly descriptor?: number;
  /** `undefined` if the host has no such calls. */
  control?(): HostFileControl | undefined;
  /** @returns The number of bytes read, which is short only at the end. */
  read(target: Uint8Array, position: number): number;
  /** @returns The number of bytes written. */
  write(source: Uint8Array, position: number): number;
  truncate(size: number): void;
  sync(): void;
  /** Opens the same file again although it may have no name left, if the host can. */
  reopen(access: HostAccess): HostHandle | undefined;
  close(): void;
}

/** One end of a FIFO that may lead to another process of the host. */
export interface HostFifo extends DeviceFile {
  /** Whether the other end has been opened. */
  hasPartner(): boolean;
}

/**
 * The files of a host, as the kernel needs them. Methods fail by throwing a `SystemError`.
 *
 * Paths are absolute, and free of `.`, `..` and symbolic links up to their last step, which must not be followed.
 * The kernel resolves every link itself: that is what keeps a guest inside the directories it was given.
 */
export interface HostFiles {
  /** Who the host takes the emulator for. */
  readonly user: { readonly uid: number; readonly gid: number };
  at(path: ByteString): HostObject;
  /** Whether the host would grant bits of access(2), perhaps through an access control list. */
  permits(path: ByteString, wanted: number): boolean;
  list(path: ByteString): DirectoryEntry[];
  readLink(path: ByteString): ByteString;
  open(path: ByteString, access: HostAccess): HostHandle;
  /** It never blocks. For writing alone, it fails with ENXIO while there is no reader. */
  openFifo(path: ByteString, access: HostAccess): HostFifo;
  /** Fails with EEXIST if anything is there. */
  createFile(path: ByteString, access: HostAccess, permissions: number): HostHandle;
  /** As O_TMPFILE. Fails with EOPNOTSUPP. */
  createUnnamed?(directory: ByteString, access: HostAccess, permissions: number): HostHandle;
  /** Gives a name to a file from {@link createUnnamed}. */
  linkUnnamed?(handle: HostHandle, path: ByteString): void;
  createDirectory(path: ByteString, permissions: number): void;
  createSymbolicLink(path: ByteString, target: ByteString): void;
  /** @returns False if the host cannot make one. */
  createFifo(path: ByteString): boolean;
  link(existing: ByteString, path: ByteString): void;
  rename(from: ByteString, to: ByteString): void;
  /** As renameat2(2). @returns False if the host cannot. */
  renameWith?(from: ByteString, to: ByteString, flags: number): boolean;
  removeFile(path: ByteString): void;
  removeDirectory(path: ByteString): void;
  syncDirectory(path: ByteString): void;
  usage(path: ByteString): FileSystemUsage;
}
