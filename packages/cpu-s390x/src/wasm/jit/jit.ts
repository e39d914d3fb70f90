import { type Frame, isMemoryFault } from '@emu390/core';
import { Phase } from '../../execution/phases.js';
import type { SymbolLookup } from '../../s390x-cpu.js';
import type { CodePage } from '../runtime/code-pages.js';
import { Area, Control, Slot } from '../runtime/layout.js';
import { Batch } from './batch.js';
import { CodeReader } from './code-reader.js';
import { Compiler } from './compiler.js';
import type { JitContext } from './context.js';
import { type HotBlock, Planner } from './planner.js';
import { type Region, Regions } from './regions.js';

const LARGEST_BATCH = 128;
const MOST_REPEATS = 8;
const MOST_JUMP_TARGETS = 1024;
const LONGEST_BACKOFF = 12;
/** The average count at which a region is worth compiling, as a share of the count at which a block is reported. */
const PRICE = 0.25;
const WARM_UP_FACTOR = 3;
const WARM_UP_BYTES = 200_000;

/** Compiling an instruction takes as long as about this many bails. */
const BAILS_PER_INSTRUCTION = 100;
const BAILS_PER_REGION = 500;
const BAIL_MILLISECONDS = 1e-4;
/** The shares of all time that a region's bails must take before it is extended, or stops guessing. */
const WORTH_EXTENDING = 0.001;
const WORTH_CAUTION = 0.005;

/** Decides what is compiled, and when. */
export class Jit {
  readonly compiler: Compiler;
  symbols: SymbolLookup | undefined;
  private readonly regions: Regions;
  private hasStarted = false;
  /** A module is dear, so reported blocks wait until some have been reported again, and are compiled together. */
  private readonly waiting = new Map<number, HotBlock>();
  private repeats = 0;
  private hasSeenJumps = false;
  /** Regions that bail too much, and whether that is bad enough to stop guessing. */
  private readonly troubled = new Map<Region, boolean>();

  constructor(private readonly context: JitContext) {
    this.regions = new Regions(context);
    this.compiler = new Compiler(context, (batch, regions) => {
      for (const { number, size } of regions) this.bePatientWith(number, size);
      for (const address of this.waiting.keys()) if (batch.covers(address)) this.waiting.delete(address);
    });
    context.physical.watchedFrameWritten.subscribe((frame) => this.rewrite(frame));
    context.physical.watchedFrameFreed.subscribe((frame) => {
      for (const page of context.codePages.on(frame)) this.regions.dropAllOn(page);
      context.codePages.remove(frame);
      this.forgetSeenJumps();
    });
  }

  /** The compiled regions, by number. */
  get table(): WebAssembly.Table {
    return this.regions.table;
  }

  /** @returns Whether the dispatcher must look at the slot again. */
  compileHotCode(address: number): boolean {
    const { hotCount } = this.context;
    const reader = new CodeReader(this.context);
    const page = reader.pageAt(address);
    if (!page) return false;
    this.takeCount(page, address);
    if (!this.mayCompile(page)) return false;
    if (reader.countAt(address) >= (page.promisingCounts.get(address) ?? 0)) {
      if (this.waiting.has(address)) this.repeats++;
      this.waiting.set(address, { address, page });
    }
    this.compiler.start();
    this.compiler.collect();
    const isDue = hotCount === 0 || this.repeats >= MOST_REPEATS || this.waiting.size >= LARGEST_BATCH;
    const hasFlushed = (isDue || this.troubled.size > 0) && !this.compileWaiting();
    return hasFlushed || reader.isCompiled(address);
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
    this.compiler.collect();
    if (share < WORTH_EXTENDING) return;
    this.troubled.set(region, share >= WORTH_CAUTION);
    this.compileWaiting();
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
    this.hasSeenJumps = true;
    const page = new CodeReader(this.context).pageAt(from);
    const targets = page?.jumpTargets.get(from) ?? new Set<number>();
    if (targets.size < MOST_JUMP_TARGETS && Number.isSafeInteger(to)) page?.jumpTargets.set(from, targets.add(to));
  }

  cacheCall(tag: number, address: number): void {
    const page = new CodeReader(this.context).pageAt(address);
    if (page) this.regions.cacheCall(tag, page, address);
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
    this.troubled.clear();
    this.compiler.reset();
    leave();
  }

  /** Not at the very start, and ever more rarely on a page that keeps being written. */
  private mayCompile(page: CodePage): boolean {
    const { hotCount, physical, warmUp, host } = this.context;
    if (hotCount === undefined || ++page.requests < 2 ** Math.min(page.version, LONGEST_BACKOFF)) return false;
    if (!this.hasStarted && physical.view.getBigUint64(Control.interpretedInstructions, true) >= warmUp) {
      this.hasStarted = true;
      host.beforeCompiling?.();
    }
    return this.hasStarted;
  }

  /** Moves half of a slot's count aside, so that it is reported again later. */
  private takeCount(page: CodePage, address: number): void {
    const { view } = this.context.physical;
    const half = Math.max((this.context.hotCount ?? Slot.largestHotCount) >> 1, 1);
    const slot = view.getInt32(page.slotOf(address), true);
    if (slot >> Slot.countShift > half) view.setInt32(page.slotOf(address), slot - half * Slot.countUnit, true);
    page.earlierCounts.set(address, (page.earlierCounts.get(address) ?? 0) + half);
  }

  /** Translating here is dear, and several times more so until V8 has optimised the translator itself. */
  private get price(): number {
    const { totals, worksInBackground } = this.compiler;
    const warmUp = 1 + (WARM_UP_FACTOR - 1) / (1 + totals.codeBytes / WARM_UP_BYTES);
    return (this.context.hotCount ?? 0) * PRICE * (worksInBackground ? 1 : warmUp);
  }

  /** @returns False if the cache was full, and was emptied instead. */
  private compileWaiting(): boolean {
    const { context, compiler, regions, waiting, troubled } = this;
    if (compiler.isBusy) return true;
    if (compiler.isFull || regions.numbersLeft < LARGEST_BATCH) {
      this.flush();
      return false;
    }
    context.timer.during(Phase.translation, () => {
      const batch = new Batch(context, regions, this.symbols);
      const planner = new Planner(batch, regions, this.price, context.hotCount ?? 0);
      const hasRoom = (): boolean => batch.regionCount < LARGEST_BATCH;
      for (const [region, mayBeCautious] of troubled) if (hasRoom()) planner.replan(region, mayBeCautious);
      troubled.clear();
      // Where the compiler cannot keep up, the hottest code goes first.
      const heat = ({ address, page }: HotBlock): number => page.earlierCounts.get(address) ?? 0;
      for (const block of [...waiting.values()].sort((one, other) => heat(other) - heat(one))) {
        if (!hasRoom()) break;
        waiting.delete(block.address);
        planner.planFor(block);
      }
      this.repeats = 0;
      if (batch.regionCount > 0) compiler.submit(batch);
    });
    return true;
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
      page.version++;
      page.requests = 0;
      page.earlierCounts.clear();
      page.promisingCounts.clear();
    }
    leave();
  }

  private forgetSeenJumps(): void {
    if (!this.hasSeenJumps) return;
    this.hasSeenJumps = false;
    this.context.physical.bytes.fill(0, Area.seenJumps, Area.seenJumpsEnd);
  }
}

function patienceFor(size: number): number {
  return BAILS_PER_REGION + size * BAILS_PER_INSTRUCTION;
}
