import { type Frame, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { KernelMemory, MemoryCharge } from './kernel-memory.js';

/** 0 if the page is absent. Else its frame if the space owns the page, or minus its frame if it only borrows it. */
export type Entry = number;

export const isOwned = (entry: Entry): boolean => entry > 0;
export const frameOf = (entry: Entry): Frame => Math.abs(entry);
export const borrowed = (frame: Frame): Entry => -frame;

const LEAF_PAGES = 256;
/** With the typed array's own overhead. */
const LEAF_BYTES = LEAF_PAGES * Int32Array.BYTES_PER_ELEMENT + 256;

function isEmpty(leaf: Int32Array = new Int32Array(0)): boolean {
  for (let index = 0; index < leaf.length; index++) if (leaf[index] !== NO_FRAME) return false;
  return true;
}

/** Told about pages whose earlier translation is no longer right. */
export type Invalidate = (address: number, length: number) => void;

/** The resident pages of an address space, by page number. Each entry holds a reference to its frame. */
export class PageTable {
  residentPages = 0;
  peakResidentPages = 0;
  private readonly leaves = new Map<number, Int32Array>();
  private readonly charge: MemoryCharge;

  constructor(
    private readonly physical: PhysicalMemory,
    kernelMemory: KernelMemory,
    private readonly invalidate: Invalidate,
  ) {
    this.charge = kernelMemory.charge(0);
  }

  get(page: number): Entry {
    const number = Math.floor(page / LEAF_PAGES);
    return this.leaves.get(number)?.[page - number * LEAF_PAGES] ?? NO_FRAME;
  }

  hasRoomFor(page: number): boolean {
    return this.leaves.has(Math.floor(page / LEAF_PAGES));
  }

  /** Makes sure that {@link set} cannot fail for this page or the others of its aligned run. Fails with ENOMEM. */
  makeRoomFor(page: number): Int32Array {
    const number = Math.floor(page / LEAF_PAGES);
    let leaf = this.leaves.get(number);
    if (!leaf) {
      this.charge.resize((this.leaves.size + 1) * LEAF_BYTES);
      leaf = new Int32Array(LEAF_PAGES);
      this.leaves.set(number, leaf);
    }
    return leaf;
  }

  /** Takes over one reference to the entry's frame. */
  set(page: number, entry: Entry): void {
    const leaf = this.makeRoomFor(page);
    const index = page % LEAF_PAGES;
    const old = leaf[index];
    leaf[index] = entry;
    if (old === NO_FRAME) {
      this.peakResidentPages = Math.max(this.peakResidentPages, ++this.residentPages);
    } else {
      this.invalidate(page * PAGE_SIZE, PAGE_SIZE);
      this.physical.release(frameOf(old));
    }
  }

  /** Drops the pages from `first` up to `end`, or only those that `select` picks. */
  clear(first: number, end: number, select: (entry: Entry) => boolean = () => true): void {
    this.visit(first, end, (leaf, index) => {
      if (!select(leaf[index])) return false;
      this.physical.release(frameOf(leaf[index]));
      leaf[index] = NO_FRAME;
      this.residentPages--;
      return true;
    });
    for (const number of this.leavesWithin(first, end)) {
      if (isEmpty(this.leaves.get(number))) this.leaves.delete(number);
    }
    this.charge.resize(this.leaves.size * LEAF_BYTES);
  }

  /** Takes back the translations of the resident pages in a range. */
  invalidateResident(first: number, end: number): void {
    this.visit(first, end, () => true);
  }

  /** Gives `child` the owned pages of a range. Both must then copy a page before they write to it. */
  shareWith(child: PageTable, first: number, end: number): void {
    this.visit(first, end, (leaf, index, page) => {
      if (!isOwned(leaf[index])) return false;
      child.set(page, leaf[index]);
      this.physical.retain(leaf[index]);
      return true;
    });
  }

  /** Moves `count` pages to a vacant range. If it fails with ENOMEM, none has moved. */
  move(first: number, count: number, target: number): void {
    this.visit(first, first + count, (_leaf, _index, page) => !this.makeRoomFor(page - first + target));
    this.visit(first, first + count, (leaf, index, page) => {
      this.residentPages--;
      this.set(page - first + target, leaf[index]);
      leaf[index] = NO_FRAME;
      return true;
    });
  }

  countResident(first: number, end: number, select: (entry: Entry) => boolean): number {
    let count = 0;
    this.visit(first, end, (leaf, index) => {
      if (select(leaf[index])) count++;
      return false;
    });
    return count;
  }

  /** Calls `change` for each resident page of a range, and invalidates around those for which it answers true. */
  private visit(first: number, end: number, change: (leaf: Int32Array, index: number, page: number) => boolean): void {
    for (const number of this.leavesWithin(first, end)) {
      const leaf = this.leaves.get(number) ?? new Int32Array(0);
      const base = number * LEAF_PAGES;
      const endIndex = Math.min(end - base, LEAF_PAGES);
      let lowest = -1;
      let highest = -1;
      for (let index = Math.max(first - base, 0); index < endIndex; index++) {
        if (leaf[index] === NO_FRAME || !change(leaf, index, base + index)) continue;
        if (lowest < 0) lowest = index;
        highest = index;
      }
      if (lowest >= 0) this.invalidate((base + lowest) * PAGE_SIZE, (highest - lowest + 1) * PAGE_SIZE);
    }
  }

  /** Walks the range or the table, whichever is smaller, so that a huge reservation costs nothing. */
  private leavesWithin(first: number, end: number): number[] {
    const lowest = Math.floor(first / LEAF_PAGES);
    const count = Math.ceil(end / LEAF_PAGES) - lowest;
    if (count > this.leaves.size) return [...this.leaves.keys()].filter((key) => key >= lowest && key < lowest + count);
    const numbers: number[] = [];
    for (let number = lowest; number < lowest + count; number++) if (this.leaves.has(number)) numbers.push(number);
    return numbers;
  }
}
