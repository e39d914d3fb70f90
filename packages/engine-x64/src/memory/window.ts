import { PAGE_SIZE } from '@emu390/core';
import { type Host, Prot, Sys } from '../host/host.js';
import { GUARD_SIZE, WINDOW_SIZE } from '../layout.js';

const GROUP_PAGES = 256;
const RESERVED_SIZE = WINDOW_SIZE + 2 * GUARD_SIZE;

/** Host addresses at which the pages of one address space are mapped as it touches them. It is only a cache. */
export class Window {
  /** About how many of the host's mappings it takes. */
  mappings = 0;
  /** Takes the window from whoever has it. */
  evict: (() => void) | undefined = undefined;
  /** For each page: 0, or its frame, which is negative unless it may be written. */
  private readonly groups = new Map<number, Int32Array>();
  private readonly spareGroups: Int32Array[] = [];

  private constructor(
    private readonly host: Host,
    readonly address: number,
  ) {}

  static reserve(host: Host): Window | undefined {
    const start = host.reserve(RESERVED_SIZE, Prot.none);
    return start < 0 ? undefined : new Window(host, start + GUARD_SIZE);
  }

  get isEmpty(): boolean {
    return this.groups.size === 0;
  }

  entryOf(page: number): number {
    return this.groups.get(Math.floor(page / GROUP_PAGES))?.[page % GROUP_PAGES] ?? 0;
  }

  /** Notes that pages of one group have been mapped to falling frames. */
  record(page: number, count: number, entry: number): void {
    const number = Math.floor(page / GROUP_PAGES);
    const step = Math.sign(entry);
    // The host joins a mapping to the one that it continues, and otherwise splits the reservation around it.
    const isJoined = this.entryOf(page - 1) === entry + step || this.entryOf(page + count) === entry - count * step;
    if (!isJoined) this.mappings += this.entryOf(page - 1) && !this.entryOf(page) ? 1 : 2;
    let group = this.groups.get(number);
    if (!group) {
      group = this.spareGroups.pop() ?? new Int32Array(GROUP_PAGES);
      this.groups.set(number, group);
    }
    for (let index = 0; index < count; index++) group[(page % GROUP_PAGES) + index] = entry - index * step;
  }

  /** Unmaps the pages from `first` up to `end`. */
  drop(first: number, end: number): void {
    let [lowest, highest] = [Number.POSITIVE_INFINITY, -1];
    for (const number of this.groupsWithin(first, end)) {
      const group = this.groups.get(number) as Int32Array;
      const base = number * GROUP_PAGES;
      const [from, to] = [Math.max(first - base, 0), Math.min(end - base, GROUP_PAGES)];
      if (to - from === GROUP_PAGES || group.subarray(from, to).some(Boolean)) {
        lowest = Math.min(lowest, base + from);
        highest = Math.max(highest, base + to);
      }
      group.fill(0, from, to);
      if (to - from === GROUP_PAGES || !group.some(Boolean)) this.removeGroup(number, group);
    }
    if (highest < 0) return;
    this.mappings = this.isEmpty ? 0 : this.mappings + 1;
    if (this.host.reserve((highest - lowest) * PAGE_SIZE, Prot.none, this.address + lowest * PAGE_SIZE) < 0)
      this.clear();
  }

  /** It splits no mapping, so it works even when the host has none left. */
  clear(): void {
    for (const [number, group] of this.groups) this.removeGroup(number, group.fill(0));
    this.mappings = 0;
    if (this.host.reserve(RESERVED_SIZE, Prot.none, this.address - GUARD_SIZE) < 0)
      throw this.host.failure('to unmap memory');
  }

  release(): void {
    this.host.syscall(Sys.munmap, this.address - GUARD_SIZE, RESERVED_SIZE);
  }

  private removeGroup(number: number, zeroed: Int32Array): void {
    this.groups.delete(number);
    if (this.spareGroups.length < GROUP_PAGES) this.spareGroups.push(zeroed);
  }

  private groupsWithin(first: number, end: number): number[] {
    const [lowest, highest] = [Math.floor(first / GROUP_PAGES), Math.floor((end - 1) / GROUP_PAGES)];
    if (highest - lowest > this.groups.size)
      return [...this.groups.keys()].filter((key) => key >= lowest && key <= highest);
    const numbers: number[] = [];
    for (let number = lowest; number <= highest; number++) if (this.groups.has(number)) numbers.push(number);
    return numbers;
  }
}

export const pagesInGroupAround = (page: number): [first: number, end: number] => [
  page - (page % GROUP_PAGES),
  page - (page % GROUP_PAGES) + GROUP_PAGES,
];
