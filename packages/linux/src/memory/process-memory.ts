import {
  type Access,
  AddressSpace,
  Errno,
  type Frame,
  fail,
  isSystemError,
  MemoryFault,
  NO_FRAME,
  PAGE_SIZE,
} from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import type { Kernel } from '../kernel.js';
import { type Limits, Resource } from '../process/limits.js';
import { Layout } from '../s390x/address-layout.js';
import { copiesOf, populateAround, type ZeroFilledArea } from './frame-runs.js';
import {
  type Backing,
  type BackingUser,
  backingIndex,
  createMapping,
  type Mapping,
  type MappingRequest,
  Protection,
  permits,
  READ_WRITE,
  withBounds,
} from './mapping.js';
import { isData, MappingList } from './mapping-list.js';
import { borrowed, type Entry, frameOf, isOwned, PageTable } from './page-table.js';
import { pageDown, pageOf } from './pages.js';
import { NO_IMAGE, type ProgramImage } from './program-image.js';

/** A stack stops growing this far above the mapping below it. */
const STACK_GUARD_GAP = 256 * PAGE_SIZE;
const STACK_GROWTH = 16 * PAGE_SIZE;

/** A fault costs as much as copying some thirty pages, and a fork leads to dozens. So a process this small is copied. */
const MOST_PAGES_COPIED_AT_FORK = 256;

const isBorrowed = (entry: Entry): boolean => !isOwned(entry);

/**
 * The address space of a process. A page is either borrowed, from a backing or as the page of zeros, or owned.
 * An owned page may be stored to only while its frame has one reference, which is all that copy-on-write needs.
 */
export class ProcessMemory extends AddressSpace {
  /** @internal */
  readonly mappings: MappingList;
  /** @internal */
  readonly pages: PageTable;
  /** @internal */
  image: ProgramImage = NO_IMAGE;
  /** @internal */
  faults = 0;
  /** @internal Whether anything was ever locked, and whether new mappings are. */
  locking: 'none' | 'some' | 'future' = 'none';
  private users = 1;

  /** @internal */
  constructor(
    private readonly kernel: Kernel,
    private readonly limits: Limits,
  ) {
    super(kernel.physical);
    this.pages = new PageTable(kernel.physical, kernel.memory, this.invalidate.bind(this));
    this.mappings = new MappingList(kernel.memory, (backing) => backing.attach(this.asUserOf(backing)));
  }

  translate(address: number, access: Access): Frame {
    try {
      const mapping = this.mappings.at(address) ?? this.growStack(address);
      if (!mapping) throw new MemoryFault(address, access, 'unmapped');
      if (!permits(mapping, access)) throw new MemoryFault(address, access, 'protection');
      return this.frameFor(mapping, address, access === 'write');
    } catch (error) {
      if (!isSystemError(error)) throw error;
      throw new MemoryFault(address, access, error.errno === Errno.ENOMEM ? 'out-of-memory' : 'no-backing');
    }
  }

  peek(address: number, access: Access): Frame {
    const mapping = this.mappings.at(address);
    if (!mapping || !permits(mapping, access)) return NO_FRAME;
    const page = pageOf(address);
    const entry = this.pages.get(page);
    if (access === 'write') return this.isExclusive(entry) ? entry : NO_FRAME;
    if (entry !== NO_FRAME || !mapping.backing || !this.pages.hasRoomFor(page)) return frameOf(entry);
    // The CPU will remember the answer, so the frame must be held like any other.
    const frame = mapping.backing.residentFrame(backingIndex(mapping, address));
    return frame === NO_FRAME ? NO_FRAME : this.borrow(page, frame);
  }

  /** The absolute path of the program that exec put here, if it still has one. */
  get programPath(): ByteString | undefined {
    const { dentry } = this.image;
    return dentry?.isDeleted ? undefined : dentry?.path();
  }

  /** What that program was started with. It says where the program and its loader lie. */
  get auxiliaryVector(): Uint8Array {
    return this.image.auxiliaryVector;
  }

  /** Stores as a debugger does: a private page is written even if its protection forbids that. */
  patch(address: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      const at = address + done;
      const mapping = this.mappings.at(at);
      const frame = mapping && !mapping.shared ? this.frameFor(mapping, at, true) : this.translate(at, 'write');
      const count = Math.min(bytes.length - done, PAGE_SIZE - (at % PAGE_SIZE));
      this.physical.write(frame, at % PAGE_SIZE, bytes, done, count);
      done += count;
    }
  }

  /**
   * @internal Replaces whatever is in the range. Fails with ENOMEM and no change.
   * @param credit Bytes that are about to be unmapped, and so do not count against the limits.
   */
  map(request: MappingRequest, credit = 0): void {
    const mapping = createMapping(request);
    const { start, end } = mapping;
    const replaced = this.mappings.within(start, end).reduce((sum, old) => sum + old.end - old.start, 0);
    this.checkLimits(mapping, end - start - replaced - credit);
    this.mappings.replace(start, end, [mapping]);
    if (replaced > 0) this.discard(start, end);
  }

  /** @internal */
  unmap(start: number, end: number): void {
    this.discard(start, end);
    this.mappings.replace(start, end, []);
  }

  /** @internal Forgets the pages of a range, which then read as their backing or as zeros. */
  discard(start: number, end: number): void {
    this.pages.clear(pageOf(start), pageOf(end));
  }

  /** @internal Changes a property of whatever is mapped in the range. */
  change(start: number, end: number, changes: Partial<Pick<Mapping, 'protection' | 'onFork' | 'locked'>>): void {
    const parts = this.mappings.within(start, end);
    const changed = parts.map((mapping) => createMapping({ ...mapping, ...changes }));
    this.mappings.replace(start, end, changed);
    const lost = parts.reduce((all, { protection }, index) => all | (protection & ~changed[index].protection), 0);
    const isOnlyForStores = lost === Protection.PROT_WRITE && changes.protection !== Protection.PROT_NONE;
    if (lost) this.pages.invalidateResident(pageOf(start), pageOf(end), isOnlyForStores);
  }

  /** @internal Fails with ENOMEM if `growth` more bytes like `mapping` would pass a resource limit. */
  checkLimits(mapping: Mapping, growth: number): void {
    if (growth <= 0) return;
    const { totalBytes, dataBytes } = this.mappings;
    if (totalBytes + growth > this.limits.soft(Resource.RLIMIT_AS)) fail(Errno.ENOMEM);
    // A soft limit of 0 is how Valgrind forbids brk alone.
    const dataLimit = this.limits.soft(Resource.RLIMIT_DATA) || this.limits.hard(Resource.RLIMIT_DATA);
    if (isData(mapping) && dataBytes + growth > dataLimit) fail(Errno.ENOMEM);
  }

  /** @internal A vacant place for `length` bytes: `hint` if it can be. Fails with ENOMEM. */
  findRoom(length: number, hint = 0): number {
    const start = pageDown(hint);
    if (start >= Layout.lowest && this.mappings.isVacant(start, start + length)) return start;
    return (
      this.mappings.findGap(length, Layout.mappingsTop) ||
      this.mappings.findGap(length, Layout.end) ||
      fail(Errno.ENOMEM)
    );
  }

  /** @internal A copy for a child. Unless the process is small, no page is copied until one of the two stores to it. */
  fork(limits: Limits): ProcessMemory {
    const child = new ProcessMemory(this.kernel, limits);
    try {
      const inherited = this.mappings.all.filter(({ onFork }) => onFork !== 'omit');
      child.mappings.replace(0, Layout.end, inherited);
      if (this.locking !== 'none') child.change(0, Layout.end, { locked: false });
      const isSmall = this.pages.ownsAtMost(MOST_PAGES_COPIED_AT_FORK);
      for (const mapping of inherited) {
        if (mapping.onFork !== 'copy' || mapping.shared) continue;
        if (isSmall && mapping.protection === READ_WRITE)
          this.pages.copyTo(child.pages, pageOf(mapping.start), pageOf(mapping.end));
        this.pages.shareWith(child.pages, pageOf(mapping.start), pageOf(mapping.end), permits(mapping, 'write'));
      }
    } catch (error) {
      child.release();
      throw error;
    }
    child.setProgram(this.image);
    return child;
  }

  /** @internal */
  retain(): this {
    this.users++;
    return this;
  }

  /** @internal */
  release(): void {
    if (--this.users > 0) return;
    this.unmap(0, Layout.end);
    this.setProgram(NO_IMAGE);
  }

  /** @internal Holds on to the program's file, which cannot be opened for writing meanwhile. */
  setProgram(image: ProgramImage): void {
    const old = this.image.dentry;
    this.image = image;
    if (image.dentry) image.dentry.retain().inode.executions++;
    if (!old) return;
    old.inode.executions--;
    old.release();
  }

  private isExclusive(entry: Entry): boolean {
    return isOwned(entry) && this.physical.references(entry) === 1;
  }

  private frameFor(mapping: Mapping, address: number, forWriting: boolean): Frame {
    const page = pageOf(address);
    const entry = this.pages.get(page);
    if (forWriting ? this.isExclusive(entry) : entry !== NO_FRAME) return frameOf(entry);
    this.faults++;
    this.pages.makeRoomFor(page);
    const { backing } = mapping;
    if (!backing && !isOwned(entry)) {
      return forWriting ? this.populate(mapping, page) : this.borrow(page, this.kernel.zeroFrame);
    }
    const index = backingIndex(mapping, address);
    const frame = frameOf(entry) || backing?.frame(index) || fail(Errno.EIO);
    if (mapping.isProgramData && !isOwned(entry) && this.copyAround(mapping, page)) return this.pages.get(page);
    if (forWriting && !mapping.shared) return this.copyOnWrite(page, frame);
    if (entry === NO_FRAME) this.borrow(page, frame);
    if (forWriting && backing?.willWrite) {
      backing.willWrite(index);
      this.mappings.markWritten(mapping);
    }
    return frame;
  }

  private borrow(page: number, frame: Frame): Frame {
    this.physical.retain(frame);
    this.pages.set(page, borrowed(frame));
    return frame;
  }

  /** Gives the process its own copy of a page of a file, and of the cached pages around it. */
  private copyAround(mapping: Mapping, page: number): boolean {
    const { pages, physical } = this;
    if (mapping.protection !== READ_WRITE) return false;
    const shift = pageOf(mapping.offset - mapping.start);
    const cached = (other: number): Frame =>
      isOwned(pages.get(other)) ? NO_FRAME : (mapping.backing as Backing).residentFrame(other + shift);
    const runStart = page - (page % physical.longestRun);
    let first = page;
    while (first > Math.max(runStart, pageOf(mapping.start)) && cached(first - 1)) first--;
    const originals: Frame[] = [];
    const end = Math.min(runStart + physical.longestRun, pageOf(mapping.end));
    for (let next = first; next < end && cached(next); next++) originals.push(cached(next));
    if (originals.length > 0) pages.setRun(first, copiesOf(physical, originals));
    return isOwned(pages.get(page));
  }

  private copyOnWrite(page: number, original: Frame): Frame {
    // A cache may let go of the original to make room for the copy.
    this.physical.retain(original);
    const frame = this.physical.allocate();
    try {
      if (frame !== NO_FRAME) this.physical.copyFrame(frame, original);
    } catch (error) {
      // The original is a page of a host file that has been cut short.
      this.physical.release(frame);
      throw error;
    } finally {
      this.physical.release(original);
    }
    this.pages.set(page, frame || fail(Errno.ENOMEM));
    return frame;
  }

  private populate({ start, end }: Mapping, page: number): Frame {
    const { pages } = this;
    const area: ZeroFilledArea = {
      first: pageOf(start),
      end: pageOf(end),
      residentPages: pages.residentPages,
      isVacant: (other) => !isOwned(pages.get(other)),
      place: (first, frames) => pages.setRun(first, frames),
    };
    populateAround(this.physical, area, page);
    return pages.get(page);
  }

  private growStack(address: number): Mapping | undefined {
    const stack = this.mappings.atOrAbove(address);
    if (!stack?.growsDown) return undefined;
    const floor = stack.end - pageDown(Math.min(this.limits.soft(Resource.RLIMIT_STACK), stack.end));
    const start = Math.max(Math.floor(address / STACK_GROWTH) * STACK_GROWTH, floor);
    if (address < start || !this.mappings.isVacant(start - STACK_GUARD_GAP, stack.start)) return undefined;
    if (this.mappings.totalBytes + stack.start - start > this.limits.soft(Resource.RLIMIT_AS)) return undefined;
    this.mappings.replace(start, stack.end, [withBounds(stack, start, stack.end)]);
    return this.mappings.at(address);
  }

  private asUserOf(backing: Backing): BackingUser {
    return {
      revoke: (first: number, end: number, copiesToo: boolean): void => {
        for (const mapping of this.mappings.showing(backing, first * PAGE_SIZE, end * PAGE_SIZE)) {
          const shift = pageOf(mapping.start - mapping.offset);
          const low = Math.max(first + shift, pageOf(mapping.start));
          this.pages.clear(low, Math.min(end + shift, pageOf(mapping.end)), copiesToo ? undefined : isBorrowed);
        }
      },
      protect: (): void => {
        for (const { start, end } of this.mappings.takeWritten(backing)) this.invalidate(start, end - start);
      },
    };
  }
}
