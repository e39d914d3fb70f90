import { type Frame, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { Arena } from '../arena/arena.js';
import { Area, Control, LinkLog, SLOT_TABLE_SIZE } from '../layout.js';
import { FAULT_WORDS, overlaps, RegionHeader } from '../region.js';
import { CodePage } from './code-page.js';

const MOST_CODE_BYTES = 128 * 2 ** 20;
const TWO_TO_32 = 2 ** 32;
const NO_PAGES: readonly CodePage[] = [];

/** An instruction of compiled code that faulted. */
export interface FaultSite {
  readonly page: CodePage;
  /** The arguments of the routine `bail`. */
  readonly place: number;
  readonly recipe: number;
}

/** All the pages that code has run from, their regions, and the links between those. */
export class CodeStore {
  private readonly byFrame = new Map<Frame, CodePage[]>();
  private byTable: (CodePage | undefined)[] = [];
  private freeTables: number[] = [];
  /** The start of each region in rising order, and its page. */
  private starts: number[] = [];
  private owners: CodePage[] = [];

  constructor(
    private readonly arena: Arena,
    private readonly physical: PhysicalMemory,
    /** Told when a page first jumps straight to another. */
    private readonly linked: (from: CodePage) => void,
  ) {}

  get isFull(): boolean {
    const hasTable =
      this.freeTables.length > 0 || Area.slotTables + (this.byTable.length + 1) * SLOT_TABLE_SIZE <= Area.code;
    return !hasTable || this.arena.addedBytes > MOST_CODE_BYTES;
  }

  on(frame: Frame): readonly CodePage[] {
    return this.byFrame.get(frame) ?? NO_PAGES;
  }

  find(address: number, frame: Frame): CodePage | undefined {
    const pages = this.on(frame);
    for (let index = 0; index < pages.length; index++) if (pages[index].address === address) return pages[index];
    return undefined;
  }

  all(): CodePage[] {
    return [...this.byFrame.values()].flat();
  }

  add(address: number, frame: Frame): CodePage {
    const used = this.freeTables.pop();
    const number = used ?? this.byTable.length;
    const table = Area.slotTables + number * SLOT_TABLE_SIZE;
    const page = new CodePage(address, frame, table, this.arena.words(table, PAGE_SIZE / 2));
    // A new table is zero already, and touching it would only cost page faults.
    if (used !== undefined) page.slots.fill(0);
    this.byTable[number] = page;
    this.byFrame.set(frame, [...this.on(frame), page]);
    this.physical.watchFree(frame);
    return page;
  }

  /** Installs one or more regions that lie end to end. */
  install(page: CodePage, regions: Uint8Array): void {
    const first = this.arena.addCode(regions);
    const view = this.arena.dataView(first, regions.length);
    const words = new Int32Array(view.buffer, view.byteOffset, regions.length / 4);
    const { slots, address } = page;
    for (let header = 0; header < words.length; header += words[header + RegionHeader.size] / 4) {
      const code = header * 4 + words[header + RegionHeader.code];
      let index = header + RegionHeader.length;
      for (const end = header + words[header + RegionHeader.entries]; index < end; index += 2) {
        slots[words[index] >> 1] = -(first + code + words[index + 1]);
      }
      for (const end = header + words[header + RegionHeader.relocations]; index < end; index++) {
        const at = code + words[index];
        const value = address + view.getInt32(at + 4, true) * TWO_TO_32 + view.getUint32(at, true);
        view.setInt32(at, value, true);
        view.setInt32(at + 4, Math.floor(value / TWO_TO_32), true);
      }
      page.regions.push(first + header * 4);
      this.starts.push(first + header * 4);
      this.owners.push(page);
    }
  }

  /** For each of the page's regions, the ranges of it that the region was made from. */
  rangesOf({ regions }: CodePage): Int32Array[] {
    return regions.map((region) => {
      const words = this.tablesOf(region);
      return words.subarray(words[RegionHeader.faults]);
    });
  }

  covers(page: CodePage, offset: number, length: number): boolean {
    return this.rangesOf(page).some((ranges) => overlaps(ranges, offset, length));
  }

  /** Undefined if the offset in the arena is in no region. */
  faultSiteAt(offset: number): FaultSite | undefined {
    const number = this.regionAt(offset);
    if (number < 0) return undefined;
    const region = this.starts[number];
    const words = this.tablesOf(region);
    if (offset >= region + words[RegionHeader.size]) return undefined;
    const code = region + words[RegionHeader.code];
    let index = words[RegionHeader.faults] - FAULT_WORDS;
    while (index >= words[RegionHeader.relocations] && code + words[index] > offset) index -= FAULT_WORDS;
    if (index < words[RegionHeader.relocations]) throw new Error('compiled code faulted where it reaches no storage');
    return { page: this.owners[number], place: words[index + 1], recipe: words[index + 2] };
  }

  /** Takes in the jumps that generated code has patched. Call it before looking at any page's links. */
  learnLinks(): void {
    const { arena } = this;
    const length = arena.word(Control.linkLogLength);
    if (length === 0) return;
    const log = arena.words(Area.linkLog, length / 4);
    arena.setWord(Control.linkLogLength, 0);
    for (let index = 0; index < log.length; index += LinkLog.entrySize / 4) {
      const from = this.owners[this.regionAt(log[index])];
      const to = this.byTable[(log[index + 2] - Area.slotTables) / SLOT_TABLE_SIZE] as CodePage;
      if (from === to) continue;
      const jumps = from.links.get(to);
      if (jumps) {
        jumps.push(log[index], log[index + 1]);
      } else {
        from.links.set(to, [log[index], log[index + 1]]);
        to.linkedFrom.add(from);
        this.linked(from);
      }
    }
  }

  unlink(from: CodePage, to: CodePage): void {
    const jumps = from.links.get(to) ?? [];
    for (let index = 0; index < jumps.length; index += 2)
      this.arena.dataView(jumps[index] - 4, 4).setInt32(0, jumps[index + 1], true);
    from.links.delete(to);
    to.linkedFrom.delete(from);
  }

  /** Their memory is used again only after {@link clear}. */
  dropRegions(page: CodePage): void {
    this.unlinkAll(page);
    const { slots, entryCounts } = page;
    for (let index = 0; page.regions.length > 0 && index < slots.length; index++) {
      if (slots[index] < 0) slots[index] = entryCounts.get(index * 2) ?? 0;
    }
    page.regions = [];
  }

  remove(frame: Frame): void {
    for (const page of this.on(frame)) {
      this.unlinkAll(page);
      page.isGone = true;
      this.freeTables.push((page.table - Area.slotTables) / SLOT_TABLE_SIZE);
    }
    this.byFrame.delete(frame);
  }

  clear(): void {
    this.arena.setWord(Control.linkLogLength, 0);
    for (const page of this.all()) page.isGone = true;
    this.byFrame.clear();
    this.freeTables = [...this.byTable.keys()];
    this.starts = [];
    this.owners = [];
    this.arena.dropAddedCode();
  }

  private unlinkAll(page: CodePage): void {
    this.learnLinks();
    for (const from of page.linkedFrom) this.unlink(from, page);
    for (const to of page.links.keys()) to.linkedFrom.delete(page);
    page.links.clear();
  }

  private tablesOf(region: number): Int32Array {
    return this.arena.words(region, this.arena.words(region, RegionHeader.length)[RegionHeader.ranges]);
  }

  private regionAt(offset: number): number {
    const { starts } = this;
    let low = 0;
    for (let high = starts.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (starts[middle] > offset) high = middle;
      else low = middle + 1;
    }
    return low - 1;
  }
}
