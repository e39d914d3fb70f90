import { ChunkedList } from './chunked-list.js';
import type { Backing, Mapping } from './mapping.js';

/** The mappings that an address space has of each backing, in the order of their offsets. */
export class OffsetIndex {
  private readonly lists = new WeakMap<Backing, ChunkedList<Mapping>>();

  constructor(mappings: readonly Mapping[]) {
    this.replace([], mappings);
  }

  replace(old: readonly Mapping[], fresh: readonly Mapping[]): void {
    for (const each of old) if (each.backing) this.listOf(each.backing).splice(placeOf(each), 1, []);
    for (const each of fresh) if (each.backing) this.listOf(each.backing).splice(placeOf(each), 0, [each]);
  }

  /** The mappings of any of the backing's bytes from `start` up to `end`. */
  showing(backing: Backing, start: number, end: number): Mapping[] {
    const found: Mapping[] = [];
    // A chunk's bound is the highest offset at which one of its mappings ends.
    for (const chunk of this.listOf(backing).chunks) {
      if (chunk.bound <= start) continue;
      if (chunk.items[0]?.offset >= end) break;
      chunk.bound = 0;
      for (const mapping of chunk.items) {
        const endOffset = mapping.offset + (mapping.end - mapping.start);
        chunk.bound = Math.max(chunk.bound, endOffset);
        if (mapping.offset < end && endOffset > start) found.push(mapping);
      }
    }
    return found;
  }

  private listOf(backing: Backing): ChunkedList<Mapping> {
    const list = this.lists.get(backing) ?? new ChunkedList<Mapping>();
    this.lists.set(backing, list);
    return list;
  }
}

function placeOf({ offset, start }: Mapping): (other: Mapping) => boolean {
  return (other) => (other.offset === offset ? other.start >= start : other.offset > offset);
}
