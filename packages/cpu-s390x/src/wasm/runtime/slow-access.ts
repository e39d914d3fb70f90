import { type AddressSpace, type Frame, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { Hooks } from '../../execution/hooks.js';
import { Area, Control } from './layout.js';
import type { Tlb } from './tlb.js';
import type { DataAccess } from './tlb-code.js';

const COPIES = 4;
/** A page, and room for the loads that fetch more than they use. */
const COPY_SIZE = PAGE_SIZE + 64;

/** A span whose first `inFirst` bytes end one frame, and whose rest begins another. */
interface SplitSpan {
  readonly first: Frame;
  readonly second: Frame;
  readonly inFirst: number;
  readonly length: number;
}

/** Serves the accesses that miss the TLB. */
export class SlowAccess {
  private readonly dirty: (SplitSpan | undefined)[] = new Array(COPIES).fill(undefined);
  private nextCopy = 0;

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly tlb: Tlb,
    private readonly hooks: Hooks,
  ) {}

  /** @returns The host address of the last byte, which may be in a copy. */
  reach(space: AddressSpace, address: number, length: number, access: DataAccess): number {
    const inFirst = PAGE_SIZE - (address % PAGE_SIZE);
    const first = this.translate(space, address, access);
    const second = length > inFirst ? this.translate(space, address + inFirst, access) : first - 1;
    this.hooks.reportAccess(address, length, access);
    if (second === first - 1) return first * PAGE_SIZE + inFirst - length;

    const slot = this.nextCopy;
    this.nextCopy = (slot + 1) % COPIES;
    this.writeBackOne(slot);
    const copy = Area.spanCopies + slot * COPY_SIZE;
    const inSecond = length - inFirst;
    const { bytes, view } = this.physical;
    bytes.copyWithin(copy, (second + 1) * PAGE_SIZE - inSecond, (second + 1) * PAGE_SIZE);
    bytes.copyWithin(copy + inSecond, first * PAGE_SIZE, first * PAGE_SIZE + inFirst);
    if (access === 'write') {
      this.dirty[slot] = { first, second, inFirst, length };
      view.setInt32(Control.hasDirtyCopy, 1, true);
    }
    return copy;
  }

  probe(space: AddressSpace, address: number, length: number, access: DataAccess): void {
    const inFirst = PAGE_SIZE - (address % PAGE_SIZE);
    this.translate(space, address, access);
    if (length > inFirst) this.translate(space, address + inFirst, access);
  }

  writeBack(): void {
    for (let age = 0; age < COPIES; age++) this.writeBackOne((this.nextCopy + age) % COPIES);
    this.physical.view.setInt32(Control.hasDirtyCopy, 0, true);
  }

  private translate(space: AddressSpace, address: number, access: DataAccess): Frame {
    const frame = space.translate(address, access);
    if (access === 'write') this.physical.willWriteDirectly(frame);
    if (!this.tlb.holds(address, access)) {
      this.tlb.misses++;
      this.tlb.fillData(space, address, access, this.hooks.watchesPage);
    }
    return frame;
  }

  private writeBackOne(slot: number): void {
    const span = this.dirty[slot];
    if (!span) return;
    this.dirty[slot] = undefined;
    const copy = Area.spanCopies + slot * COPY_SIZE;
    const inSecond = span.length - span.inFirst;
    const { bytes } = this.physical;
    bytes.copyWithin((span.second + 1) * PAGE_SIZE - inSecond, copy, copy + inSecond);
    bytes.copyWithin(span.first * PAGE_SIZE, copy + inSecond, copy + span.length);
  }
}
