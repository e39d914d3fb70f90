import { type Frame, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import type { Supervisor } from '@emu390/cpu-s390x/back-end';
import type { TranslationCache } from '../cache/translation-cache.js';
import type { CodePage } from '../code/code-page.js';
import type { CodeStore } from '../code/code-store.js';
import type { Translation } from '../compile/translator.js';
import { WINDOW_SIZE } from '../layout.js';
import type { FrameFile } from '../memory/frame-file.js';
import { entriesOf } from '../region.js';
import type { Spaces } from './spaces.js';

/** Each costs a signal, so after this many the page's code is dropped, and it can be written at full speed. */
const MOST_SPARED_WRITES = 200;

export interface KeeperSurroundings {
  readonly physical: PhysicalMemory;
  readonly frames: FrameFile;
  readonly supervisor: Supervisor;
  readonly store: CodeStore;
  readonly spaces: Spaces;
  readonly cache: TranslationCache | undefined;
  /** The page is about to change, or to go. */
  forget(page: CodePage, isGoing: boolean): void;
  /** Drops all code and all counts. */
  flush(): void;
}

/** Gives pages their code, from the cache or the translator, and takes it away when they change. */
export class PageKeeper {
  readonly totals = { pages: 0, regions: 0, codeBytes: 0, cachedPages: 0 };
  private readonly contents = new Uint8Array(PAGE_SIZE);

  constructor(private readonly engine: KeeperSurroundings) {
    engine.physical.watchedFrameWritten.subscribe((frame) => this.rewritten(frame));
    engine.physical.watchedFrameFreed.subscribe((frame) => this.freed(frame));
  }

  /** Lets the interpreter run the page that `address` is on, unless it is hooked. @throws MemoryFault */
  enterPage(address: number): boolean {
    const { supervisor, store, spaces, frames, physical } = this.engine;
    if (supervisor.hooks.hasCodeOn(address)) return false;
    const frame = supervisor.space.translate(address, 'execute');
    frames.check(frame, address, 'execute');
    const start = address - (address & (PAGE_SIZE - 1));
    const known = store.find(start, frame);
    if (!known && store.isFull) this.engine.flush();
    const page = known ?? store.add(start, frame);
    spaces.admit(page);
    if (known) return true;
    page.wasShared = physical.references(frame) > 1;
    if (this.isCacheable(page)) this.load(page);
    return true;
  }

  /** Another process can change the page of a shared file unseen. */
  isCompilable({ address, frame }: CodePage): boolean {
    return address < WINDOW_SIZE && !this.engine.frames.fileOf(frame);
  }

  /** Makes sure that a write to a page of the running space is noticed. It must precede {@link add}. */
  protect(page: CodePage): void {
    this.engine.spaces.protect(page);
  }

  /** With `replaces`, it takes the place of the page's other regions. */
  add(page: CodePage, { region, isStandard }: Translation, replaces: boolean): void {
    const { store, spaces } = this.engine;
    if (store.isFull) this.engine.flush();
    if (page.isGone) return;
    this.totals.pages += page.regions.length === 0 ? 1 : 0;
    this.totals.regions++;
    this.totals.codeBytes += region.length;
    if (replaces) {
      spaces.dropped(page, false);
      store.dropRegions(page);
    }
    for (const offset of entriesOf(region))
      if (page.slots[offset >> 1] >= 0) page.entryCounts.set(offset, page.slots[offset >> 1]);
    store.install(page, region);
    // Nothing tells when a plugin's rows have changed.
    if (!isStandard || !this.isCacheable(page)) return;
    page.unsaved = replaces ? [region] : [...page.unsaved, region];
    page.supersedesCache ||= replaces;
  }

  sparesCode(frame: Frame, offset: number, length: number): boolean {
    const { store } = this.engine;
    const isSpared = (page: CodePage): boolean =>
      page.sparedWrites++ < MOST_SPARED_WRITES && !store.covers(page, offset, length);
    return store.on(frame).length > 0 && store.on(frame).every(isSpared);
  }

  /** Valid until the next call. */
  contentsOf({ frame }: CodePage): Uint8Array {
    this.engine.frames.read(frame, 0, this.contents, 0, PAGE_SIZE);
    return this.contents;
  }

  /** Hands the cache what it lacks. */
  saveAll(): void {
    for (const page of this.engine.store.all()) this.save(page);
    this.engine.cache?.flush();
    this.engine.cache?.close();
  }

  /** A frame that only one process has is its own work, which no other run is likely to repeat. */
  isCacheable(page: CodePage): boolean {
    const isUnwritten = page.version === 0 && page.sparedWrites === 0;
    return this.engine.cache !== undefined && isUnwritten && page.wasShared && this.isCompilable(page);
  }

  private load(page: CodePage): void {
    const regions = this.engine.cache?.find(this.contentsOf(page));
    page.wasHotBefore = regions !== undefined;
    if (!regions?.length) return;
    this.protect(page);
    this.engine.store.install(page, regions);
    this.totals.cachedPages++;
  }

  private save(page: CodePage): void {
    if (page.unsaved.length > 0)
      this.engine.cache?.add(this.contentsOf(page), page.unsaved.splice(0), page.supersedesCache);
  }

  private rewritten(frame: Frame): void {
    const { store, spaces } = this.engine;
    for (const page of store.on(frame)) {
      this.save(page);
      this.engine.forget(page, false);
      if (page.regions.length > 0) spaces.dropped(page, false);
      store.dropRegions(page);
      page.version++;
      page.requests = page.sparedWrites = page.samples = page.merges = page.needed.length = 0;
      page.slots.fill(0);
      page.entryCounts.clear();
    }
  }

  private freed(frame: Frame): void {
    const { store, spaces } = this.engine;
    for (const page of store.on(frame)) {
      this.save(page);
      this.engine.forget(page, true);
      spaces.dropped(page, true);
    }
    store.remove(frame);
  }
}
