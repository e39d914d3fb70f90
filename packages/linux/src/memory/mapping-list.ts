import { type Disposable, Errno, fail } from '@emu390/core';
import { Layout } from '../s390x/address-layout.js';
import type { KernelMemory, MemoryCharge } from './kernel-memory.js';
import { type Backing, continues, type Mapping, Protection, withBounds } from './mapping.js';

/** `vm.max_map_count` */
export const MAX_MAPPINGS = 65530;
const MAPPING_BYTES = 128;

/** The mappings of an address space, in rising order. Neighbours with the same properties are merged. */
export class MappingList {
  totalBytes = 0;
  peakBytes = 0;
  /** What RLIMIT_DATA limits: private, writable and not a stack. */
  dataBytes = 0;
  private mappings: Mapping[] = [];
  private recent: Mapping | undefined;
  private readonly attachments = new Map<Backing, { mappings: number; attachment: Disposable }>();
  private readonly charge: MemoryCharge;

  constructor(
    kernelMemory: KernelMemory,
    private readonly attach: (backing: Backing) => Disposable,
  ) {
    this.charge = kernelMemory.charge(0);
  }

  get all(): readonly Mapping[] {
    return this.mappings;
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
    return this.mappings[this.indexAtOrAbove(address)];
  }

  isVacant(start: number, end: number): boolean {
    return (this.atOrAbove(start)?.start ?? Layout.end) >= end;
  }

  /** The parts of mappings that lie in a range. */
  within(start: number, end: number): Mapping[] {
    return this.mappings
      .slice(this.indexAtOrAbove(start), this.indexAtOrAbove(end) + 1)
      .filter((mapping) => mapping.start < end && start < end)
      .map((mapping) => withBounds(mapping, Math.max(mapping.start, start), Math.min(mapping.end, end)));
  }

  /** The highest place for `length` bytes that ends by `ceiling`, or 0. */
  findGap(length: number, ceiling: number): number {
    let index = this.indexAtOrAbove(ceiling);
    let top = Math.min(ceiling, this.mappings[index]?.start ?? ceiling);
    while (--index >= 0 && top - this.mappings[index].end < length) top = this.mappings[index].start;
    return top - length >= Layout.lowest ? top - length : 0;
  }

  /** Puts `replacements`, which must lie in the range, in place of what is there. Fails with ENOMEM and no change. */
  replace(start: number, end: number, replacements: readonly Mapping[]): void {
    const first = Math.max(this.indexAtOrAbove(start) - 1, 0);
    const old = this.mappings.slice(first, this.indexAtOrAbove(end) + 1);
    const fresh: Mapping[] = [];
    for (const each of old) {
      if (each.start < start) append(fresh, withBounds(each, each.start, Math.min(each.end, start)));
    }
    for (const each of replacements) append(fresh, each);
    for (const each of old) if (each.end > end) append(fresh, withBounds(each, Math.max(each.start, end), each.end));
    const count = this.mappings.length - old.length + fresh.length;
    if (count > MAX_MAPPINGS) fail(Errno.ENOMEM);
    this.charge.resize(count * MAPPING_BYTES);
    this.mappings = this.mappings.slice(0, first).concat(fresh, this.mappings.slice(first + old.length));
    this.recent = undefined;
    for (const mapping of fresh) this.account(mapping, 1);
    for (const mapping of old) this.account(mapping, -1);
    this.peakBytes = Math.max(this.peakBytes, this.totalBytes);
  }

  private account(mapping: Mapping, change: 1 | -1): void {
    const bytes = (mapping.end - mapping.start) * change;
    this.totalBytes += bytes;
    if (isData(mapping)) this.dataBytes += bytes;
    const { backing } = mapping;
    if (!backing) return;
    const use = this.attachments.get(backing) ?? { mappings: 0, attachment: this.attach(backing) };
    use.mappings += change;
    if (use.mappings > 0) {
      this.attachments.set(backing, use);
    } else {
      this.attachments.delete(backing);
      use.attachment.dispose();
    }
  }

  /** The index of the first mapping that ends above `address`. */
  private indexAtOrAbove(address: number): number {
    let low = 0;
    for (let high = this.mappings.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.mappings[middle].end > address) high = middle;
      else low = middle + 1;
    }
    return low;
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
