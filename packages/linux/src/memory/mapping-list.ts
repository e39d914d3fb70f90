import { type Disposable, Errno, fail } from '@emu390/core';
import { Layout } from '../s390x/address-layout.js';
import { ChunkedList } from './chunked-list.js';
import type { KernelMemory, MemoryCharge } from './kernel-memory.js';
import { type Backing, continues, type Mapping, Protection, withBounds } from './mapping.js';
import { OffsetIndex } from './offset-index.js';

/** `vm.max_map_count` */
export const MAX_MAPPINGS = 65530;
const MAPPING_BYTES = 128;

interface BackingUse {
  mappings: number;
  readonly attachment: Disposable;
  /** The mappings to which the CPU may be storing without telling the backing. */
  written: Set<Mapping> | undefined;
}

/** The mappings of an address space, in rising order. Neighbours with the same properties are merged. */
export class MappingList {
  totalBytes = 0;
  peakBytes = 0;
  /** What RLIMIT_DATA limits: private, writable and not a stack. */
  dataBytes = 0;
  private readonly mappings = new ChunkedList<Mapping>();
  private recent: Mapping | undefined;
  private readonly uses = new Map<Backing, BackingUse>();
  /** Few address spaces ever need it. */
  private offsets: OffsetIndex | undefined;
  private hasWritten = false;
  private readonly charge: MemoryCharge;

  constructor(
    kernelMemory: KernelMemory,
    private readonly attach: (backing: Backing) => Disposable,
  ) {
    this.charge = kernelMemory.charge(0);
  }

  get all(): readonly Mapping[] {
    return this.mappings.toArray();
  }

  at(address: number): Mapping | undefined {
    const { recent } = this;
    if (recent && address >= recent.start && address < recent.end) return recent;
    const mapping = this.atOrAbove(address);
    if (!mapping || mapping.start > address) return undefined;
    this.recent = mapping;
    return mapping;
  }

  atOrAbove(address: number): Mapping | undefined {
    return this.mappings.itemAt((mapping) => mapping.end > address);
  }

  isVacant(start: number, end: number): boolean {
    return (this.atOrAbove(start)?.start ?? Layout.end) >= end;
  }

  /** The parts of mappings that lie in a range. */
  within(start: number, end: number): Mapping[] {
    if (start >= end) return [];
    return this.mappings
      .slice(
        (mapping) => mapping.end > start,
        (mapping) => mapping.start >= end,
      )
      .map((mapping) => withBounds(mapping, Math.max(mapping.start, start), Math.min(mapping.end, end)));
  }

  /** The mappings of any of a backing's bytes from `start` up to `end`. */
  showing(backing: Backing, start: number, end: number): Mapping[] {
    this.offsets ??= new OffsetIndex(this.all);
    return this.offsets.showing(backing, start, end);
  }

  /** The highest place for `length` bytes that ends by `ceiling`, or 0. */
  findGap(length: number, ceiling: number): number {
    const { chunks } = this.mappings;
    const endOfChunk = (number: number): number => chunks[number]?.items.at(-1)?.end ?? Layout.lowest;
    if (ceiling - endOfChunk(chunks.length - 1) >= length) return ceiling - length;
    for (let number = this.mappings.chunkIndexOf(({ start }) => start >= ceiling); number >= 0; number--) {
      // A chunk's bound is the widest gap below one of its mappings.
      const chunk = chunks[number];
      if (chunk.bound < length) continue;
      const { items } = chunk;
      let widest = 0;
      for (let index = items.length - 1; index >= 0; index--) {
        const bottom = index > 0 ? items[index - 1].end : endOfChunk(number - 1);
        const { start } = items[index];
        if (start - bottom > widest) widest = start - bottom;
        if (start - bottom >= length && ceiling - bottom >= length) return Math.min(start, ceiling) - length;
      }
      chunk.bound = widest;
    }
    return 0;
  }

  /** Puts `replacements`, which must lie in the range, in place of what is there. Fails with ENOMEM and no change. */
  replace(start: number, end: number, replacements: readonly Mapping[]): void {
    // Those that only touch the range are taken too, as they may merge.
    const reachesStart = (mapping: Mapping): boolean => mapping.end >= start;
    const old = this.mappings.slice(reachesStart, (mapping) => mapping.start > end);
    const fresh: Mapping[] = [];
    if (old.length > 0 && old[0].start < start) fresh.push(withBounds(old[0], old[0].start, start));
    for (const each of replacements) append(fresh, each);
    const highest = old.at(-1);
    if (highest && highest.end > end) append(fresh, withBounds(highest, end, highest.end));
    const count = this.mappings.length - old.length + fresh.length;
    if (count > MAX_MAPPINGS) fail(Errno.ENOMEM);
    this.charge.resize(count * MAPPING_BYTES);
    this.mappings.splice(reachesStart, old.length, fresh);
    this.recent = undefined;
    this.offsets?.replace(old, fresh);
    if (this.hasWritten) this.carryWritten(old, fresh);
    for (const mapping of fresh) this.account(mapping, 1);
    for (const mapping of old) this.account(mapping, -1);
    this.peakBytes = Math.max(this.peakBytes, this.totalBytes);
  }

  /** Notes that the CPU may store to a shared mapping, until {@link takeWritten} gives it out. */
  markWritten(mapping: Mapping): void {
    const use = this.useOf(mapping);
    if (use) use.written = (use.written ?? new Set()).add(mapping);
    this.hasWritten = true;
  }

  takeWritten(backing: Backing): Iterable<Mapping> {
    const use = this.uses.get(backing);
    const written = use?.written ?? [];
    if (use) use.written = undefined;
    return written;
  }

  /** A fresh mapping may be a part of an old one that was written. */
  private carryWritten(old: readonly Mapping[], fresh: readonly Mapping[]): void {
    const backings = new Set<Backing | undefined>();
    for (const mapping of old) if (this.useOf(mapping)?.written?.delete(mapping)) backings.add(mapping.backing);
    for (const mapping of fresh) if (backings.has(mapping.backing)) this.markWritten(mapping);
  }

  private useOf({ backing }: Mapping): BackingUse | undefined {
    return backing && this.uses.get(backing);
  }

  private account(mapping: Mapping, change: 1 | -1): void {
    const bytes = (mapping.end - mapping.start) * change;
    this.totalBytes += bytes;
    if (isData(mapping)) this.dataBytes += bytes;
    const { backing } = mapping;
    if (!backing) return;
    const use = this.uses.get(backing);
    if (!use) {
      this.uses.set(backing, { mappings: 1, attachment: this.attach(backing), written: undefined });
      return;
    }
    use.mappings += change;
    if (use.mappings > 0) return;
    this.uses.delete(backing);
    use.attachment.dispose();
  }
}

export function isData({ protection, shared, growsDown }: Mapping): boolean {
  return (protection & Protection.PROT_WRITE) !== 0 && !shared && !growsDown;
}

function append(list: Mapping[], mapping: Mapping): void {
  const previous = list.at(-1);
  if (previous && continues(previous, mapping))
    list[list.length - 1] = withBounds(previous, previous.start, mapping.end);
  else list.push(mapping);
}
