import { type AddressSpace, type Frame, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { Area, CODE_TAG, TlbEntry } from './layout.js';
import { DATA_TLBS, type DataAccess } from './tlb-code.js';

const TABLES = [Area.readTlb, Area.writeTlb, Area.codeTlb];
const TWO_TO_32 = 2 ** 32;
/** A miss fills all that it can of this many pages. */
const GROUP = 16;
/** A space with more entries than this starts afresh after another has run. */
const MOST_SAVED = 8192;
const SAVED_WORDS = 5;
/** In the last entries of a table, zero would match the last pages of the address space. This matches none. */
const TOP_ENTRIES = 4;
const NO_MATCH = 2 ** 29;

/** The entries of an address space that is not running. */
export interface SavedEntries {
  readonly words: Int32Array;
  readonly generation: number;
}

const offsetOf = (page: number): number => (page % TlbEntry.count) * TlbEntry.size;
const emptyValue = (entry: number): number =>
  (entry / TlbEntry.size) % TlbEntry.count >= TlbEntry.count - TOP_ENTRIES ? NO_MATCH : 0;

/** Fills and empties the TLBs of the running address space. */
export class Tlb {
  misses = 0;
  private filled: number[] = [];
  /** Which entries are in `filled`. */
  private readonly isListed = new Uint8Array(TABLES.length * TlbEntry.count);
  private generation = 0;

  constructor(private readonly physical: PhysicalMemory) {
    for (const table of TABLES) {
      for (let page = TlbEntry.count - TOP_ENTRIES; page < TlbEntry.count; page++) this.empty(table + offsetOf(page));
    }
  }

  /** Enters the pages around `address` that need no work, except those that `isBarred`. */
  fillData(space: AddressSpace, address: number, access: DataAccess, isBarred?: (page: number) => boolean): void {
    const { physical } = this;
    const first = Math.floor(address / (GROUP * PAGE_SIZE)) * GROUP;
    let following = NO_FRAME;
    for (let page = first + GROUP; page >= Math.max(first - 1, 0); page--) {
      let frame = isBarred?.(page) ? NO_FRAME : space.peek(page * PAGE_SIZE, access);
      if (frame !== NO_FRAME && access === 'write') {
        if (physical.isWriteWatched(frame)) frame = NO_FRAME;
        else physical.willWriteDirectly(frame);
      }
      if (frame !== NO_FRAME && page < first + GROUP) {
        const pages = following === frame - 1 ? 2 : 1;
        this.set(DATA_TLBS[access] + offsetOf(page), (page + pages) * PAGE_SIZE, (page + frame + 1) * PAGE_SIZE, 0);
      }
      following = frame;
    }
  }

  /** Whether a data TLB has an entry for the page of `address`. */
  holds(address: number, access: DataAccess): boolean {
    const room = this.guestAt(DATA_TLBS[access] + offsetOf(Math.floor(address / PAGE_SIZE))) - address;
    return room > 0 && room <= 2 * PAGE_SIZE;
  }

  holdsCode(pageAddress: number): boolean {
    return this.guestAt(Area.codeTlb + offsetOf(pageAddress / PAGE_SIZE)) === pageAddress + CODE_TAG;
  }

  fillCode(address: number, frame: Frame, slots: number): void {
    const page = Math.floor(address / PAGE_SIZE);
    this.set(Area.codeTlb + offsetOf(page), page * PAGE_SIZE + CODE_TAG, (frame + 1) * PAGE_SIZE, slots);
  }

  invalidate(address: number, length: number): void {
    // The entry of the page before may cover the first one.
    const first = Math.max(Math.floor(address / PAGE_SIZE) - 1, 0);
    const end = Math.ceil((address + length) / PAGE_SIZE);
    if ((end - first) * TABLES.length > this.filled.length) {
      for (const entry of this.filled) {
        const page = Math.floor(this.guestAt(entry) / PAGE_SIZE);
        if (page >= first && page <= end + 1) this.empty(entry);
      }
      return;
    }
    for (const table of TABLES) {
      for (let page = first; page < end; page++) {
        const entry = table + offsetOf(page);
        if (this.isListed[listIndex(entry)]) this.empty(entry);
      }
    }
  }

  /** Empties the TLBs of every address space, or only one of the running space's. */
  flush(table?: number): void {
    this.generation++;
    for (const entry of this.filled) {
      if (table === undefined || (entry >= table && entry < table + TlbEntry.count * TlbEntry.size)) this.empty(entry);
    }
  }

  /** Empties the TLBs for another address space. */
  save(): SavedEntries | undefined {
    const { view } = this.physical;
    const words = this.filled.length > MOST_SAVED ? undefined : new Int32Array(this.filled.length * SAVED_WORDS);
    let count = 0;
    for (const entry of this.filled) {
      if (words && this.guestAt(entry) !== emptyValue(entry)) {
        words[count++] = entry;
        for (let offset = 0; offset < TlbEntry.size; offset += 4) words[count++] = view.getInt32(entry + offset, true);
      }
      this.empty(entry);
      this.isListed[listIndex(entry)] = 0;
    }
    this.filled = [];
    return words && { words: words.subarray(0, count), generation: this.generation };
  }

  restore({ words, generation }: SavedEntries): void {
    if (generation !== this.generation) return;
    const { view } = this.physical;
    for (let count = 0; count < words.length; ) {
      const entry = words[count++];
      for (let offset = 0; offset < TlbEntry.size; offset += 4) view.setInt32(entry + offset, words[count++], true);
      this.list(entry);
    }
  }

  private guestAt(entry: number): number {
    const { view } = this.physical;
    return view.getUint32(entry + TlbEntry.guest + 4, true) * TWO_TO_32 + view.getUint32(entry + TlbEntry.guest, true);
  }

  private set(entry: number, guest: number, host: number, slots: number): void {
    const { view } = this.physical;
    view.setUint32(entry + TlbEntry.guest, guest, true);
    view.setUint32(entry + TlbEntry.guest + 4, guest / TWO_TO_32, true);
    view.setUint32(entry + TlbEntry.host, host, true);
    view.setUint32(entry + TlbEntry.slots, slots, true);
    this.list(entry);
  }

  private list(entry: number): void {
    if (this.isListed[listIndex(entry)]) return;
    this.isListed[listIndex(entry)] = 1;
    this.filled.push(entry);
  }

  private empty(entry: number): void {
    const { view } = this.physical;
    view.setUint32(entry + TlbEntry.guest, emptyValue(entry), true);
    view.setUint32(entry + TlbEntry.guest + 4, 0, true);
  }
}

function listIndex(entry: number): number {
  return (entry - Area.readTlb) / TlbEntry.size;
}
