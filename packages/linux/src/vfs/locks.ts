import { Emitter } from '@emu390/core';

export const LockType = { F_RDLCK: 0, F_WRLCK: 1, F_UNLCK: 2 } as const;

export interface Lock {
  /** A descriptor table for a POSIX lock; an open file for the other kinds. */
  readonly owner: object;
  readonly type: number;
  readonly start: number;
  /** Exclusive. `Infinity` reaches past any end of the file. */
  readonly end: number;
  /** What F_GETLK reports. */
  readonly pid: number;
}

/** Locks on ranges of one file. Those of one owner never overlap. */
export class LockSet {
  readonly released = new Emitter();
  private locks: Lock[] = [];

  get count(): number {
    return this.locks.length;
  }

  /** Another owner's lock that stands in the way. */
  conflictWith({ owner, type, start, end }: Lock): Lock | undefined {
    if (type === LockType.F_UNLCK) return undefined;
    const isExclusive = type === LockType.F_WRLCK;
    return this.locks.find(
      (held) => held.owner !== owner && held.start < end && start < held.end && (isExclusive || held.type !== type),
    );
  }

  /** Replaces the owner's locks in the range. There must be no conflict. */
  apply(wanted: Lock): void {
    let { start, end } = wanted;
    const kept: Lock[] = [];
    for (const held of this.locks) {
      if (held.owner !== wanted.owner || held.end < wanted.start || held.start > wanted.end) {
        kept.push(held);
      } else if (held.type === wanted.type) {
        start = Math.min(start, held.start);
        end = Math.max(end, held.end);
      } else {
        if (held.start < wanted.start) kept.push({ ...held, end: wanted.start });
        if (held.end > wanted.end) kept.push({ ...held, start: wanted.end });
      }
    }
    if (wanted.type !== LockType.F_UNLCK) kept.push({ ...wanted, start, end });
    this.locks = kept.sort((one, other) => one.start - other.start);
    this.released.emit();
  }

  releaseAll(owner: object): void {
    if (!this.locks.some((held) => held.owner === owner)) return;
    this.locks = this.locks.filter((held) => held.owner !== owner);
    this.released.emit();
  }
}

/** The advisory locks of an inode. The two families do not see each other. */
export class FileLocks {
  /** fcntl(2) */
  readonly records = new LockSet();
  /** flock(2) */
  readonly whole = new LockSet();

  releaseAll(owner: object): void {
    this.records.releaseAll(owner);
    this.whole.releaseAll(owner);
  }
}
