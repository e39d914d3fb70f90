import { type AddressSpace, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { Area } from './layout.js';
import type { SavedEntries, Tlb } from './tlb.js';

const SPACE_BITS = 32;
/** After this many invalidations while a space is not running, its saved entries are not worth mending. */
const MOST_PENDING = 64;

/** What the CPU remembers about an address space. It does not keep the space alive. */
class SpaceState {
  saved: SavedEntries | undefined;
  pending: [address: number, length: number][] = [];
  /** Its bit in the regions' validity words, or 0. */
  bit = 0;
  /** The regions that have that bit, and the pages that they rely on. */
  validRegions: number[] = [];
  readonly reliedOn = new Set<number>();
}

/** Switches between address spaces, and tracks which compiled regions fit each of them. */
export class Spaces {
  /** Set while a thread runs, and kept until another space is activated. */
  current!: AddressSpace;
  private state = new SpaceState();
  private readonly states = new WeakMap<AddressSpace, SpaceState>();
  /** The holders of bits, least recently run first. */
  private readonly holders = new Set<SpaceState>();

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly tlb: Tlb,
    private readonly leave: () => void,
  ) {}

  get bit(): number {
    return this.state.bit;
  }

  activate(space: AddressSpace): void {
    if (space === this.current) return;
    this.state.saved = this.tlb.save();
    const state = this.states.get(space) ?? this.adopt(space);
    this.current = space;
    this.state = state;
    if (state.saved) this.tlb.restore(state.saved);
    for (const [address, length] of state.pending) this.tlb.invalidate(address, length);
    state.saved = undefined;
    state.pending = [];
    if (!this.holders.delete(state)) state.bit = this.freeBit();
    this.holders.add(state);
  }

  /** Lets `region` run in the current space for as long as the pages at `addresses` stay as they are. */
  admit(region: number, addresses: readonly number[]): void {
    const word = Area.regionValidity + region * 4;
    const { view } = this.physical;
    view.setInt32(word, view.getInt32(word, true) | this.state.bit, true);
    this.state.validRegions.push(region);
    for (const address of addresses) this.state.reliedOn.add(address);
  }

  /** Makes every region prove itself again, in every space. */
  revokeAll(): void {
    for (const state of this.holders) this.revoke(state);
  }

  private adopt(space: AddressSpace): SpaceState {
    const state = new SpaceState();
    this.states.set(space, state);
    space.invalidated.subscribe((address, length) => this.invalidate(state, address, length));
    return state;
  }

  private freeBit(): number {
    if (this.holders.size < SPACE_BITS) return 1 << this.holders.size;
    const [oldest] = this.holders;
    const { bit } = oldest;
    this.revoke(oldest);
    this.holders.delete(oldest);
    oldest.bit = 0;
    oldest.saved = undefined;
    return bit;
  }

  private invalidate(state: SpaceState, address: number, length: number): void {
    // The interpreter may be in the middle of a block on one of these pages.
    if (state === this.state && (length > PAGE_SIZE || this.tlb.holdsCode(address))) this.leave();
    if (state === this.state) this.tlb.invalidate(address, length);
    else if (state.saved && state.pending.push([address, length]) > MOST_PENDING) state.saved = undefined;
    if (hasPageIn(state.reliedOn, address, length)) this.revoke(state);
  }

  private revoke(state: SpaceState): void {
    const { view } = this.physical;
    for (const region of state.validRegions) {
      const word = Area.regionValidity + region * 4;
      view.setInt32(word, view.getInt32(word, true) & ~state.bit, true);
    }
    state.validRegions = [];
    state.reliedOn.clear();
    if (state === this.state) this.leave();
  }
}

function hasPageIn(pages: ReadonlySet<number>, address: number, length: number): boolean {
  if (length / PAGE_SIZE > pages.size) {
    for (const page of pages) if (page >= address && page < address + length) return true;
  } else {
    for (let page = address; page < address + length; page += PAGE_SIZE) if (pages.has(page)) return true;
  }
  return false;
}
