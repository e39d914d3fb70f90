import { AddressSpace } from './address-space.js';
import { type Access, MemoryFault } from './guest-memory.js';
import { type Frame, NO_FRAME, PAGE_SIZE } from './physical-memory.js';

interface Page {
  readonly frame: Frame;
  allowed: readonly Access[];
}

const ANY_ACCESS: readonly Access[] = ['read', 'write', 'execute'];

/** An address space of zero-filled pages, for a machine with no kernel. */
export class PlainAddressSpace extends AddressSpace {
  private readonly pages = new Map<number, Page>();

  /** Maps every page that the range touches. A page that is already mapped keeps its contents. */
  map(address: number, length: number, allowed: readonly Access[] = ANY_ACCESS): void {
    for (const number of pagesOf(address, length)) {
      const frame = this.pages.get(number)?.frame ?? this.physical.allocate();
      if (frame === NO_FRAME) throw new MemoryFault(number * PAGE_SIZE, 'write', 'out-of-memory');
      this.pages.set(number, { frame, allowed });
      this.invalidate(number * PAGE_SIZE, PAGE_SIZE);
    }
  }

  unmap(address: number, length: number): void {
    for (const number of pagesOf(address, length)) {
      const page = this.pages.get(number);
      if (!page) continue;
      this.pages.delete(number);
      this.invalidate(number * PAGE_SIZE, PAGE_SIZE);
      this.physical.release(page.frame);
    }
  }

  translate(address: number, access: Access): Frame {
    const frame = this.peek(address, access);
    if (frame !== NO_FRAME) return frame;
    throw new MemoryFault(address, access, this.pages.has(Math.floor(address / PAGE_SIZE)) ? 'protection' : 'unmapped');
  }

  peek(address: number, access: Access): Frame {
    const page = this.pages.get(Math.floor(address / PAGE_SIZE));
    return page?.allowed.includes(access) ? page.frame : NO_FRAME;
  }
}

function* pagesOf(address: number, length: number): Generator<number> {
  if (!(address >= 0 && length >= 0 && Number.isSafeInteger(address + length))) {
    throw new RangeError(`${length} bytes at ${address} do not lie between 0 and 2^53`);
  }
  for (let page = Math.floor(address / PAGE_SIZE); page * PAGE_SIZE < address + length; page++) yield page;
}
