import { type Frame, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { Area, Slot } from './layout.js';

/** A frame of code at one guest address. Every process that maps it there shares its counts and compiled code. */
export class CodePage {
  /** How often compiled code was dropped because the frame was written. */
  rewrites = 0;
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
    const page = new CodePage(pageStart(address), frame, this.freeTables.pop() ?? this.newTable());
    this.clearSlots(page);
    this.byFrame.set(frame, [...this.on(frame), page]);
    this.physical.watchFree(frame);
    return page;
  }

  clearSlots({ slots }: CodePage): void {
    this.physical.bytes.fill(0, slots, slots + Slot.tableSize);
  }

  remove(frame: Frame): void {
    for (const { slots } of this.on(frame)) this.freeTables.push(slots);
    this.byFrame.delete(frame);
  }

  clear(): void {
    this.byFrame.clear();
    this.freeTables = [];
    this.nextTable = Area.slotTables;
  }

  private newTable(): number {
    this.nextTable += Slot.tableSize;
    return this.nextTable - Slot.tableSize;
  }
}
