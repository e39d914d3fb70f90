import { type Frame, isMemoryFault, PAGE_SIZE } from '@emu390/core';
import {
  type BackEndContext,
  isUsualFloatMode,
  Phase,
  type PhaseTimer,
  type Supervisor,
} from '@emu390/cpu-s390x/back-end';
import type { TranslationCache } from '../cache/translation-cache.js';
import type { CodePage } from '../code/code-page.js';
import type { CodeStore } from '../code/code-store.js';
import { WINDOW_SIZE } from '../layout.js';
import type { FrameFile } from '../memory/frame-file.js';
import { Translator } from '../translator/translator.js';
import type { Assembler } from '../x64/assembler.js';
import type { Spaces } from './spaces.js';

/** Translating an instruction takes about as long as interpreting it this often. */
export const DEFAULT_HOT_COUNT = Number(process.env.HOT ?? 200);
/** A region takes in the blocks that have run at least this share of that. */
const LEAST_SHARE = Number(process.env.LEAST ?? 1 / 32);
const LONGEST_BACKOFF = 10;
/** Each costs a signal, so after this many the page's code is dropped, and it can be written at full speed. */
const MOST_SPARED_WRITES = 200;

export interface CompilerSurroundings {
  readonly context: BackEndContext;
  readonly frames: FrameFile;
  readonly supervisor: Supervisor;
  readonly store: CodeStore;
  readonly spaces: Spaces;
  readonly timer: PhaseTimer;
  readonly cache: TranslationCache | undefined;
  readonly hotCount: number;
  assembler(): Assembler;
  /** Drops all code and all counts. */
  flush(): void;
}

/** Gives pages their code, from the cache or the translator, and takes it away when they change. */
export class Compiler {
  readonly totals = { pages: 0, regions: 0, codeBytes: 0, cachedPages: 0 };
  private translator: Translator | undefined = undefined;
  private readonly contents = new Uint8Array(PAGE_SIZE);

  constructor(private readonly engine: CompilerSurroundings) {
    const { physical } = engine.context;
    physical.watchedFrameWritten.subscribe((frame) => this.rewritten(frame));
    physical.watchedFrameFreed.subscribe((frame) => this.freed(frame));
  }

  /** Lets the interpreter run the page that `address` is on, unless it is hooked. @throws MemoryFault */
  enterPage(address: number): boolean {
    const { supervisor, store, spaces } = this.engine;
    if (supervisor.hooks.hasCodeOn(address)) return false;
    const frame = supervisor.space.translate(address, 'execute');
    const start = address - (address % PAGE_SIZE);
    const known = store.find(start, frame);
    if (!known && store.isFull) this.engine.flush();
    const page = known ?? store.add(start, frame);
    spaces.admit(page);
    if (!known && this.isCacheable(page)) this.load(page);
    return true;
  }

  /** The block at `address`, which is on an admitted page, has run often enough. */
  compile(address: number): void {
    const { store, spaces, timer } = this.engine;
    const page = spaces.current.admitted.get(Math.floor(address / PAGE_SIZE)) as CodePage;
    const offset = address % PAGE_SIZE;
    page.slots[offset / 2] = Math.max(this.engine.hotCount >> 1, 1);
    // A page that keeps being written is compiled ever more rarely.
    if (!this.isCompilable(page) || ++page.requests < 2 ** Math.min(page.version, LONGEST_BACKOFF)) return;
    if (store.isFull) this.engine.flush();
    else timer.during(Phase.translation, () => this.translate(page, offset));
  }

  sparesCode(frame: Frame, offset: number, length: number): boolean {
    const { store } = this.engine;
    return store
      .on(frame)
      .every((page) => page.sparedWrites++ < MOST_SPARED_WRITES && !store.covers(page, offset, length));
  }

  /** Hands the cache what it lacks. */
  saveAll(): void {
    for (const page of this.engine.store.all()) this.save(page);
    this.engine.cache?.flush();
  }

  forgetRows(): void {
    this.translator?.meanings.forget();
    this.engine.cache?.close();
  }

  /** Another process can change the page of a shared file unseen. */
  private isCompilable({ address, frame }: CodePage): boolean {
    return address < WINDOW_SIZE && !this.engine.frames.fileOf(frame);
  }

  /** A frame that only one process has is its own work, which no other run is likely to repeat. */
  private isCacheable(page: CodePage): boolean {
    const { cache, context } = this.engine;
    return (
      cache !== undefined &&
      page.version === 0 &&
      context.physical.references(page.frame) > 1 &&
      this.isCompilable(page)
    );
  }

  private contentsOf({ frame }: CodePage): Uint8Array {
    this.engine.frames.read(frame, 0, this.contents, 0, PAGE_SIZE);
    return this.contents;
  }

  private load(page: CodePage): void {
    const regions = this.engine.cache?.find(this.contentsOf(page));
    if (!regions) return;
    this.install(page, regions);
    this.totals.cachedPages++;
  }

  private save(page: CodePage): void {
    if (page.unsaved.length > 0) this.engine.cache?.add(this.contentsOf(page), page.unsaved.splice(0));
  }

  private install(page: CodePage, regions: Uint8Array): void {
    if (page.regions.length === 0) this.engine.spaces.protect(page);
    this.engine.store.install(page, regions);
  }

  private translate(page: CodePage, root: number): void {
    const { context, supervisor, hotCount } = this.engine;
    this.translator ??= new Translator(this.engine.assembler(), context);
    const source = {
      bytes: this.contentsOf(page),
      slots: page.slots,
      hotCount,
      leastCount: Math.ceil(hotCount * LEAST_SHARE),
      expectsUsualFloats: isUsualFloatMode(supervisor.live.fpc),
      halfwordAt: (offset: number): number | undefined => this.halfwordAt(page.address + offset),
    };
    const { region, isStandard } = this.translator.translate(source, root);
    this.totals.pages += page.regions.length === 0 ? 1 : 0;
    this.totals.regions++;
    this.totals.codeBytes += region.length;
    this.install(page, region);
    // Nothing tells when a plugin's rows have changed.
    if (isStandard && this.isCacheable(page)) page.unsaved.push(region);
  }

  private halfwordAt(address: number): number | undefined {
    const { context, supervisor } = this.engine;
    const frame = address >= 0 && supervisor.space.peek(address, 'execute');
    if (!frame) return undefined;
    const bytes = new Uint8Array(2);
    try {
      context.physical.read(frame, address % PAGE_SIZE, bytes);
    } catch (error) {
      if (isMemoryFault(error)) return undefined;
      throw error;
    }
    return (bytes[0] << 8) | bytes[1];
  }

  private rewritten(frame: Frame): void {
    const { store, spaces } = this.engine;
    for (const page of store.on(frame)) {
      this.save(page);
      store.dropRegions(page);
      spaces.dropped(page, false);
      page.version++;
      page.requests = page.sparedWrites = 0;
    }
  }

  private freed(frame: Frame): void {
    const { store, spaces } = this.engine;
    for (const page of store.on(frame)) {
      this.save(page);
      spaces.dropped(page, true);
    }
    store.remove(frame);
  }
}
