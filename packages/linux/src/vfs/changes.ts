import type { ByteString } from '../abi/byte-string.js';
import type { Dentry } from './dentry.js';
import type { Inode } from './inode.js';

/** What can happen to a file, as inotify(7) names it. */
export const Change = {
  IN_ACCESS: 0x1,
  IN_MODIFY: 0x2,
  IN_ATTRIB: 0x4,
  IN_CLOSE_WRITE: 0x8,
  IN_CLOSE_NOWRITE: 0x10,
  IN_OPEN: 0x20,
  IN_MOVED_FROM: 0x40,
  IN_MOVED_TO: 0x80,
  IN_CREATE: 0x100,
  IN_DELETE: 0x200,
  IN_DELETE_SELF: 0x400,
  IN_MOVE_SELF: 0x800,
} as const;

export const IN_ISDIR = 0x40000000;

export interface ChangeEvent {
  readonly mask: number;
  /** Of the entry concerned, if the watched inode is its directory; else empty. */
  readonly name: ByteString;
  /** Pairs the two halves of a rename. */
  readonly cookie: number;
  /** It happened through an open file whose name has been removed. */
  readonly isUnlinked?: boolean;
}

/** Tells those who watch a file, and those who watch its directory. It costs nothing if nobody does. */
export function announce(dentry: Dentry, change: number, isUnlinked = false): void {
  if (dentry.parent?.inode.changes && !dentry.isMountRoot) announceEntry(dentry, change, 0, isUnlinked);
  announceToItself(dentry.inode, change, isUnlinked);
}

/** Like {@link announce}, for the opening, reading, writing and closing of a file. */
export function announceUse(dentry: Dentry, change: number): void {
  announce(dentry, change, dentry.isDeleted);
}

export function announceToItself(inode: Inode, change: number, isUnlinked = false): void {
  const showsType = inode.changes && inode.isDirectory && change < Change.IN_DELETE_SELF;
  inode.changes?.emit({ mask: change | (showsType ? IN_ISDIR : 0), name: '', cookie: 0, isUnlinked });
}

/** Tells those who watch a directory about one of its names. */
export function announceEntry(
  { parent, name, inode }: Pick<Dentry, 'parent' | 'name' | 'inode'>,
  change: number,
  cookie = 0,
  isUnlinked = false,
): void {
  parent?.inode.changes?.emit({ mask: change | (inode.isDirectory ? IN_ISDIR : 0), name, cookie, isUnlinked });
}

/** Call it before `moved` takes its new name. */
export function announceMove(moved: Dentry, parent: Dentry, name: ByteString, cookie: number, replaced?: Inode): void {
  announceEntry(moved, Change.IN_MOVED_FROM, cookie);
  announceEntry({ parent, name, inode: moved.inode }, Change.IN_MOVED_TO, cookie);
  if (replaced) announceToItself(replaced, Change.IN_ATTRIB);
  announceToItself(moved.inode, Change.IN_MOVE_SELF);
}
