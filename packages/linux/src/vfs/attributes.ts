import { Errno, fail } from '@emu390/core';
import type { Timespec } from '../abi/time.js';
import type { Task } from '../process/task.js';
import { announce, Change } from './changes.js';
import type { Dentry } from './dentry.js';
import type { AttributeChange, Inode } from './inode.js';
import { FileType, May, ModeBit, PERMISSION_BITS } from './mode.js';

/** Fails with EACCES. */
export function checkAccess(inode: Inode, task: Task, wanted: number): void {
  if (!inode.permits(task.credentials, wanted)) fail(Errno.EACCES);
}

/** Fails with EROFS. */
export function checkWritableMount({ mount }: Dentry): void {
  if (mount.readOnly) fail(Errno.EROFS);
}

export function actsAsOwner({ attributes }: Inode, { credentials }: Task): boolean {
  return attributes.uid === credentials.fsuid || credentials.hasCapability('CAP_FOWNER');
}

/** The permission bits without those that would let the file run as its owner or group. */
function unprivileged(mode: number): number {
  const bits = mode & ModeBit.groupExecute ? ModeBit.setUid | ModeBit.setGid : ModeBit.setUid;
  return mode & PERMISSION_BITS & ~bits;
}

/** A file whose content is changed stops being set-user-ID. */
export function dropPrivileges(inode: Inode, task: Task): void {
  const { mode } = inode.attributes;
  if (unprivileged(mode) === (mode & PERMISSION_BITS) || task.hasCapability('CAP_FSETID')) return;
  inode.setAttributes({ mode: unprivileged(mode) }, task.kernel.vfs.now());
}

function apply(dentry: Dentry, change: AttributeChange, now: Timespec, event: number = Change.IN_ATTRIB): void {
  dentry.inode.setAttributes(change, now);
  if (event) announce(dentry, event);
}

/** chmod(2) */
export function changeMode(dentry: Dentry, mode: number, task: Task): void {
  const { inode } = dentry;
  checkWritableMount(dentry);
  if (inode.type === FileType.link) fail(Errno.EOPNOTSUPP);
  if (!actsAsOwner(inode, task)) fail(Errno.EPERM);
  const keepsSetGid = task.credentials.inGroup(inode.attributes.gid) || task.hasCapability('CAP_FSETID');
  apply(dentry, { mode: mode & PERMISSION_BITS & ~(keepsSetGid ? 0 : ModeBit.setGid) }, task.kernel.vfs.now());
}

const UNCHANGED_ID = 0xffffffff;

/** chown(2) */
export function changeOwner(dentry: Dentry, newUid: number, newGid: number, task: Task): void {
  const { inode } = dentry;
  const old = inode.attributes;
  checkWritableMount(dentry);
  const uid = newUid === UNCHANGED_ID ? old.uid : newUid;
  const gid = newGid === UNCHANGED_ID ? old.gid : newGid;
  const isOwner = old.uid === task.credentials.fsuid;
  const mayKeepUid = newUid === UNCHANGED_ID || (isOwner && uid === old.uid);
  const mayTakeGid = newGid === UNCHANGED_ID || (isOwner && (gid === old.gid || task.credentials.inGroup(gid)));
  if (!(mayKeepUid && mayTakeGid) && !task.hasCapability('CAP_CHOWN')) fail(Errno.EPERM);
  const losesPrivileges = !inode.isDirectory && unprivileged(old.mode) !== (old.mode & PERMISSION_BITS);
  const change = { uid, gid, ...(losesPrivileges && { mode: unprivileged(old.mode) }) };
  const isNews = losesPrivileges || newUid !== UNCHANGED_ID || newGid !== UNCHANGED_ID;
  apply(dentry, change, task.kernel.vfs.now(), isNews ? Change.IN_ATTRIB : 0);
}

export type NewTime = Timespec | 'now' | 'unchanged';

/** utimensat(2) */
export function changeTimes(dentry: Dentry, accessed: NewTime, modified: NewTime, task: Task): void {
  const { inode } = dentry;
  checkWritableMount(dentry);
  if (!actsAsOwner(inode, task)) {
    if (accessed !== 'now' || modified !== 'now') fail(Errno.EPERM);
    checkAccess(inode, task, May.write);
  }
  const now = task.kernel.vfs.now();
  apply(
    dentry,
    {
      ...(accessed !== 'unchanged' && { accessed: accessed === 'now' ? now : accessed }),
      ...(modified !== 'unchanged' && { modified: modified === 'now' ? now : modified }),
    },
    now,
    modified === 'unchanged' ? Change.IN_ACCESS : accessed === 'unchanged' ? Change.IN_MODIFY : Change.IN_ATTRIB,
  );
}
