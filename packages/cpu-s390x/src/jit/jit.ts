import { type Frame, isMemoryFault } from '@emu390/core';
import type { CodePage } from '../runtime/code-pages.js';
import { Area, Control, Slot } from '../runtime/layout.js';
import { Phase } from '../runtime/phases.js';
import type { SymbolLookup } from '../s390x-cpu.js';
import { Batch } from './batch.js';
import { CodeReader } from './code-reader.js';
import type { JitContext } from './context.js';
import { explore } from './explore.js';
import type { Graph } from './graph.js';
import type { Guesses } from './region-builder.js';
import { type Region, Regions } from './regions.js';

const BOLD: Guesses = { sharedChecks: true, usualFloatMode: true };
/** Once this much WebAssembly has been made, all of it is dropped and what is still hot is compiled again. */
const MOST_CODE_BYTES = 24 * 2 ** 20;
const LARGEST_BATCH = 48;
/** Room for the jump tables of one batch. */
const TABLE_RESERVE = 2 ** 20;
/** A region this small is compiled again as soon as it is found to lack hot code. */
const CHEAP_REGION = 400;
const MOST_JUMP_TARGETS = 1024;
const LONGEST_BACKOFF = 12;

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
  /** Blocks that were reported once. They are compiled together when any is reported again, as a module is dear. */
  private readonly warm = new Map<number, CodePage>();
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
    const { hotCount, physical } = this.context;
    const reader = new CodeReader(this.context);
    const page = reader.pageAt(address);
    if (!page) return false;
    const resetCount = (): void => {
      const slot = reader.slotAt(address);
      if (slot >= 0)
        physical.view.setInt32(page.slotOf(address), (slot & Slot.callTarget) | ((hotCount ?? 2) >> 1) | 1, true);
    };
    const isBackingOff = ++page.requests < 2 ** Math.min(page.rewrites, LONGEST_BACKOFF);
    const isEarly = physical.view.getBigUint64(Control.interpretedInstructions, true) < this.context.warmUp;
    const waits = hotCount !== 0 && (isEarly || this.warm.get(address) !== page) && this.warm.size < LARGEST_BATCH;
    if (hotCount === undefined || isBackingOff || waits || !reader.stepAt(address)) {
      if (waits && !isBackingOff) this.warm.set(address, page);
      resetCount();
      return false;
    }
    const others = [...this.warm];
    this.warm.clear();
    const compiled = this.compile((batch) => {
      const graphs: Graph[] = [];
      for (const [start, itsPage] of [[address, page] as const, ...others]) {
        const { reader } = batch;
        if (reader.pageAt(start) !== itsPage || reader.isCompiled(start) || !reader.stepAt(start)) continue;
        if (!graphs.some((graph) => graph.covers(start))) graphs.push(this.addRegionFor(batch, start, graphs));
      }
    });
    if (compiled) resetCount();
    return !compiled || reader.isCompiled(address);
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
    if (share < WORTH_EXTENDING) return;
    this.compile((batch) => {
      if (!batch.reader.stepAt(region.root)) return;
      const graph = explore(batch.reader, region.root, false);
      const { sharedChecks, usualFloatMode } = region.guesses;
      const grew = graph.size > region.size;
      if (!grew && (share < WORTH_CAUTION || !(sharedChecks || usualFloatMode))) return;
      this.regions.drop(region);
      batch.add(graph, grew ? { ...BOLD, sharedChecks } : { sharedChecks: usualFloatMode, usualFloatMode: false });
    });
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
    this.warm.clear();
    codePages.clear();
    tlb.flush();
    spaces.revokeAll();
    this.forgetSeenJumps();
    this.codeBytes = 0;
    this.nextTable = Area.jumpTables;
    leave();
  }

  /** Compiles the whole function around `address` if that is new or cheap, and else only the code from there. */
  private addRegionFor(batch: Batch, address: number, planned: readonly Graph[]): Graph {
    const { reader } = batch;
    const start = this.context.hotCount === 0 ? undefined : reader.functionAround(address);
    if (start !== undefined && reader.stepAt(start) && !planned.some(({ root }) => root.address === start)) {
      const existing = this.regions.inSlot(reader.slotAt(start));
      const isReplaceable = existing?.root === start && existing.size <= CHEAP_REGION;
      const whole = !existing || isReplaceable ? explore(reader, start, false) : undefined;
      if (whole?.covers(address) && whole.size > (existing?.size ?? -1)) {
        if (existing) this.regions.drop(existing);
        batch.add(whole, { ...BOLD, sharedChecks: existing?.guesses.sharedChecks ?? true });
        return whole;
      }
    }
    const side = explore(reader, address, true);
    batch.add(side, BOLD);
    return side;
  }

  /** @returns False if the cache was full, and was emptied instead. */
  private compile(fill: (batch: Batch) => void): boolean {
    const { context, regions, totals } = this;
    const isFull = this.codeBytes > MOST_CODE_BYTES || this.nextTable + TABLE_RESERVE > Area.jumpTablesEnd;
    const previous = context.timer.enter(Phase.translation);
    try {
      if (isFull || regions.numbersLeft <= LARGEST_BATCH + 1) throw new OutOfTableSpace();
      const batch = new Batch(context, regions, (values) => this.storeTable(values), this.symbols);
      fill(batch);
      if (batch.regions.length === 0) return true;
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
