import { Errno, fail } from '@emu390/core';
import { orElse, succeeds } from '../../failures.js';
import type { LockRange } from '../../vfs/lock-tree.js';
import { type LockFamily, LockType, type OutsideLocks, type TypedRange, WHOLE_FILE } from '../../vfs/locks.js';
import type { HostHandle } from './host-files.js';
import { type HostHandles, READ, READ_WRITE, WRITE } from './host-handles.js';

interface LockedFile {
  readonly handles: HostHandles;
  /** The host handed it over open. */
  readonly isAdopted: boolean;
  isAtItsPath(): boolean;
  /** Called for each lock that is asked for. */
  locking(type: number, reachesHost: boolean): void;
}

/** Repeats one family of a file's locks on the host. One handle holds all that any guest process holds. */
export class HostLocks implements OutsideLocks {
  private holder: HostHandle | undefined;

  constructor(
    private readonly file: LockedFile,
    private readonly family: LockFamily,
    private readonly sharedLocks: () => TypedRange[],
  ) {}

  /** As in `(flock 9; ...) 9> file`. */
  get outlastsClosing(): boolean {
    return this.file.isAdopted && this.family === 'whole';
  }

  conflictWith(wanted: TypedRange): TypedRange | undefined {
    const ask = (handle: HostHandle): TypedRange | undefined => handle.control?.()?.findLock(wanted);
    return this.holder ? ask(this.holder) : this.file.handles.using(this.file.handles.any?.access ?? READ, ask);
  }

  take(wanted: TypedRange): boolean {
    const { holder } = this;
    if (holder && this.suits(holder, wanted.type)) return this.lock(holder, wanted);
    // Write locks cannot pass to another handle without a gap in which someone else could take them.
    if (holder?.access.write) fail(Errno.ENOLCK);
    // A directory that has been removed cannot be opened any more.
    if (!this.file.handles.any && !this.file.isAtItsPath()) return true;
    const handle = this.acquire(wanted.type);
    const moved = holder ? this.sharedLocks() : [];
    this.holder = handle;
    try {
      if (moved.length > 0 && !handle.access.read) fail(Errno.ENOLCK);
      for (const lock of moved) this.lock(handle, lock);
    } catch (error) {
      this.holder = holder;
      this.letGo(handle);
      throw error;
    }
    if (holder) this.letGo(holder);
    let isTaken = false;
    try {
      isTaken = this.lock(handle, wanted);
      return isTaken;
    } finally {
      if (!isTaken && !holder) this.releaseAll();
    }
  }

  release(range: LockRange): void {
    if (this.holder) this.unlock(this.holder, range);
  }

  releaseAll(): void {
    const { holder, file } = this;
    this.holder = undefined;
    if (holder) this.letGo(holder);
    // An earlier program may have taken it.
    else if (this.outlastsClosing && file.handles.any) this.unlock(file.handles.any, WHOLE_FILE);
  }

  private suits({ access }: HostHandle, type: number): boolean {
    return this.family === 'whole' || (type === LockType.F_WRLCK ? access.write : access.read);
  }

  /** One that can also read if it can write, so that it will do for every later lock. */
  private acquire(type: number): HostHandle {
    const { handles } = this.file;
    if (this.family === 'whole') return handles.acquire(handles.any?.access ?? READ);
    if (type === LockType.F_RDLCK) return handles.acquire(handles.find(READ_WRITE)?.access ?? READ);
    const both = orElse(undefined, () => handles.acquire(handles.find(READ_WRITE)?.access ?? READ_WRITE));
    return both ?? handles.acquire(handles.find(WRITE)?.access ?? WRITE);
  }

  private lock(handle: HostHandle, wanted: TypedRange): boolean {
    const control = handle.control?.();
    this.file.locking(wanted.type, control !== undefined);
    return !control || (this.family === 'whole' ? control.lockWhole(wanted.type) : control.lockRange(wanted));
  }

  private unlock(handle: HostHandle, { start, end }: LockRange): void {
    const control = handle.control?.();
    const type = LockType.F_UNLCK;
    // A close cannot fail, and the rest goes with the handle.
    succeeds(() => (this.family === 'whole' ? control?.lockWhole(type) : control?.lockRange({ type, start, end })));
  }

  private letGo(handle: HostHandle): void {
    this.unlock(handle, WHOLE_FILE);
    this.file.handles.release(handle);
  }
}
