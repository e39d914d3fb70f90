import type { CodePage } from '../code/code-page.js';
import { overlaps } from '../region.js';

/** The blocks that have turned hot and have no code yet. */
export class Backlog {
  private readonly pages = new Map<CodePage, Set<number>>();
  /** Pages that are with the translator. What is reported on them waits for their return. */
  private readonly away = new Set<CodePage>();

  /** Without an offset, the page only waits for its regions to be merged. */
  add(page: CodePage, runs: number, offset?: number): void {
    const blocks = this.pages.get(page) ?? new Set<number>();
    this.pages.set(page, offset === undefined ? blocks : blocks.add(offset));
    page.heat += runs;
  }

  get hasWork(): boolean {
    if (this.pages.size > this.away.size) return true;
    for (const page of this.pages.keys()) if (!this.away.has(page)) return true;
    return false;
  }

  /** Where the translator cannot keep up, the hottest pages go first. */
  hottest(count: number): CodePage[] {
    const chosen: CodePage[] = [];
    for (const page of this.pages.keys()) {
      if ((chosen.length === count && page.heat <= chosen[count - 1].heat) || this.away.has(page)) continue;
      const place = chosen.findIndex(({ heat }) => heat < page.heat);
      chosen.splice(place < 0 ? chosen.length : place, 0, page);
      if (chosen.length > count) chosen.pop();
    }
    return chosen;
  }

  /** Removes the page until it is received. */
  take(page: CodePage): number[] {
    this.away.add(page);
    return this.remove(page);
  }

  /** The page is back with code for these ranges of it. A block inside them that is still needed will be reported again. */
  receive(page: CodePage, ranges: Int32Array | undefined): void {
    const blocks = this.pages.get(page);
    this.away.delete(page);
    if (!blocks) return;
    for (const offset of blocks) if (ranges && overlaps(ranges, offset, 1)) blocks.delete(offset);
    if (blocks.size === 0) this.remove(page);
  }

  /** @returns The page's hot blocks that still have no code. */
  remove(page: CodePage): number[] {
    const offsets = [...(this.pages.get(page) ?? [])].filter((offset) => page.slots[offset >> 1] >= 0);
    this.pages.delete(page);
    page.heat = 0;
    return offsets;
  }

  clear(): void {
    this.pages.clear();
  }
}
