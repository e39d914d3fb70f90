import { isMemoryFault, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { CodePage } from '../code/code-page.js';
import type { PageSource } from '../compile/region-graph.js';

/** A region takes in the blocks that have run at least this share of the hot count. */
const LEAST_SHARE = 1 / 64;

/** Two pages of bytes, then a page's slots. */
export const SOURCE_SIZE = 4 * PAGE_SIZE;

/** What the translator needs for a new region that starts at `roots`. */
export function sourceOf(
  physical: PhysicalMemory,
  page: CodePage,
  roots: readonly number[],
  hotCount: number,
  buffer: ArrayBuffer,
): PageSource {
  const { expectsUsualFloats, needed, following } = page;
  const bytes = new Uint8Array(buffer, 0, 2 * PAGE_SIZE).fill(0, PAGE_SIZE);
  const slots = new Int32Array(buffer, bytes.length);
  slots.set(page.slots);
  physical.read(page.frame, 0, bytes, 0, PAGE_SIZE);
  try {
    // The frame may be another's by now, which does no harm: code checks what it took from the next page.
    if (following) physical.read(following, 0, bytes, PAGE_SIZE, PAGE_SIZE);
  } catch (error) {
    if (!isMemoryFault(error)) throw error;
  }
  const leastCount = Math.ceil(hotCount * LEAST_SHARE);
  return { bytes, slots, roots, needed: [...needed], hotCount, leastCount, expectsUsualFloats };
}

/** The same for one region in place of all that the page has, which cover `ranges`. */
export function mergedSource(source: PageSource, { entryCounts }: CodePage, ranges: readonly Int32Array[]): PageSource {
  const { slots, hotCount } = source;
  const roots = [...source.roots];
  for (let index = 0; index < slots.length; index++) {
    if (slots[index] >= 0) continue;
    roots.push(2 * index);
    slots[index] = entryCounts.get(2 * index) ?? hotCount;
  }
  // Code from the cache has no counts.
  for (const each of ranges) {
    for (let index = 0; index < each.length; index += 2) {
      for (let slot = each[index] >> 1; slot < each[index + 1] >> 1; slot++) slots[slot] ||= source.leastCount;
    }
  }
  return { ...source, roots, leastCount: Math.min(source.leastCount, 1) };
}

/** Whether the bytes in these ranges are as they were. */
export function isUnchanged(ranges: Int32Array, before: Uint8Array, now: Uint8Array): boolean {
  for (let index = 0; index < ranges.length; index += 2) {
    const [start, end] = [ranges[index], Math.min(ranges[index + 1], PAGE_SIZE)];
    if (Buffer.compare(before.subarray(start, end), now.subarray(start, end)) !== 0) return false;
  }
  return true;
}
