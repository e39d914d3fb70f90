import { type AddressSpace, type Frame, isMemoryFault, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { Supervisor } from '@emu390/cpu-s390x/back-end';
import type { Arena } from '../arena/arena.js';
import type { CodePage } from '../code/code-page.js';
import type { CodeStore } from '../code/code-store.js';
import { Area, CodeTlb, Control, JUMP_CACHE_ENTRIES, WINDOW_SIZE } from '../layout.js';
import type { FrameFile } from '../memory/frame-file.js';
import type { WindowPool } from '../memory/window-pool.js';
import { Resident } from './resident.js';

const CODE_TLB_SIZE = CodeTlb.entries * CodeTlb.entrySize;

export interface SpaceSurroundings {
  readonly arena: Arena;
  readonly physical: PhysicalMemory;
  readonly frames: FrameFile;
  readonly supervisor: Supervisor;
  readonly store: CodeStore;
  readonly pool: WindowPool;
  forgetFarPages(): void;
  leave(): void;
}

/** Switches between address spaces, and keeps what is cached about each in step with it. */
export class Spaces {
  /** The resident that generated code is set up for. */
  private active: Resident | undefined = undefined;
  private activeSpace: AddressSpace | undefined = undefined;
  private readonly residents = new Map<AddressSpace, Resident>();
  private readonly freeTlbs: number[] = [];
  private isJumpCacheStale = true;
  /** While a thread runs, its space keeps its window, though that may be emptied. */
  private isRunning = false;

  constructor(private readonly engine: SpaceSurroundings) {}

  get current(): Resident {
    return this.active as Resident;
  }

  /** Makes ready to run in `space` from an empty stack. */
  enter(space: AddressSpace): void {
    const { arena, store } = this.engine;
    if (space !== this.activeSpace) this.activate(space);
    const resident = this.current;
    this.isRunning = true;
    if (resident.withdrawn.length > 0) {
      store.learnLinks();
      for (const { linkedFrom } of resident.withdrawn.splice(0))
        for (const page of linkedFrom) resident.unverified.push(page);
    }
    if (resident.unverified.length > 0) this.followLinks(resident);
    if (!this.isJumpCacheStale) return;
    this.isJumpCacheStale = false;
    arena.clear(Area.jumpCache, JUMP_CACHE_ENTRIES * 16);
    // An empty entry would match address 0, which is looked for only in the first.
    arena.setWord(Area.jumpCache, 2);
  }

  exit(): void {
    this.isRunning = false;
  }

  /** The page must be mapped in the running space. */
  admit(page: CodePage): void {
    const resident = this.current;
    const isNew = !resident.has(page);
    resident.admit(page, this.engine.frames.placeOf(page.frame));
    if (!isNew || page.regions.length === 0) return;
    this.engine.store.learnLinks();
    resident.unverified.push(page);
    this.followLinks(resident);
  }

  /** A page has a new link, which was made in the active space. */
  linked(page: CodePage): void {
    for (const resident of this.residents.values())
      if (resident !== this.active && resident.has(page)) resident.unverified.push(page);
  }

  /** The page's code is gone, or with `isWhole` the page itself. */
  dropped(page: CodePage, isWhole: boolean): void {
    if (this.active?.has(page)) this.restart();
    if (isWhole) for (const resident of this.residents.values()) if (resident.has(page)) resident.forget(page);
  }

  sharedForWriting(frame: Frame, page: number): void {
    const { sharedWriters } = this.current;
    sharedWriters.set(frame, (sharedWriters.get(frame) ?? new Set<number>()).add(page));
  }

  /** Makes sure that the next write to the frame of a page of the running space is noticed. */
  protect({ address, frame }: CodePage): void {
    const { physical, frames } = this.engine;
    if (!physical.watchWrite(frame)) return;
    const wasWritableAlone = frames.wasWritableAlone[frame];
    frames.wasWritableAlone[frame] = 0;
    this.engine.forgetFarPages();
    this.current.window.drop(address / PAGE_SIZE, address / PAGE_SIZE + 1);
    if (physical.references(frame) === 1) return;
    const sharers = [...this.residents.values()].filter(({ sharedWriters }) => sharedWriters.has(frame));
    for (const { window, sharedWriters } of sharers) {
      for (const page of sharedWriters.get(frame) ?? []) window.drop(page, page + 1);
      sharedWriters.delete(frame);
    }
    // It got its other users after it was mapped, and nothing says where that is.
    if (wasWritableAlone || sharers.length === 0) for (const { window } of this.residents.values()) window.clear();
  }

  forgetAll(): void {
    for (const space of [...this.residents.keys()]) this.evict(space);
  }

  private activate(space: AddressSpace): void {
    const { arena, store, pool } = this.engine;
    store.learnLinks();
    const resident = this.residents.get(space) ?? this.adopt(space);
    this.active = resident;
    this.activeSpace = space;
    this.isJumpCacheStale = true;
    this.engine.forgetFarPages();
    pool.touch(resident.window);
    arena.setNumber(Control.window, resident.window.address);
    arena.setNumber(Control.codeTlb, arena.address + resident.codeTlb);
  }

  private adopt(space: AddressSpace): Resident {
    const window = this.engine.pool.take();
    const codeTlb = this.freeTlbs.pop() ?? Area.codeTlbs + this.residents.size * CODE_TLB_SIZE;
    const resident = new Resident(this.engine.arena, window, codeTlb);
    window.evict = (): void => this.evict(space, true);
    resident.subscription = space.invalidated.subscribe((address, length, isOnlyForStores = false) =>
      this.invalidate(space, resident, address, length, isOnlyForStores),
    );
    this.residents.set(space, resident);
    return resident;
  }

  private evict(space: AddressSpace, isWindowWanted = false): void {
    const resident = this.residents.get(space) as Resident;
    const { window } = resident;
    const isInUse = resident === this.active && this.isRunning;
    if (isInUse && isWindowWanted) throw new Error('too many machines run inside one another');
    for (const page of resident.admitted.values()) resident.forget(page);
    if (!window.isEmpty) window.clear();
    if (resident === this.active) this.engine.forgetFarPages();
    if (isInUse) {
      this.restart();
      return;
    }
    if (resident === this.active) {
      this.engine.store.learnLinks();
      this.active = this.activeSpace = undefined;
    }
    resident.subscription?.dispose();
    window.evict = undefined;
    this.freeTlbs.push(resident.codeTlb);
    this.residents.delete(space);
  }

  private invalidate(
    space: AddressSpace,
    resident: Resident,
    address: number,
    length: number,
    isOnlyForStores: boolean,
  ): void {
    const [first, end] = [Math.floor(address / PAGE_SIZE), Math.ceil((address + length) / PAGE_SIZE)];
    const isActive = resident === this.active;
    if (isActive && address + length > WINDOW_SIZE) this.engine.forgetFarPages();
    if (isOnlyForStores) {
      resident.window.forbidStores(first, end);
      return;
    }
    resident.window.drop(first, end);
    if (!resident.withdraw(first, end)) return;
    if (isActive) this.restart();
    // Most likely its process has ended.
    if (resident.admitted.size === 0 && !(isActive && this.isRunning)) this.evict(space);
  }

  /** Neither the jump cache nor the stack may lead to code any more without a check. */
  private restart(): void {
    this.isJumpCacheStale = true;
    this.engine.leave();
  }

  /** Admits the pages that admitted ones jump straight to, or undoes the links to those that are not mapped here. */
  private followLinks(resident: Resident): void {
    const { store, frames } = this.engine;
    const { unverified } = resident;
    for (let from = unverified.pop(); from; from = unverified.pop()) {
      if (from.links.size === 0 || !resident.has(from)) continue;
      for (const to of from.links.keys()) {
        if (resident.has(to)) continue;
        if (this.isMapped(to)) {
          resident.admit(to, frames.placeOf(to.frame));
          unverified.push(to);
        } else {
          store.unlink(from, to);
        }
      }
    }
  }

  private isMapped(page: CodePage): boolean {
    const { hooks, space } = this.engine.supervisor;
    const { address } = page;
    if (hooks.hasCodeOn(address)) return false;
    try {
      // Paging in may free the frame.
      return (space.peek(address, 'execute') || space.translate(address, 'execute')) === page.frame && !page.isGone;
    } catch (error) {
      if (isMemoryFault(error)) return false;
      throw error;
    }
  }
}
