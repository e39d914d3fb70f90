import { type Disposable, Errno, type Frame, fail, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { BackingUser } from '../memory/mapping.js';

type PageIndexes = Pick<ReadonlySet<number>, 'has'>;

/**
 * The frames that hold the pages of one file, and the address spaces that map them.
 * Neighbouring pages get neighbouring frames, so that the CPU can read across their boundaries at full speed.
 */
export class PageCache {
  private readonly frames = new Map<number, Frame>();
  private readonly users: Set<BackingUser>;

  /** @param sibling Another cache of the same file. An address space that is attached to one is attached to both. */
  constructor(
    private readonly physical: PhysicalMemory,
    sibling?: PageCache,
  ) {
    this.users = sibling?.users ?? new Set();
  }

  get count(): number {
    return this.frames.size;
  }

  get isMapped(): boolean {
    return this.users.size > 0;
  }

  /** NO_FRAME if the page is absent. */
  find(index: number): Frame {
    return this.frames.get(index) ?? NO_FRAME;
  }

  /** The pages that are present from `first` up to `end`, in no order. */
  indexesWithin(first: number, end: number): number[] {
    if (end - first > this.frames.size) return [...this.frames.keys()].filter((index) => index >= first && index < end);
    const indexes: number[] = [];
    for (let index = first; index < end; index++) if (this.frames.has(index)) indexes.push(index);
    return indexes;
  }

  /**
   * Gives zeroed frames to the absent page `index`, and to its absent neighbours in the same aligned run
   * from `first` up to `end`. Fails with ENOMEM.
   * @param take Gives other frames than zeroed ones, as `PhysicalMemory.allocate` does.
   * @returns The pages that it added.
   */
  allocate(
    index: number,
    first: number,
    end: number,
    take = (_first: number, count: number): Frame => this.physical.allocate(count),
  ): { readonly first: number; readonly end: number } {
    const { frames, physical } = this;
    const runStart = index - (index % physical.longestRun);
    let [low, high] = [index, index + 1];
    while (low > Math.max(first, runStart) && !frames.has(low - 1)) low--;
    while (high < Math.min(end, runStart + physical.longestRun) && !frames.has(high)) high++;
    let top = take(low, high - low);
    if (top === NO_FRAME) {
      [low, high] = [index, index + 1];
      top = take(index, 1) || fail(Errno.ENOMEM);
    }
    for (let page = low; page < high; page++) frames.set(page, top - (page - low));
    return { first: low, end: high };
  }

  /** Absent pages read as zeros. */
  read(target: Uint8Array, position: number): void {
    forEachPage(position, target.length, (index, offset, start, count) => {
      const frame = this.find(index);
      if (frame === NO_FRAME) target.fill(0, start, start + count);
      else this.physical.read(frame, offset, target, start, count);
    });
  }

  /** Absent pages are passed over. */
  write(source: Uint8Array, position: number): void {
    const { physical } = this;
    for (let start = 0; start < source.length; ) {
      const [index, offset] = [Math.floor((position + start) / PAGE_SIZE), (position + start) % PAGE_SIZE];
      const frame = this.find(index);
      const wanted = Math.min(Math.ceil((offset + source.length - start) / PAGE_SIZE), physical.longestRun);
      let pages = 1;
      while (pages < wanted && frame !== NO_FRAME && this.find(index + pages) === frame - pages) pages++;
      const count = Math.min(source.length - start, pages * PAGE_SIZE - offset);
      if (frame !== NO_FRAME) physical.write(frame, offset, source, start, count);
      start += count;
    }
  }

  /** Zeroes a range of bytes by dropping the whole pages in it and clearing the rest. */
  erase(start: number, end: number, copiesToo: boolean): void {
    const [first, last] = [Math.ceil(start / PAGE_SIZE), Math.floor(end / PAGE_SIZE)];
    this.clearWithinPage(start, Math.min(end, first * PAGE_SIZE));
    if (last >= first && Number.isFinite(end)) this.clearWithinPage(last * PAGE_SIZE, end);
    if (last > first) this.drop(first, last, copiesToo);
  }

  /** @param copiesToo Whether private mappings also lose their own copies of the pages, as after a truncation. */
  drop(first = 0, end: number = Number.POSITIVE_INFINITY, copiesToo = false): void {
    if (this.frames.size === 0 && !copiesToo) return;
    for (const user of this.users) user.revoke(first, end, copiesToo);
    for (const index of this.indexesWithin(first, end)) this.remove(index);
  }

  /** Frees the pages that no address space holds, apart from those to `keep`. */
  dropIdle(keep: PageIndexes): void {
    for (const [index, frame] of this.frames) {
      if (this.physical.references(frame) === 1 && !keep.has(index)) this.remove(index);
    }
  }

  /** Takes the `count` oldest pages from their address spaces and frees them, apart from those to `keep`. */
  giveWay(count: number, keep: PageIndexes): void {
    const oldest: number[] = [];
    for (const index of this.frames.keys()) if (!keep.has(index) && oldest.push(index) >= count) break;
    for (const [first, length] of runsOf(oldest, oldest.length)) this.drop(first, first + length);
  }

  /** Makes every mapping announce its next store again. */
  protect(): void {
    for (const user of this.users) user.protect();
  }

  attach(user: BackingUser): Disposable {
    this.users.add(user);
    return { dispose: (): void => void this.users.delete(user) };
  }

  private remove(index: number): void {
    this.physical.release(this.find(index));
    this.frames.delete(index);
  }

  private clearWithinPage(start: number, end: number): void {
    const frame = this.find(Math.floor(start / PAGE_SIZE));
    if (frame !== NO_FRAME && end > start) this.physical.fill(frame, start % PAGE_SIZE, end - start, 0);
  }
}

/** Groups page indexes into runs of neighbours. */
export function runsOf(indexes: Iterable<number>, longest: number): [first: number, count: number][] {
  const runs: [number, number][] = [];
  for (const index of [...indexes].sort((one, other) => one - other)) {
    const run = runs.at(-1);
    if (run && run[0] + run[1] === index && run[1] < longest) run[1]++;
    else runs.push([index, 1]);
  }
  return runs;
}

/** Splits a range of bytes at page boundaries. `start` counts from the beginning of the range. */
export function forEachPage(
  position: number,
  length: number,
  visit: (index: number, offset: number, start: number, count: number) => void,
): void {
  for (let start = 0; start < length; ) {
    const offset = (position + start) % PAGE_SIZE;
    const count = Math.min(length - start, PAGE_SIZE - offset);
    visit((position + start - offset) / PAGE_SIZE, offset, start, count);
    start += count;
  }
}
