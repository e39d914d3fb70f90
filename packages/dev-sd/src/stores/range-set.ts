/** From `start` up to, but not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** A set of numbers, kept as ranges that are sorted and never touch. */
export class RangeSet {
  private readonly ranges: Range[] = [];

  add(start: number, end: number): void {
    const first = this.firstEndingAfter(start - 1);
    let last = first;
    while (last < this.ranges.length && this.ranges[last].start <= end) last++;
    const merged =
      last === first
        ? { start, end }
        : { start: Math.min(start, this.ranges[first].start), end: Math.max(end, this.ranges[last - 1].end) };
    this.ranges.splice(first, last - first, merged);
  }

  /** Cuts a range into consecutive pieces, each wholly inside the set or wholly outside. */
  *split(start: number, end: number): Generator<Range & { readonly inside: boolean }> {
    for (let index = this.firstEndingAfter(start), next = start; next < end; ) {
      const range = this.ranges[index] ?? { start: end, end };
      const inside = range.start <= next;
      const stop = Math.min(end, inside ? range.end : range.start);
      yield { start: next, end: stop, inside };
      if (inside) index++;
      next = stop;
    }
  }

  private firstEndingAfter(value: number): number {
    let [low, high] = [0, this.ranges.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.ranges[middle].end > value) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
