import { type Frame, isMemoryFault } from '@emu390/core';
import type { CodePage } from '../runtime/code-pages.js';
import { Area, Control, Slot } from '../runtime/layout.js';
import { Phase } from '../runtime/phases.js';
import type { SymbolLookup } from '../s390x-cpu.js';
import { Batch } from './batch.js';
import { CodeReader } from './code-reader.js';
import type { JitContext } from './context.js';
import { type HotBlock, Planner } from './planner.js';
import { type Region, Regions } from './regions.js';

/** Once this much WebAssembly has been made, all of it is dropped and what is still hot is compiled again. */
const MOST_CODE_BYTES = 24 * 2 ** 20;
const LARGEST_BATCH = 128;
const MOST_REPEATS = 8;
/** Room for the jump tables of one batch. */
const TABLE_RESERVE = 2 ** 20;
const MOST_JUMP_TARGETS = 1024;
const LONGEST_BACKOFF = 12;
/** The average count at which a region is worth compiling, as a share of the count at which a block is reported. */
const PRICE = 0.25;
const WARM_UP_FACTOR = 8;
const WARM_UP_BYTES = 200_000;

/** Compiling an instruction takes as long as about this many bails. */
const BAILS_PER_INSTRUCTION = 100;
const BAILS_PER_REGION = 500;
const BAIL_MILLISECONDS = 1e-4;
/** The shares of all time that a region's bails must take before it is extended, or stops guessing. */
const WORTH_EXTENDING = 0.001;
const WORTH_CAUTION = 0.005;

class OutOfTableSpace {}

/** Decides what is compiled, and when. */
export class Jit {
  readonly totals = { regions: 0, modules: 0, codeBytes: 0 };
  symbols: SymbolLookup | undefined;
  private readonly regions: Regions;
  /** A module is dear, so reported blocks wait until some have been reported again, and are compiled together. */
  private readonly waiting = new Map<number, HotBlock>();
  private repeats = 0;
  private codeBytes = 0;
  private nextTable: number = Area.jumpTables;

  constructor(private readonly context: JitContext) {
    this.regions = new Regions(context);
    context.physical.watchedFrameWritten.subscribe((frame) => this.rewrite(frame));
    context.physical.watchedFrameFreed.subscribe((frame) => {
      for (const page of context.codePages.on(frame)) this.regions.dropAllOn(page);
      context.codePages.remove(frame);
      this.forgetSeenJumps();
    });
  }

  get table(): WebAssembly.Table {
    return this.regions.table;
  }

  /** @returns Whether the dispatcher must look at the slot again. */
  compileHotCode(address: number): boolean {
    const { hotCount, physical, warmUp } = this.context;
    const reader = new CodeReader(this.context);
    const page = reader.pageAt(address);
    if (!page) return false;
    this.takeCount(page, address);
    const isBackingOff = ++page.requests < 2 ** Math.min(page.rewrites, LONGEST_BACKOFF);
    const isEarly = physical.view.getBigUint64(Control.interpretedInstructions, true) < warmUp;
    const isPostponed = reader.countAt(address) < (page.promisingCounts.get(address) ?? 0);
    if (hotCount === undefined || isBackingOff || isEarly || isPostponed) return false;
    if (this.waiting.has(address)) this.repeats++;
    this.waiting.set(address, { address, page });
    if (hotCount > 0 && this.repeats < MOST_REPEATS && this.waiting.size < LARGEST_BATCH) return false;
    const blocks = [...this.waiting.values()];
    this.waiting.clear();
    this.repeats = 0;
    const isDone = this.compile((planner) => {
      for (const block of blocks) planner.planFor(block);
    });
    return !isDone || reader.isCompiled(address);
  }

  /** Lets a region run in the current address space, or drops it if its code is not all there. */
  validate(number: number): void {
    const region = this.regions.get(number) as Region;
    const fits = region.pages.every((page) => this.isMapped(page));
    // Paging in may have freed one of its frames.
    if (this.regions.get(number) !== region) return;
    if (fits)
      this.context.spaces.admit(
        number,
        region.pages.map((page) => page.address),
      );
    else this.regions.drop(region);
  }

  /** A region has bailed so often that compiling it again may be cheaper. */
  reconsider(number: number): void {
    const region = this.regions.get(number);
    this.bePatientWith(number, region?.size ?? 0);
    if (!region) return;
    const now = performance.now();
    const share = (patienceFor(region.size) * BAIL_MILLISECONDS) / (now - region.since);
    region.since = now;
    if (share >= WORTH_EXTENDING) this.compile((planner) => planner.replan(region, share >= WORTH_CAUTION));
  }

  /** The last bail was for a real TLB miss, which compiling again would not cure. */
  excuseBail(): void {
    const { view } = this.context.physical;
    const region = view.getInt32(Control.bailingRegion, true) - 1;
    if (region < 0) return;
    const patience = Area.regionPatience + region * 4;
    view.setInt32(patience, view.getInt32(patience, true) + 1, true);
    view.setInt32(Control.bailingRegion, 0, true);
  }

  recordJump(from: number, to: number): void {
    if (this.context.hotCount === undefined) return;
    const page = new CodeReader(this.context).pageAt(from);
    const targets = page?.jumpTargets.get(from) ?? new Set<number>();
    if (targets.size < MOST_JUMP_TARGETS && Number.isSafeInteger(to)) page?.jumpTargets.set(from, targets.add(to));
  }

  /** Drops all compiled code and all counts. */
  flush(): void {
    const { codePages, tlb, spaces, leave } = this.context;
    this.regions.clear();
    this.waiting.clear();
    codePages.clear();
    tlb.flush();
    spaces.revokeAll();
    this.forgetSeenJumps();
    this.codeBytes = 0;
    this.nextTable = Area.jumpTables;
    leave();
  }

  /** Moves half of a slot's count aside, so that it is reported again later. */
  private takeCount(page: CodePage, address: number): void {
    const { view } = this.context.physical;
    const half = Math.max((this.context.hotCount ?? Slot.countMask >> 1) >> 1, 1);
    const slot = view.getInt32(page.slotOf(address), true);
    if ((slot & Slot.countMask) > half) view.setInt32(page.slotOf(address), slot - half, true);
    page.earlierCounts.set(address, (page.earlierCounts.get(address) ?? 0) + half);
  }

  /** Translating is several times dearer until V8 has optimised the translator itself. */
  private get price(): number {
    const warmUp = 1 + (WARM_UP_FACTOR - 1) / (1 + this.totals.codeBytes / WARM_UP_BYTES);
    return (this.context.hotCount ?? 0) * PRICE * warmUp;
  }

  /** @returns False if the cache was full, and was emptied instead. */
  private compile(plan: (planner: Planner) => void): boolean {
    const { context, regions, totals } = this;
    const isFull = this.codeBytes > MOST_CODE_BYTES || this.nextTable + TABLE_RESERVE > Area.jumpTablesEnd;
    const previous = context.timer.enter(Phase.translation);
    try {
      if (isFull || regions.numbersLeft <= LARGEST_BATCH + 1) throw new OutOfTableSpace();
      const batch = new Batch(context, regions, (values) => this.storeTable(values), this.symbols);
      plan(new Planner(batch, regions, this.price, context.hotCount ?? 0));
      if (batch.regions.length === 0) return true;
      if (totals.modules === 0) context.beforeCompiling?.();
      const bytes = batch.install();
      for (const { number, size } of batch.regions) this.bePatientWith(number, size);
      this.codeBytes += bytes;
      totals.codeBytes += bytes;
      totals.regions += batch.regions.length;
      totals.modules++;
      return true;
    } catch (error) {
      if (!(error instanceof OutOfTableSpace)) throw error;
      this.flush();
      return false;
    } finally {
      context.timer.enter(previous);
    }
  }

  private storeTable(values: Uint16Array): number {
    const address = this.nextTable;
    if (address + values.byteLength > Area.jumpTablesEnd) throw new OutOfTableSpace();
    this.context.physical.bytes.set(new Uint8Array(values.buffer), address);
    this.nextTable += values.byteLength;
    return address;
  }

  private bePatientWith(region: number, size: number): void {
    this.context.physical.view.setInt32(Area.regionPatience + region * 4, patienceFor(size), true);
  }

  private isMapped({ address, frame }: CodePage): boolean {
    const { hooks, spaces } = this.context;
    try {
      return !hooks.hasCodeOn(address) && spaces.current.translate(address, 'execute') === frame;
    } catch (error) {
      if (isMemoryFault(error)) return false;
      throw error;
    }
  }

  private rewrite(frame: Frame): void {
    const { codePages, leave } = this.context;
    for (const page of codePages.on(frame)) {
      this.regions.dropAllOn(page);
      page.rewrites++;
      page.requests = 0;
      page.earlierCounts.clear();
      page.promisingCounts.clear();
    }
    leave();
  }

  private forgetSeenJumps(): void {
    this.context.physical.bytes.fill(0, Area.seenJumps, Area.seenJumpsEnd);
  }
}

function patienceFor(size: number): number {
  return BAILS_PER_REGION + size * BAILS_PER_INSTRUCTION;
}
