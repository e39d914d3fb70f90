import type { CodePage } from '../runtime/code-pages.js';
import { pageStart } from '../runtime/code-pages.js';
import { Area, MAX_REGIONS, Slot } from '../runtime/layout.js';
import { CALL_CACHE_ENTRIES, type CallCache, TAG_SIZE } from './call-cache.js';
import type { JitContext } from './context.js';
import type { Guesses } from './region-builder.js';

/** One compiled function. */
export interface Region {
  readonly number: number;
  readonly root: number;
  readonly size: number;
  readonly leastCount: number;
  readonly guesses: Guesses;
  readonly pages: readonly CodePage[];
  /** Addresses and routes, in turn. */
  readonly entries: Float64Array;
  /** When its bails were last counted from, in milliseconds. */
  since: number;
}

/** An entry of a module's own table, through which it calls the region rooted at some address. */
export interface Link {
  readonly table: WebAssembly.Table;
  readonly index: number;
}

const TABLE_GROWTH = 1024;

/** The compiled regions: which slots lead to them, who calls them, and when they die. */
export class Regions {
  readonly table = new WebAssembly.Table({ element: 'anyfunc', initial: 0 });
  private live: (Region | undefined)[] = [];
  private links = new WeakMap<CodePage, Map<number, Link[]>>();
  private callCaches: (CallCache & { readonly table: WebAssembly.Table })[] = [];

  constructor(private readonly context: JitContext) {}

  /** A dead region's number is not used again, as its code may still be called: its validity word stays zero. */
  get numbersLeft(): number {
    return MAX_REGIONS - this.live.length;
  }

  reserveNumber(): number {
    return this.live.push(undefined) - 1;
  }

  get(number: number): Region | undefined {
    return this.live[number];
  }

  /** The region that a slot leads to. */
  inSlot(slot: number): Region | undefined {
    return slot < 0 ? this.live[(slot >>> Slot.regionShift) & (MAX_REGIONS - 1)] : undefined;
  }

  install(region: Region, compiled: unknown): void {
    const { number, pages, root } = region;
    this.live[number] = region;
    while (this.table.length <= number) this.table.grow(TABLE_GROWTH);
    this.table.set(number, compiled);
    for (const page of pages) page.regions.add(number);
    for (const [address, route] of entriesOf(region)) {
      this.changeSlot(region, address, (slot) => {
        const other = this.inSlot(slot);
        const keepsItsRoot = other?.root === address && address !== root && slot & Slot.callTarget;
        return keepsItsRoot
          ? slot
          : Slot.compiled | (slot & Slot.callTarget) | (number << Slot.regionShift) | (route << Slot.routeShift);
      });
    }
    for (const { table, index } of this.linksTo(pageOf(region, root), root)) table.set(index, compiled);
  }

  /** Points `link` at the region rooted at `address`, now and whenever another is compiled. */
  connect(link: Link, page: CodePage, address: number): void {
    this.linksTo(page, address).push(link);
    const region = page.isGone
      ? undefined
      : this.inSlot(this.context.physical.view.getInt32(page.slotOf(address), true));
    link.table.set(
      link.index,
      region?.root === address ? this.table.get(region.number) : this.context.services().dispatch,
    );
  }

  addCallCache(cache: CallCache, table: WebAssembly.Table): void {
    this.callCaches.push({ ...cache, table });
  }

  cacheCall(tag: number, page: CodePage, address: number): void {
    const cache = this.callCaches.find(({ tags }) => tag >= tags && tag < tags + CALL_CACHE_ENTRIES * TAG_SIZE);
    if (!cache) return;
    this.connect({ table: cache.table, index: cache.firstLink + (tag - cache.tags) / TAG_SIZE }, page, address);
    this.context.physical.view.setBigUint64(tag, BigInt(address), true);
  }

  drop(region: Region): void {
    const { number } = region;
    // The code is still known to be warm, but must be seen again before it is compiled.
    const count = Math.max((this.context.hotCount ?? 0) >> 1, 1);
    for (const [address] of entriesOf(region)) {
      this.changeSlot(region, address, (slot) =>
        this.inSlot(slot) === region ? (slot & Slot.callTarget) | (count << Slot.countShift) : slot,
      );
    }
    for (const [address] of entriesOf(region)) pageOf(region, address).earlierCounts.delete(address);
    for (const page of region.pages) page.regions.delete(number);
    this.context.physical.view.setInt32(Area.regionValidity + number * 4, 0, true);
    this.table.set(number, null);
    this.live[number] = undefined;
  }

  dropAllOn(page: CodePage): void {
    for (const number of [...page.regions]) this.drop(this.live[number] as Region);
  }

  /** No compiled code may run again before all of it has left. */
  clear(): void {
    for (const region of this.live) if (region) this.drop(region);
    this.live = [];
    this.links = new WeakMap();
    this.callCaches = [];
  }

  private linksTo(page: CodePage, address: number): Link[] {
    const byAddress = this.links.get(page) ?? new Map<number, Link[]>();
    const links = byAddress.get(address) ?? [];
    this.links.set(page, byAddress.set(address, links));
    return links;
  }

  private changeSlot(region: Region, address: number, change: (slot: number) => number): void {
    const { view } = this.context.physical;
    const at = pageOf(region, address).slotOf(address);
    view.setInt32(at, change(view.getInt32(at, true)), true);
  }
}

function pageOf({ pages }: Region, address: number): CodePage {
  return pages.find((page) => page.address === pageStart(address)) as CodePage;
}

function* entriesOf({ entries }: Region): Generator<[address: number, route: number]> {
  for (let index = 0; index < entries.length; index += 2) yield [entries[index], entries[index + 1]];
}
