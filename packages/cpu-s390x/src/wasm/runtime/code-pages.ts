import { type Frame, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { Area, Slot } from './layout.js';

/** A frame of code at one guest address. Every process that maps it there shares its counts and compiled code. */
export class CodePage {
  /** How often the frame was written after its code had turned hot; infinite once the page is gone. */
  version = 0;
  /** How many times its code turned hot since then. */
  requests = 0;
  /** The compiled regions that rely on it, by number. */
  readonly regions = new Set<number>();
  /** For each block that was reported to the JIT, the counts that were taken out of its slot. */
  readonly earlierCounts = new Map<number, number>();
  /** For blocks that were not worth compiling, the count at which they may be. */
  readonly promisingCounts = new Map<number, number>();
  /** Where each indirect jump on this page was seen to go. */
  readonly jumpTargets = new Map<number, Set<number>>();

  constructor(
    readonly address: number,
    readonly frame: Frame,
    /** The host address of its slots. */
    readonly slots: number,
  ) {}

  get isGone(): boolean {
    return this.version === Number.POSITIVE_INFINITY;
  }

  slotOf(address: number): number {
    return this.slots + (address - this.address) * 2;
  }
}

export const pageStart = (address: number): number => address - (address & (PAGE_SIZE - 1));

/** All the pages that code has run from. */
export class CodePages {
  private readonly byFrame = new Map<Frame, CodePage[]>();
  private freeTables: number[] = [];
  private nextTable: number = Area.slotTables;

  constructor(private readonly physical: PhysicalMemory) {}

  get isFull(): boolean {
    return this.freeTables.length === 0 && this.nextTable + Slot.tableSize > this.physical.cpuAreaEnd;
  }

  find(address: number, frame: Frame): CodePage | undefined {
    return this.on(frame).find((page) => page.address === pageStart(address));
  }

  on(frame: Frame): readonly CodePage[] {
    return this.byFrame.get(frame) ?? [];
  }

  /** There must be room: see {@link isFull}. */
  add(address: number, frame: Frame): CodePage {
    const used = this.freeTables.pop();
    // A new table is zero already, and touching it would only cost page faults.
    if (used) this.physical.bytes.fill(0, used, used + Slot.tableSize);
    const page = new CodePage(pageStart(address), frame, used ?? this.newTable());
    this.byFrame.set(frame, [...this.on(frame), page]);
    this.physical.watchFree(frame);
    return page;
  }

  remove(frame: Frame): void {
    for (const page of this.on(frame)) {
      page.version = Number.POSITIVE_INFINITY;
      this.freeTables.push(page.slots);
    }
    this.byFrame.delete(frame);
  }

  clear(): void {
    for (const frame of [...this.byFrame.keys()]) this.remove(frame);
  }

  private newTable(): number {
    this.nextTable += Slot.tableSize;
    return this.nextTable - Slot.tableSize;
  }
}
