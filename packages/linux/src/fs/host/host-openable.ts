import { type LockFamily, LockType, type OutsideLocks, type TypedRange } from '../../vfs/locks.js';
import { HostHandles } from './host-handles.js';
import { HostInode } from './host-inode.js';
import { HostLocks } from './host-locks.js';

/** A regular file or a directory of the host. Having handles, it can be locked there. */
export class HostOpenable extends HostInode {
  readonly handles: HostHandles = new HostHandles((access) =>
    this.isAtItsPath() ? this.storage.host.open(this.path, access) : undefined,
  );
  /** The host handed it over open. */
  isAdopted = false;

  override outsideLocks(family: LockFamily, sharedLocks: () => TypedRange[]): OutsideLocks {
    return new HostLocks(this, family, sharedLocks);
  }

  locking(type: number, reachesHost: boolean): void {
    if (reachesHost || type !== LockType.F_WRLCK) return;
    this.storage.kernel.noticeOnce(
      'locks on host files hold only inside this machine (to reach the host they need Linux and the package koffi); ' +
        'let no other process use the same files meanwhile',
    );
  }
}
