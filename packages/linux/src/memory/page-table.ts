import { type Frame, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { copiesOf } from './frame-runs.js';
import type { KernelMemory, MemoryCharge } from './kernel-memory.js';

/** 0 if the page is absent. Else its frame if the space owns the page, or minus its frame if it only borrows it. */
export type Entry = number;

export const isOwned = (entry: Entry): boolean => entry > 0;
export const frameOf = (entry: Entry): Frame => Math.abs(entry);
export const borrowed = (frame: Frame): Entry => -frame;

const LEAF_PAGES = 256;
/** With the typed array's own overhead. */
const LEAF_BYTES = LEAF_PAGES * Int32Array.BYTES_PER_ELEMENT + 256;

const leafNumber = (page: number): number => Math.floor(page / LEAF_PAGES);

interface Leaf {
  readonly firstPage: number;
  readonly entries: Int32Array;
  residentPages: number;
}

/** Told about pages whose earlier translation is no longer right. */
export type Invalidate = (address: number, length: number, isOnlyForStores: boolean) => void;

/**
 * The resident pages of an address space, by page number. Each entry holds a reference to its frame.
 * A CPU may pay a system call of the host for each invalidation, so no method makes more than one.
 */
export class PageTable {
  residentPages = 0;
  peakResidentPages = 0;
  private readonly leaves = new Map<number, Leaf>();
  private recent: Leaf | undefined;
  private readonly charge: MemoryCharge;

  constructor(
    private readonly physical: PhysicalMemory,
    kernelMemory: KernelMemory,
    private readonly invalidate: Invalidate,
  ) {
    this.charge = kernelMemory.charge(0);
  }

  get(page: number): Entry {
    const leaf = this.leafOf(page);
    return leaf ? leaf.entries[page - leaf.firstPage] : NO_FRAME;
  }

  /** Whether at most `count` pages are owned. */
  ownsAtMost(count: number): boolean {
    let left = count;
    for (const { entries } of this.leaves.values()) {
      for (let index = 0; index < LEAF_PAGES; index++) if (entries[index] > 0 && --left < 0) return false;
    }
    return true;
  }

  hasRoomFor(page: number): boolean {
    return this.leafOf(page) !== undefined;
  }

  /** Makes sure that {@link set} cannot fail for the pages of this one's aligned mebibyte. Fails with ENOMEM. */
  makeRoomFor(page: number): void {
    if (!this.leafOf(page)) this.addLeaf(page);
  }

  /** Takes over one reference to the entry's frame. */
  set(page: number, entry: Entry): void {
    if (this.exchange(page, entry)) this.invalidatePages(page, page + 1);
  }

  /** Like {@link set}, for the pages from `first` on. */
  setRun(first: number, entries: readonly Entry[]): void {
    let replacesAny = false;
    for (let step = 0; step < entries.length; step++)
      if (this.exchange(first + step, entries[step])) replacesAny = true;
    if (replacesAny) this.invalidatePages(first, first + entries.length);
  }

  /** Drops the pages from `first` up to `end`, or only those that `select` picks. */
  clear(first: number, end: number, select?: (entry: Entry) => boolean): void {
    const leaves = this.leavesWithin(first, end);
    this.visit(leaves, first, end, (entry, page, leaf) => {
      if (select && !select(entry)) return false;
      this.vacate(leaf, page);
      this.physical.release(frameOf(entry));
      return true;
    });
    for (const leaf of leaves) if (leaf.residentPages === 0) this.removeLeaf(leaf);
  }

  /** Takes back the translations of the resident pages in a range. */
  invalidateResident(first: number, end: number, isOnlyForStores: boolean): void {
    this.visit(this.leavesWithin(first, end), first, end, () => true, isOnlyForStores);
  }

  /**
   * Gives `child` the owned pages of a range that it lacks. Both must then copy a page before they write to it.
   * @param mayWrite Whether the CPU can have been let store to the range.
   */
  shareWith(child: PageTable, first: number, end: number, mayWrite: boolean): void {
    const share = (entry: Entry, page: number): boolean => {
      if (!isOwned(entry) || child.get(page) !== NO_FRAME) return false;
      child.exchange(page, entry);
      this.physical.retain(entry);
      // A frame that was shared already has no translation for stores.
      return mayWrite && this.physical.references(entry) === 2;
    };
    this.visit(this.leavesWithin(first, end), first, end, share, true);
  }

  /** Gives `child` copies of the owned pages of a range, as far as there are runs of frames for them. */
  copyTo(child: PageTable, first: number, end: number): void {
    for (const { firstPage, entries } of this.leavesWithin(first, end)) {
      const endIndex = Math.min(end - firstPage, LEAF_PAGES);
      for (let index = Math.max(first - firstPage, 0); index < endIndex; index++) {
        if (!isOwned(entries[index])) continue;
        const run = [entries[index]];
        while (run.length < this.physical.longestRun && index + 1 < endIndex && isOwned(entries[index + 1]))
          run.push(entries[++index]);
        child.makeRoomFor(firstPage);
        child.setRun(firstPage + index + 1 - run.length, copiesOf(this.physical, run));
      }
    }
  }

  /** Moves `count` pages to a vacant range. If it fails with ENOMEM, none has moved. */
  move(first: number, count: number, target: number): void {
    const leaves = this.leavesWithin(first, first + count);
    this.visit(leaves, first, first + count, (_entry, page) => {
      this.makeRoomFor(page - first + target);
      return false;
    });
    this.visit(leaves, first, first + count, (entry, page, leaf) => {
      this.vacate(leaf, page);
      this.exchange(page - first + target, entry);
      return true;
    });
  }

  countResident(first: number, end: number, select: (entry: Entry) => boolean): number {
    let count = 0;
    this.visit(this.leavesWithin(first, end), first, end, (entry) => {
      if (select(entry)) count++;
      return false;
    });
    return count;
  }

  /** @returns Whether the page had a frame before, whose translation the caller must take back. */
  private exchange(page: number, entry: Entry): boolean {
    const leaf = this.leafOf(page) ?? this.addLeaf(page);
    const old = leaf.entries[page - leaf.firstPage];
    leaf.entries[page - leaf.firstPage] = entry;
    if (old !== NO_FRAME) {
      this.physical.release(frameOf(old));
      return true;
    }
    leaf.residentPages++;
    if (++this.residentPages > this.peakResidentPages) this.peakResidentPages = this.residentPages;
    return false;
  }

  private vacate(leaf: Leaf, page: number): void {
    leaf.entries[page - leaf.firstPage] = NO_FRAME;
    leaf.residentPages--;
    this.residentPages--;
  }

  private invalidatePages(first: number, end: number, isOnlyForStores = false): void {
    this.invalidate(first * PAGE_SIZE, (end - first) * PAGE_SIZE, isOnlyForStores);
  }

  /** Calls `change` for each resident page of a range, and invalidates around those for which it answers true. */
  private visit(
    leaves: readonly Leaf[],
    first: number,
    end: number,
    change: (entry: Entry, page: number, leaf: Leaf) => boolean,
    isOnlyForStores = false,
  ): void {
    let lowest = end;
    let highest = -1;
    try {
      for (const leaf of leaves) {
        const { entries, firstPage } = leaf;
        const endIndex = Math.min(end - firstPage, LEAF_PAGES);
        let unseen = leaf.residentPages;
        for (let index = Math.max(first - firstPage, 0); index < endIndex && unseen > 0; index++) {
          if (entries[index] === NO_FRAME) continue;
          unseen--;
          const page = firstPage + index;
          if (!change(entries[index], page, leaf)) continue;
          if (page < lowest) lowest = page;
          if (page > highest) highest = page;
        }
      }
    } finally {
      if (highest >= 0) this.invalidatePages(lowest, highest + 1, isOnlyForStores);
    }
  }

  private leafOf(page: number): Leaf | undefined {
    const { recent } = this;
    if (recent && page >= recent.firstPage && page - recent.firstPage < LEAF_PAGES) return recent;
    const leaf = this.leaves.get(leafNumber(page));
    if (leaf) this.recent = leaf;
    return leaf;
  }

  private addLeaf(page: number): Leaf {
    this.charge.resize((this.leaves.size + 1) * LEAF_BYTES);
    const leaf = { firstPage: leafNumber(page) * LEAF_PAGES, entries: new Int32Array(LEAF_PAGES), residentPages: 0 };
    this.leaves.set(leafNumber(page), leaf);
    return leaf;
  }

  private removeLeaf(leaf: Leaf): void {
    this.leaves.delete(leafNumber(leaf.firstPage));
    this.recent = undefined;
    this.charge.resize(this.leaves.size * LEAF_BYTES);
  }

  /** Walks the range or the table, whichever is smaller, so that a huge reservation costs nothing. */
  private leavesWithin(first: number, end: number): Leaf[] {
    const lowest = leafNumber(first);
    const count = Math.ceil(end / LEAF_PAGES) - lowest;
    if (count > this.leaves.size) {
      return [...this.leaves.values()].filter(({ firstPage }) => firstPage + LEAF_PAGES > first && firstPage < end);
    }
    const found: Leaf[] = [];
    for (let number = lowest; number < lowest + count; number++) {
      const leaf = this.leaves.get(number);
      if (leaf) found.push(leaf);
    }
    return found;
  }
}
