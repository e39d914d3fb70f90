import { type AddressSpace, type Frame, isMemoryFault, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { Supervisor } from '@emu390/cpu-s390x/back-end';
import type { Arena } from '../arena/arena.js';
import { Prot } from '../host/host.js';
import { Area, FAR_TLB_ENTRIES, WINDOW_SIZE } from '../layout.js';
import type { FrameFile } from './frame-file.js';
import { pagesInGroupAround, type Window } from './window.js';

type DataAccess = 'read' | 'write';

const COPIES = 4;
const FAR_ENTRY_SIZE = 16;
/** A fault maps at most this many pages that can only be read, since the kernel does some work for each. */
const READ_ONLY_RUN = 64;

/** A span whose first `inFirst` bytes end one frame, and whose rest begins another. */
interface SplitSpan {
  readonly first: Frame;
  readonly second: Frame;
  readonly inFirst: number;
  readonly copy: Uint8Array;
}

/** What accesses need of the rest of the engine. */
export interface AccessSurroundings {
  readonly arena: Arena;
  readonly physical: PhysicalMemory;
  readonly frames: FrameFile;
  readonly supervisor: Supervisor;
  /** The running space's. */
  window(): Window;
  /** Whether these bytes of a watched frame may be written without dropping its code. */
  sparesCode(frame: Frame, offset: number, length: number): boolean;
  /** The frame is about to be mapped for writing, and has other users. */
  sharedForWriting(frame: Frame, page: number): void;
  /** Called after each new mapping, and with true if the host refused one. */
  mapped(wasRefused: boolean): void;
  leave(): void;
}

/** Serves the accesses that miss the window. */
export class DataAccesses {
  misses = 0;
  private dirty: SplitSpan[] = [];
  private nextCopy = 0;
  private farEntries: number[] = [];

  constructor(private readonly engine: AccessSurroundings) {}

  /** For a fault in compiled code. @returns Whether the access will now get through. */
  mend(address: number, access: DataAccess): boolean {
    if (address < 0 || address >= WINDOW_SIZE) return false;
    try {
      return this.cache(address, this.engine.supervisor.space.translate(address, access), access);
    } catch (error) {
      if (isMemoryFault(error)) return false;
      throw error;
    }
  }

  /** For a handler. @returns The host address of the span, which may be in a copy. @throws MemoryFault */
  reach(address: number, length: number, access: DataAccess, isProbe: boolean): number {
    const { frames, supervisor } = this.engine;
    const offset = address & (PAGE_SIZE - 1);
    const inFirst = PAGE_SIZE - offset;
    const first = this.translate(address, Math.min(length, inFirst), access);
    const second = length > inFirst ? this.translate(address + inFirst, length - inFirst, access) : first - 1;
    if (isProbe) return 0;
    supervisor.hooks.reportAccess(address, length, access);
    return second === first - 1 ? frames.addressOf(first) + offset : this.copy(first, second, inFirst, length, access);
  }

  writeBack(): void {
    if (this.dirty.length === 0) return;
    const { frames } = this.engine;
    for (const { first, second, inFirst, copy } of this.dirty.splice(0)) {
      frames.write(first, PAGE_SIZE - inFirst, copy, 0, inFirst);
      frames.write(second, 0, copy, inFirst, copy.length - inFirst);
    }
  }

  /** The instruction starts again in its helper. */
  discardCopies(): void {
    if (this.dirty.length > 0) this.dirty = [];
  }

  forgetFarPages(): void {
    if (this.farEntries.length === 0) return;
    for (const entry of this.farEntries) this.engine.arena.setNumber(entry, 0);
    this.farEntries = [];
  }

  private translate(address: number, length: number, access: DataAccess): Frame {
    const { physical, frames, supervisor } = this.engine;
    const frame = supervisor.space.translate(address, access);
    frames.check(frame, address, access);
    if (access === 'write' && physical.isWriteWatched(frame)) {
      if (this.engine.sparesCode(frame, address & (PAGE_SIZE - 1), length)) return frame;
      physical.willWriteDirectly(frame);
    }
    this.cache(address, frame, access);
    return frame;
  }

  private copy(first: Frame, second: Frame, inFirst: number, length: number, access: DataAccess): number {
    const { arena, frames } = this.engine;
    const offset = Area.spanCopies + this.nextCopy * 2 * PAGE_SIZE;
    this.nextCopy = (this.nextCopy + 1) % COPIES;
    if (this.dirty.length === COPIES) this.writeBack();
    const copy = arena.bytes(offset, length);
    frames.read(first, PAGE_SIZE - inFirst, copy, 0, inFirst);
    frames.read(second, 0, copy, inFirst, length - inFirst);
    if (access === 'write') {
      this.dirty.push({ first, second, inFirst, copy });
      this.engine.leave();
    }
    return arena.address + offset;
  }

  /** Lets generated code reach the page by itself, unless a hook or compiled code must hear of that. */
  private cache(address: number, frame: Frame, access: DataAccess): boolean {
    const { physical, supervisor } = this.engine;
    const page = Math.floor(address / PAGE_SIZE);
    if (supervisor.hooks.watchesPage?.(page) || (access === 'write' && physical.isWriteWatched(frame))) return false;
    if (address < WINDOW_SIZE) return this.map(supervisor.space, page, frame, access);
    this.cacheFar(page, frame, access);
    return true;
  }

  private cacheFar(page: number, frame: Frame, access: DataAccess): void {
    const { arena, frames, physical } = this.engine;
    const entry =
      Area.farTlbs + ((access === 'write' ? FAR_TLB_ENTRIES : 0) + (page % FAR_TLB_ENTRIES)) * FAR_ENTRY_SIZE;
    this.misses++;
    if (access === 'write') physical.willWriteDirectly(frame);
    if (arena.word(entry) === 0) this.farEntries.push(entry);
    arena.setNumber(entry, (page + 1) * PAGE_SIZE - 1);
    arena.setNumber(entry + 8, frames.addressOf(frame) - page * PAGE_SIZE);
  }

  /** Maps the page with those around it that continue its frame and have the same rights. */
  private map(space: AddressSpace, page: number, frame: Frame, access: DataAccess): boolean {
    const { engine } = this;
    const { physical, frames } = engine;
    const window = engine.window();
    const present = window.entryOf(page);
    if (present === frame || (present === -frame && access === 'read')) return true;
    const { watchesPage } = engine.supervisor.hooks;
    const file = frames.fileOf(frame);
    const isWritable = (other: number): boolean =>
      space.peek(other * PAGE_SIZE, 'write') === frame + page - other && !physical.isWriteWatched(frame + page - other);
    const writable = access === 'write' || isWritable(page);
    const fits = (other: number): boolean => {
      const wanted = frame + page - other;
      if (wanted === NO_FRAME || window.entryOf(other) === (writable ? wanted : -wanted) || watchesPage?.(other))
        return false;
      if (frames.fileOf(wanted) !== file) return false;
      return writable
        ? isWritable(other)
        : window.entryOf(other) === 0 && space.peek(other * PAGE_SIZE, 'read') === wanted;
    };
    const [lowest, limit] = writable
      ? pagesInGroupAround(page)
      : [page - (page % READ_ONLY_RUN), page - (page % READ_ONLY_RUN) + READ_ONLY_RUN];
    let [first, end] = [page, page + 1];
    while (first > lowest && fits(first - 1)) first--;
    while (end < limit && fits(end)) end++;

    const top = frame + page - first;
    for (let each = first; writable && each < end; each++) {
      physical.willWriteDirectly(top + first - each);
      if (physical.references(top + first - each) > 1) engine.sharedForWriting(top + first - each, each);
      else frames.wasWritableAlone[top + first - each] = 1;
    }
    this.misses++;
    const protection = writable ? Prot.readWrite : Prot.read;
    window.hasForeignPages ||= file !== undefined;
    const isRevealed = window.reveal(first, end - first, top, protection);
    const isMapped = isRevealed || frames.mapAt(window.address + first * PAGE_SIZE, top, end - first, protection);
    if (isMapped) window.record(first, end - first, writable ? top : -top, isRevealed);
    engine.mapped(!isMapped);
    return isMapped;
  }
}
