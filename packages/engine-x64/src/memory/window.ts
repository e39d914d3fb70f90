import { PAGE_SIZE } from '@emu390/core';
import { type Host, Prot, Sys } from '../host/host.js';
import { GUARD_SIZE, WINDOW_SIZE } from '../layout.js';

const GROUP_PAGES = 256;
/** A group's last word counts its pages. */
const POPULATION = GROUP_PAGES;
const [MOST_HIDDEN_RUNS, MOST_HIDDEN_PAGES] = [4, 4096];
const RESERVED_SIZE = WINDOW_SIZE + 2 * GUARD_SIZE;

/**
 * Pages that were dropped by only barring access to them. A program that unmaps memory tends to get the same frames at
 * the same place again, and the host then still has its page tables.
 */
interface HiddenRun {
  first: number;
  end: number;
  /** The frame of each page from `origin` on, if it had one. */
  readonly frames: readonly number[];
  readonly origin: number;
  /** Whether some of it has been brought back. */
  isInUse: boolean;
}

/** Host addresses at which the pages of one address space are mapped as it touches them. It is only a cache. */
export class Window {
  /** About how many of the host's mappings it takes. */
  mappings = 0;
  /** Whether pages of a host file have been mapped, whose frames may be other pages by now. */
  hasForeignPages = false;
  /** Takes the window from whoever has it. */
  evict: (() => void) | undefined = undefined;
  /** For each page: 0, or its frame, which is negative unless it may be written. */
  private readonly groups = new Map<number, Int32Array>();
  private hidden: HiddenRun[] = [];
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
    return this.mappings === 0;
  }

  entryOf(page: number): number {
    return this.groups.get(Math.floor(page / GROUP_PAGES))?.[page % GROUP_PAGES] ?? 0;
  }

  /** Notes that pages of one group have been mapped to falling frames. */
  record(page: number, count: number, entry: number, isRevealed: boolean): void {
    const number = Math.floor(page / GROUP_PAGES);
    const step = Math.sign(entry);
    // The host joins a mapping to the one that it continues, and otherwise splits the reservation around it.
    const isJoined = this.entryOf(page - 1) === entry + step || this.entryOf(page + count) === entry - count * step;
    if (!isJoined && !isRevealed) this.mappings += this.entryOf(page - 1) && !this.entryOf(page) ? 1 : 2;
    let group = this.groups.get(number);
    if (!group) {
      group = this.spareGroups.pop() ?? new Int32Array(GROUP_PAGES + 1);
      this.groups.set(number, group);
    }
    for (let index = page % GROUP_PAGES, done = 0; done < count; index++, done++) {
      if (group[index] === 0) group[POPULATION]++;
      group[index] = entry - done * step;
    }
  }

  /** Unmaps the pages from `first` up to `end`. */
  drop(first: number, end: number): void {
    const frames: number[] | undefined = end - first <= MOST_HIDDEN_PAGES && !this.hasForeignPages ? [] : undefined;
    let [lowest, highest] = [Number.POSITIVE_INFINITY, -1];
    for (const number of this.groupsWithin(first, end)) {
      const group = this.groups.get(number) as Int32Array;
      const base = number * GROUP_PAGES;
      for (let index = Math.max(first - base, 0), to = Math.min(end - base, GROUP_PAGES); index < to; index++) {
        if (group[index] === 0) continue;
        const page = base + index;
        if (frames) frames[page - first] = Math.abs(group[index]);
        if (page < lowest) lowest = page;
        if (page >= highest) highest = page + 1;
        group[index] = 0;
        group[POPULATION]--;
      }
      if (group[POPULATION] === 0) this.removeGroup(number, group);
    }
    if (highest < 0) return;
    if (frames && this.protect(lowest, highest - lowest, Prot.none))
      this.hide({ first: lowest, end: highest, origin: first, frames, isInUse: false });
    else this.unmap(lowest, highest);
  }

  /** Leaves the pages from `first` up to `end` mapped, but only for reading. */
  forbidStores(first: number, end: number): void {
    for (const number of this.groupsWithin(first, end)) {
      const group = this.groups.get(number) as Int32Array;
      const base = number * GROUP_PAGES;
      for (let index = Math.max(first - base, 0), to = Math.min(end - base, GROUP_PAGES); index < to; index++) {
        const start = index;
        for (; index < to && group[index] > 0; index++) group[index] = -group[index];
        if (index === start) continue;
        if (this.entryOf(base + start - 1) > 0) this.mappings++;
        if (this.entryOf(base + index) > 0) this.mappings++;
        if (this.protect(base + start, index - start, Prot.read)) continue;
        this.clear();
        return;
      }
    }
  }

  /** Brings back pages that are still mapped to these very frames, if it can. Otherwise they must be mapped anew. */
  reveal(page: number, count: number, frame: number, protection: number): boolean {
    const run = this.hidden.find(({ first, end }) => first <= page && page + count <= end);
    let matching = 0;
    while (run && matching < count && run.frames[page + matching - run.origin] === frame - matching) matching++;
    if (run && matching === count && !this.hasForeignPages && this.protect(page, count, protection)) {
      run.isInUse = true;
      return true;
    }
    this.forgetHidden(page, page + count);
    return false;
  }

  /** It splits no mapping, so it works even when the host has none left. */
  clear(): void {
    for (const [number, group] of this.groups) this.removeGroup(number, group.fill(0));
    this.mappings = 0;
    this.hidden = [];
    this.hasForeignPages = false;
    if (this.host.reserve(RESERVED_SIZE, Prot.none, this.address - GUARD_SIZE) < 0)
      throw this.host.failure('to unmap memory');
  }

  release(): void {
    this.host.syscall(Sys.munmap, this.address - GUARD_SIZE, RESERVED_SIZE);
  }

  private protect(page: number, count: number, protection: number): boolean {
    return this.host.syscall(Sys.mprotect, this.address + page * PAGE_SIZE, count * PAGE_SIZE, protection) === 0;
  }

  private hide(run: HiddenRun): void {
    this.forgetHidden(run.first, run.end);
    const oldest = this.hidden.push(run) > MOST_HIDDEN_RUNS ? this.hidden.shift() : undefined;
    if (oldest && !oldest.isInUse) this.unmap(oldest.first, oldest.end);
  }

  /** Of a run that is partly replaced, the longer end is kept. The other stays barred until its surroundings go. */
  private forgetHidden(first: number, end: number): void {
    const { hidden } = this;
    for (let index = hidden.length - 1; index >= 0; index--) {
      const run = hidden[index];
      if (run.end <= first || run.first >= end) continue;
      if (first - run.first > run.end - end) run.end = first;
      else run.first = end;
      if (run.first >= run.end) hidden.splice(index, 1);
    }
  }

  private unmap(first: number, end: number): void {
    this.forgetHidden(first, end);
    this.mappings++;
    if (
      this.groups.size === 0 ||
      this.host.reserve((end - first) * PAGE_SIZE, Prot.none, this.address + first * PAGE_SIZE) < 0
    )
      this.clear();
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
