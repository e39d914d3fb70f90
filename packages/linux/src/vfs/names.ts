import { Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { actsAsOwner, checkAccess, checkWritableMount } from './attributes.js';
import { announceEntry, announceMove, announceToItself, Change } from './changes.js';
import type { Dentry } from './dentry.js';
import type { Link, NewInode } from './inode.js';
import { FileType, May, ModeBit, TYPE_BITS } from './mode.js';
import { existing, isOrdinaryName, locateDirectly, type PathAt, type Place } from './path-walk.js';

export const RenameFlag = { RENAME_NOREPLACE: 1, RENAME_EXCHANGE: 2 } as const;

/** A new inode before its owner and the umask are applied. */
export type InodeRequest = Omit<NewInode, 'uid' | 'gid'>;

/** Checks that the task may make an inode in `directory`, and gives it its owner and mode. */
export function prepareInode(directory: Dentry, request: InodeRequest, task: Task): NewInode {
  checkCanAdd(directory, task);
  const { credentials } = task;
  const type = request.mode & TYPE_BITS;
  const inheritsGroup = (directory.inode.attributes.mode & ModeBit.setGid) !== 0;
  const gid = inheritsGroup ? directory.inode.attributes.gid : credentials.fsgid;
  let mode = type === FileType.link ? request.mode : request.mode & ~task.fs.umask;
  if (!credentials.inGroup(gid) && !task.hasCapability('CAP_FSETID')) mode &= ~ModeBit.setGid;
  if (inheritsGroup && type === FileType.directory) mode |= ModeBit.setGid;
  return { ...request, mode, uid: credentials.fsuid, gid };
}

export function createIn({ directory, name }: Place, request: InodeRequest, task: Task): Dentry {
  const created = directory.adopt(name, directory.inode.create(name, prepareInode(directory, request, task)));
  announceEntry(created, Change.IN_CREATE);
  return created;
}

/** mkdir(2), mknod(2), symlink(2), and bind(2) of a socket. */
export function createNode(task: Task, at: PathAt, request: InodeRequest): Dentry {
  return createIn(vacantPlace(task, at, (request.mode & TYPE_BITS) === FileType.directory), request, task);
}

/** link(2) */
export function createLink(task: Task, source: Dentry, at: PathAt): void {
  source.retain();
  try {
    const { directory, name } = vacantPlace(task, at, false);
    checkWritableMount(directory);
    if (source.mount !== directory.mount) fail(Errno.EXDEV);
    checkCanAdd(directory, task);
    if (source.inode.isDirectory) fail(Errno.EPERM);
    directory.inode.link(name, source.inode);
    announceToItself(source.inode, Change.IN_ATTRIB);
    announceEntry({ parent: directory, name, inode: source.inode }, Change.IN_CREATE);
  } finally {
    source.release();
  }
}

/** unlink(2) */
export function removeFile(task: Task, at: PathAt): void {
  const place = locateDirectly(task, at, 'name');
  if (!isOrdinaryName(place.name)) fail(Errno.EISDIR);
  checkWritableMount(place.directory);
  const victim = existing(place);
  if (place.hasTrailingSlash) fail(Errno.EISDIR);
  remove(place, victim, false, task);
}

/** rmdir(2) */
export function removeDirectory(task: Task, at: PathAt): void {
  const place = locateDirectly(task, at, 'name');
  if (place.name === '..') fail(Errno.ENOTEMPTY);
  if (!isOrdinaryName(place.name)) fail(place.name === '.' ? Errno.EINVAL : Errno.EBUSY);
  checkWritableMount(place.directory);
  remove(place, existing(place), true, task);
}

/** renameat2(2) */
export function rename(task: Task, from: PathAt, to: PathAt, flags: number): void {
  const source = locateDirectly(task, from, 'name');
  // The second walk may trim the cache, and a name outside the cache would not follow the move.
  const held = (source.found ?? source.directory).retain();
  try {
    const target = locateDirectly(task, to, 'name');
    if (source.directory.mount !== target.directory.mount) fail(Errno.EXDEV);
    if (!isOrdinaryName(source.name)) fail(Errno.EBUSY);
    if (!isOrdinaryName(target.name)) fail(flags & RenameFlag.RENAME_NOREPLACE ? Errno.EEXIST : Errno.EBUSY);
    checkWritableMount(source.directory);
    const moved = source.found ?? fail(Errno.ENOENT);
    if (target.found && flags & RenameFlag.RENAME_NOREPLACE) fail(Errno.EEXIST);
    if (flags & RenameFlag.RENAME_EXCHANGE) exchange(source, target, task);
    else move(source, moved, target, flags, task);
  } finally {
    held.release();
  }
}

function move(source: Place, moved: Dentry, target: Place, flags: number, task: Task): void {
  const { isDirectory } = moved.inode;
  const replaced = target.found;
  if (!isDirectory && (source.hasTrailingSlash || target.hasTrailingSlash)) fail(Errno.ENOTDIR);
  if (target.directory.isWithin(moved)) fail(Errno.EINVAL);
  if (replaced && source.directory.isWithin(replaced)) fail(Errno.ENOTEMPTY);
  if (replaced?.inode === moved.inode) return;
  checkCanMove(source, moved, target, task);
  if (replaced) checkCanRemove(target.directory, replaced, isDirectory, task);
  else checkCanAdd(target.directory, task);
  source.directory.inode.rename(linkOf(source, moved.inode), linkOf(target, replaced?.inode), flags);
  announceMove(moved, target.directory, target.name, task.kernel.vfs.countMove(), replaced?.inode);
  replaced?.delete();
  moved.moveTo(target.directory, target.name);
}

function exchange(source: Place, target: Place, task: Task): void {
  const [one, other] = [existing(source), existing(target)];
  if (target.directory.isWithin(one) || source.directory.isWithin(other)) fail(Errno.EINVAL);
  if (one.inode === other.inode) return;
  checkCanMove(source, one, target, task);
  checkCanMove(target, other, source, task);
  source.directory.inode.exchange(linkOf(source, one.inode), linkOf(target, other.inode));
  announceMove(one, target.directory, target.name, task.kernel.vfs.countMove());
  announceMove(other, source.directory, source.name, task.kernel.vfs.countMove());
  other.retain();
  one.moveTo(target.directory, target.name);
  other.moveTo(source.directory, source.name);
  other.release();
}

const linkOf = <Target>({ directory, name }: Place, inode: Target): Link<Target> => ({
  directory: directory.inode,
  name,
  inode,
});

function vacantPlace(task: Task, at: PathAt, isDirectory: boolean): Place {
  const place = locateDirectly(task, at, 'name');
  if (place.found) fail(Errno.EEXIST);
  return place.hasTrailingSlash && !isDirectory ? fail(Errno.ENOENT) : place;
}

function remove({ directory, name }: Place, victim: Dentry, isDirectory: boolean, task: Task): void {
  checkCanRemove(directory, victim, isDirectory, task);
  directory.inode.remove(name, victim.inode);
  if (!isDirectory) announceToItself(victim.inode, Change.IN_ATTRIB);
  victim.delete();
  announceEntry(victim, Change.IN_DELETE);
}

function checkCanAdd(directory: Dentry, task: Task): void {
  if (directory.isDeleted) fail(Errno.ENOENT);
  checkWritableMount(directory);
  checkAccess(directory.inode, task, May.write | May.execute);
}

function checkCanRemove(directory: Dentry, victim: Dentry, isDirectory: boolean, task: Task): void {
  checkAccess(directory.inode, task, May.write | May.execute);
  const isSticky = (directory.inode.attributes.mode & ModeBit.sticky) !== 0;
  if (isSticky && !actsAsOwner(victim.inode, task) && !actsAsOwner(directory.inode, task)) fail(Errno.EPERM);
  if (victim.inode.isDirectory !== isDirectory) fail(isDirectory ? Errno.ENOTDIR : Errno.EISDIR);
  if (victim.isMountRoot || victim.leadsToMount) fail(Errno.EBUSY);
}

function checkCanMove(source: Place, moved: Dentry, target: Place, task: Task): void {
  const { inode } = moved;
  checkCanRemove(source.directory, moved, inode.isDirectory, task);
  // Its `..` is about to be rewritten.
  if (inode.isDirectory && source.directory !== target.directory) checkAccess(inode, task, May.write);
}
