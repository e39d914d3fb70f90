import { Errno, fail } from '@emu390/core';
import type { Task } from '../../process/task.js';

/** The task with this id, where 0 means the caller. Fails with ESRCH. */
export function findTask(caller: Task, tid: number): Task {
  return tid === 0 ? caller : (caller.kernel.tasks.task(tid) ?? fail(Errno.ESRCH));
}

/** Fails with EPERM unless `target` belongs to the caller's user, or the caller has `capability`. */
export function requireSameUser(caller: Task, target: Task, capability: string): void {
  const { euid } = caller.credentials;
  const isOwn = euid === target.credentials.uid || euid === target.credentials.euid;
  if (!isOwn) requireCapability(caller, capability);
}

export function requireCapability(caller: Task, capability: string): void {
  if (!caller.hasCapability(capability)) fail(Errno.EPERM);
}

/** Fails unless the caller may look into the target's memory. */
export function requireTraceable(caller: Task, target: Task, refusal: number = Errno.EPERM): void {
  if (caller.process === target.process || caller.hasCapability('CAP_SYS_PTRACE')) return;
  const { uid, euid, suid, gid, egid, sgid, permitted } = target.credentials;
  const own = caller.credentials;
  const isOwn = [uid, euid, suid].every((id) => id === own.uid) && [gid, egid, sgid].every((id) => id === own.gid);
  if (!isOwn || !target.settings.dumpable || permitted & ~own.permitted) fail(refusal);
}
