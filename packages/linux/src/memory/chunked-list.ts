const MOST_IN_CHUNK = 256;
const USUAL_IN_CHUNK = 192;
const FEWEST_IN_CHUNK = 48;

export interface Chunk<Item> {
  readonly items: Item[];
  /**
   * An upper bound that a search has found for these items, so that the next can skip them.
   * A change to them or to the item before them lifts it.
   */
  bound: number;
}

/** False for the items before some place in a list, and true from there on. */
type Place<Item> = (item: Item) => boolean;

/** A sorted list that is kept in chunks, so that a change moves few items however long the list is. */
export class ChunkedList<Item> {
  /** There is always one. Only the sole chunk may be short or empty. */
  readonly chunks: Chunk<Item>[] = [chunkOf([])];
  length = 0;

  toArray(): Item[] {
    return joined(this.chunks);
  }

  itemAt(place: Place<Item>): Item | undefined {
    const { items } = this.chunks[this.chunkIndexOf(place)];
    return items[indexOf(items, place)];
  }

  /** The items from `start` up to `end`. */
  slice(start: Place<Item>, end: Place<Item>): Item[] {
    const found: Item[] = [];
    for (let number = this.chunkIndexOf(start); number < this.chunks.length; number++) {
      const { items } = this.chunks[number];
      for (let index = found.length === 0 ? indexOf(items, start) : 0; index < items.length; index++) {
        if (end(items[index])) return found;
        found.push(items[index]);
      }
    }
    return found;
  }

  /** Puts `replacements` in place of the `count` items from `start` on. They must keep the list in order. */
  splice(start: Place<Item>, count: number, replacements: readonly Item[]): void {
    const { chunks } = this;
    const number = this.chunkIndexOf(start);
    const { items } = chunks[number];
    const index = indexOf(items, start);
    const oldSize = items.length;
    const size = oldSize - count + replacements.length;
    this.length += replacements.length - count;
    if (index + count <= oldSize && size <= MOST_IN_CHUNK && (size >= FEWEST_IN_CHUNK || chunks.length === 1)) {
      items.splice(index, count, ...replacements);
      chunks[number].bound = Number.POSITIVE_INFINITY;
      if (index + count === oldSize && number + 1 < chunks.length) chunks[number + 1].bound = Number.POSITIVE_INFINITY;
      return;
    }
    // With a whole neighbour among them, the new chunks cannot be short.
    const first = Math.max(number - 1, 0);
    const offset = index + (first < number ? chunks[first].items.length : 0);
    let end = number;
    for (let covered = 0; covered < index + count; end++) covered += chunks[end].items.length;
    const old = chunks.slice(first, Math.max(end, number + 1) + 1);
    const all = joined(old);
    chunks.splice(
      first,
      old.length,
      ...evenChunks(all.slice(0, offset).concat(replacements, all.slice(offset + count))),
    );
  }

  /** Of the chunk with the first item at `place`, or else of the last chunk. */
  chunkIndexOf(place: Place<Item>): number {
    const { chunks } = this;
    let low = 0;
    for (let high = chunks.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      const { items } = chunks[middle];
      if (place(items[items.length - 1])) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

function indexOf<Item>(items: readonly Item[], place: Place<Item>): number {
  let low = 0;
  for (let high = items.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (place(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

function chunkOf<Item>(items: Item[]): Chunk<Item> {
  return { items, bound: Number.POSITIVE_INFINITY };
}

function joined<Item>(chunks: readonly Chunk<Item>[]): Item[] {
  return ([] as Item[]).concat(...chunks.map(({ items }) => items));
}

function evenChunks<Item>(items: readonly Item[]): Chunk<Item>[] {
  const length = Math.ceil(items.length / USUAL_IN_CHUNK) || 1;
  const edge = (number: number): number => Math.floor((items.length * number) / length);
  return Array.from({ length }, (_, number) => chunkOf(items.slice(edge(number), edge(number + 1))));
}
