import { Emitter, Errno, fail } from '@emu390/core';
import { succeeds } from '../failures.js';
import type { KernelMemory, MemoryCharge } from '../memory/kernel-memory.js';
import type { Inode } from './inode.js';
import { type LockRange, LockTree } from './lock-tree.js';

export const LockType = { F_RDLCK: 0, F_WRLCK: 1, F_UNLCK: 2 } as const;

/** It reaches past any end of the file. */
export const WHOLE_FILE: LockRange = { start: 0n, end: 2n ** 63n };

/** About what a lock takes on the host's heap. */
const LOCK_BYTES = 384;

export interface TypedRange extends LockRange {
  readonly type: number;
}

export interface Lock extends TypedRange {
  /** A descriptor table for a POSIX lock; an open file for the other kinds. */
  readonly owner: object;
  /** What F_GETLK reports. */
  readonly pid: number;
}

interface HeldLock extends Lock {
  readonly serial: number;
}

/** Those of fcntl(2) and those of flock(2), which do not see each other. */
export type LockFamily = 'records' | 'whole';

/** One family of locks on a file that others outside the machine can lock too. To them the machine is one owner. */
export interface OutsideLocks {
  /** The open file lives on outside when the guest has closed it, and so do its locks. */
  readonly outlastsClosing: boolean;
  conflictWith(wanted: TypedRange): TypedRange | undefined;
  /** @returns False if someone outside is in the way. */
  take(wanted: TypedRange): boolean;
  release(range: LockRange): void;
  /** The machine has no lock left. */
  releaseAll(): void;
}

/** One family of locks on one file. Those of one owner never overlap. */
export class LockSet {
  readonly changed = new Emitter();
  readonly outside: OutsideLocks | undefined;
  private readonly shared = new LockTree<HeldLock>();
  private readonly exclusive = new LockTree<HeldLock>();
  private readonly byOwner = new Map<object, LockTree<HeldLock>>();
  private readonly charge: MemoryCharge;
  private count = 0;
  private nextSerial = 0;

  constructor(inode: Inode, family: LockFamily, memory: KernelMemory) {
    this.outside = inode.outsideLocks(family, () => this.shared.within(WHOLE_FILE));
    this.charge = memory.charge(0);
  }

  /** The lowest lock of another owner in this machine that stands in the way. */
  conflictWith(wanted: Lock): Lock | undefined {
    if (wanted.type === LockType.F_UNLCK) return undefined;
    const isAnothers = ({ owner }: Lock): boolean => owner !== wanted.owner;
    const writer = this.exclusive.find(wanted, isAnothers);
    const reader = wanted.type === LockType.F_WRLCK ? this.shared.find(wanted, isAnothers) : undefined;
    return reader && (!writer || reader.start < writer.start) ? reader : writer;
  }

  /** Replaces the owner's locks in the range, unless another's are in the way. Fails with ENOLCK. */
  tryToApply(wanted: Lock): boolean {
    if (this.conflictWith(wanted)) return false;
    const unlocks = wanted.type === LockType.F_UNLCK;
    const touched = this.byOwner.get(wanted.owner)?.within({ start: wanted.start - 1n, end: wanted.end + 1n }) ?? [];
    const fresh = replacementsOf(touched, wanted);
    const mostAtOnce = this.count + Math.max(fresh.length - touched.length, 0);
    if (!succeeds(() => this.charge.resize(mostAtOnce * LOCK_BYTES))) fail(Errno.ENOLCK);
    try {
      if (!unlocks && this.outside?.take(wanted) === false) return false;
      this.exchange(touched, fresh);
    } finally {
      this.charge.resize(this.count * LOCK_BYTES);
    }
    if (unlocks) this.releaseOutside(touched.map((held) => overlapOf(held, wanted)));
    return true;
  }

  /** The owner has closed the file. */
  releaseAll(owner: object): void {
    const held = this.byOwner.get(owner)?.within(WHOLE_FILE);
    if (!held) return;
    this.exchange(held, []);
    this.charge.resize(this.count * LOCK_BYTES);
    if (!this.outside?.outlastsClosing) this.releaseOutside(held);
  }

  private exchange(old: readonly HeldLock[], fresh: readonly Lock[]): void {
    const { byOwner } = this;
    const owner = (old[0] ?? fresh[0])?.owner;
    if (!owner) return;
    const own = byOwner.get(owner) ?? new LockTree<HeldLock>();
    for (const lock of old) {
      own.delete(lock);
      this.treeOf(lock).delete(lock);
    }
    for (const { type, start, end, pid } of fresh) {
      const lock = { owner, type, start, end, pid, serial: this.nextSerial++ };
      own.add(lock);
      this.treeOf(lock).add(lock);
    }
    if (own.isEmpty) byOwner.delete(owner);
    else byOwner.set(owner, own);
    this.count += fresh.length - old.length;
    this.changed.emit();
  }

  private treeOf({ type }: Lock): LockTree<HeldLock> {
    return type === LockType.F_RDLCK ? this.shared : this.exclusive;
  }

  /** What other owners in the machine still share stays locked. */
  private releaseOutside(ranges: readonly LockRange[]): void {
    const { outside } = this;
    if (this.count === 0) outside?.releaseAll();
    if (this.count === 0 || !outside) return;
    for (let { start, end } of ranges) {
      while (start < end) {
        const kept = this.shared.find({ start, end });
        if (!kept || kept.start > start) outside.release({ start, end: kept?.start ?? end });
        start = kept?.end ?? end;
      }
    }
  }
}

function overlapOf({ start, end }: LockRange, other: LockRange): LockRange {
  if (other.start > start) start = other.start;
  if (other.end < end) end = other.end;
  return { start, end };
}

/** What becomes of an owner's locks that overlap or border on a new one. */
function replacementsOf(touched: readonly Lock[], wanted: Lock): Lock[] {
  const { owner, pid, type } = wanted;
  let { start, end } = wanted;
  const kept: Lock[] = [];
  for (const held of touched) {
    if (held.type === type) {
      if (held.start < start) start = held.start;
      if (held.end > end) end = held.end;
    } else {
      if (held.start < wanted.start) kept.push({ ...held, end: wanted.start });
      if (held.end > wanted.end) kept.push({ ...held, start: wanted.end });
    }
  }
  if (type !== LockType.F_UNLCK) kept.push({ owner, pid, type, start, end });
  return kept;
}

/** The advisory locks of an inode. */
export class FileLocks {
  readonly records: LockSet;
  readonly whole: LockSet;

  constructor(inode: Inode, memory: KernelMemory) {
    this.records = new LockSet(inode, 'records', memory);
    this.whole = new LockSet(inode, 'whole', memory);
  }

  releaseAll(owner: object): void {
    this.records.releaseAll(owner);
    this.whole.releaseAll(owner);
  }
}
