import { PAGE_SIZE } from '@emu390/core';
import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { type BackEndContext, isUsualFloatMode, type Supervisor, standardRowSource } from '@emu390/cpu-s390x/back-end';
import type { CodePage } from '../code/code-page.js';
import type { CodeStore } from '../code/code-store.js';
import type { BackgroundJob, BackgroundResult } from '../compile/background-job.js';
import type { PageSource } from '../compile/region-graph.js';
import { type Translation, Translator } from '../compile/translator.js';
import { REPORT_INTERVAL } from '../layout.js';
import { rangesOf } from '../region.js';
import type { Assembler } from '../x64/assembler.js';
import { Backlog } from './backlog.js';
import type { Leftovers } from './leftovers.js';
import type { PageKeeper } from './page-keeper.js';
import { isUnchanged, mergedSource, SOURCE_SIZE, sourceOf } from './page-source.js';

export const DEFAULT_HOT_COUNT = 250;
/** Starting to translate takes as long as interpreting this many hot blocks, by which time small programs end. */
const WARM_UP_BLOCKS = 800_000;
/** A shorter run leaves nothing for the cache, since later ones would gain too little. */
const BLOCKS_WORTH_KEEPING = 50_000;
/** Without another thread, a block must first have cost about as much as translating it will. */
const COUNT_WITHOUT_THREAD = 2000;
/** A count must never reach the sign. */
const LARGEST_COUNT = 2 ** 24;
const LONGEST_BACKOFF = 10;
/** A page's regions are merged once this many time slices have ended on it, and each time it takes twice as many. */
const SAMPLES_TO_MERGE = 12;
/** What a sample weighs against the runs of an interpreted block. */
const SAMPLE_HEAT = 500;
/** The second job keeps the other thread busy until its first answer is noticed. */
const MOST_JOBS = 2;
const PAGES_IN_JOB = 3;

/** A page as it was when it went to the translator. */
interface Order {
  readonly page: CodePage;
  readonly version: number;
  readonly source: PageSource;
  readonly merges: boolean;
}

export interface CompilerSurroundings {
  readonly context: BackEndContext;
  readonly supervisor: Supervisor;
  readonly store: CodeStore;
  readonly keeper: PageKeeper;
  readonly leftovers: Leftovers | undefined;
  readonly hotCount: number;
  readonly startTranslator: (() => BackgroundTranslator | undefined) | undefined;
  assembler(): Assembler;
}

/**
 * Decides what is translated, when, and on which thread. A page gets a region for each batch of blocks that turn hot.
 * Going between regions takes time, so those of a page where much time is spent are merged.
 */
export class Compiler {
  readonly backlog = new Backlog();
  private translator: Translator | undefined = undefined;
  private thread: BackgroundTranslator | undefined = undefined;
  /** For each job that has no answer yet, oldest first. */
  private readonly jobs: Order[][] = [];
  /** This thread makes so little garbage that V8 would let used ones pile up. */
  private readonly spareBuffers: ArrayBuffer[] = [];
  /** About how often hot blocks have run without a region, up to the warm-up. */
  private hotRuns = 0;
  private readonly warmUp: number;
  /** Those that the counted pages ran under, once the run is worth keeping. */
  private facilityBits: readonly number[] | undefined = undefined;
  private readonly isEager: boolean;

  constructor(private readonly engine: CompilerSurroundings) {
    this.isEager = engine.context.compileAfter !== undefined;
    this.warmUp = this.isEager ? 1 : WARM_UP_BLOCKS;
  }

  /** The block at `offset` of a page of the running space has run often enough. */
  report(page: CodePage, offset: number): void {
    const { keeper, store, hotCount } = this.engine;
    const count = page.slots[offset >> 1];
    if (count >= LARGEST_COUNT) page.slots[offset >> 1] /= 2;
    // A page that keeps being written is compiled ever more rarely.
    if (
      count <= hotCount ||
      !keeper.isCompilable(page) ||
      ++page.requests < 2 ** Math.min(page.version, LONGEST_BACKOFF)
    )
      return;
    const isLacking = page.regions.length === 1 && !page.needed.includes(offset) && store.covers(page, offset, 2);
    if (isLacking && (page.merges > 0 || count > hotCount + 1)) page.needed.push(offset);
    const runs = Math.min(count, REPORT_INTERVAL);
    this.want(page, runs, offset);
    if (this.isWarm(runs)) this.work(page, this.isEager || count >= COUNT_WITHOUT_THREAD);
  }

  /** A time slice has ended on a page of the running space. */
  sample(page: CodePage): void {
    page.samples++;
    if (!this.wantsMerging(page)) return;
    this.want(page, SAMPLE_HEAT);
    if (this.isWarm(WARM_UP_BLOCKS / SAMPLES_TO_MERGE)) this.work(page, true);
  }

  /** Installs what the other thread has finished, and gives it more to do. */
  exchange(): void {
    const { thread, backlog } = this;
    if (!thread) return;
    this.collect();
    while (this.thread && this.jobs.length < MOST_JOBS && backlog.hasWork) {
      const { context } = this.engine;
      const orders = backlog.hottest(PAGES_IN_JOB).flatMap((page) => this.orderFor(page) ?? []);
      if (orders.length === 0) continue;
      const pages = orders.map(({ source }) => source);
      thread.post({
        facilityBits: context.facilityBits(),
        statistics: context.statistics,
        pages,
      } satisfies BackgroundJob);
      this.jobs.push(orders);
    }
  }

  /** Plugins take their rows away as a machine ends, so this may be the last chance to add to the cache. */
  forgetRows(): void {
    this.windUp();
    this.translator?.meanings.forget();
    if (this.facilityBits) this.facilityBits = this.engine.context.facilityBits();
  }

  forget(page: CodePage, isGoing: boolean): void {
    const { context, keeper, leftovers, hotCount } = this.engine;
    const { heat } = page;
    const roots = this.backlog.remove(page);
    if (!isGoing || !this.facilityBits || !leftovers || !keeper.isCacheable(page)) return;
    const order = this.jobs.flat().find((each) => each.page === page && !each.merges);
    roots.push(...(order?.source.roots ?? []));
    if (roots.length === 0) return;
    if (!page.wasHotBefore) {
      leftovers.mark(keeper.contentsOf(page));
      return;
    }
    const source = sourceOf(context.physical, page, roots, hotCount, new ArrayBuffer(SOURCE_SIZE));
    leftovers.add(source, order ? Number.MAX_SAFE_INTEGER : heat);
  }

  dispose(): void {
    this.windUp();
    this.thread?.dispose();
  }

  private windUp(): void {
    const { context, store, leftovers } = this.engine;
    this.collect();
    for (const page of store.all()) this.forget(page, true);
    leftovers?.catchUp(
      () => new Translator(this.engine.assembler(), standardRowSource(this.facilityBits ?? []), context.statistics),
    );
  }

  private wantsMerging({ regions, samples, merges }: CodePage): boolean {
    return regions.length > 1 && samples >= (this.isEager ? 1 : SAMPLES_TO_MERGE) * 2 ** merges;
  }

  /** It does what needs the page's space to be the running one. */
  private want(page: CodePage, heat: number, offset?: number): void {
    const { keeper, supervisor } = this.engine;
    if (page.heat === 0) {
      keeper.protect(page);
      page.following = supervisor.space.peek(page.address + PAGE_SIZE, 'execute');
    }
    page.expectsUsualFloats = isUsualFloatMode(supervisor.live.fpc);
    this.backlog.add(page, heat, offset);
  }

  private isWarm(work: number): boolean {
    if (this.hotRuns >= this.warmUp) return true;
    this.hotRuns += work;
    if (this.hotRuns >= Math.min(this.warmUp, BLOCKS_WORTH_KEEPING))
      this.facilityBits ??= this.engine.context.facilityBits();
    if (this.hotRuns < this.warmUp) return false;
    this.thread = this.engine.startTranslator?.();
    return true;
  }

  private work(page: CodePage, isWorthWaitingFor: boolean): void {
    if (this.thread) {
      this.exchange();
    } else if (isWorthWaitingFor) {
      const order = this.orderFor(page);
      if (order) this.finish(order, this.translateHere(order.source));
    }
  }

  /** Undefined if the page has nothing left to translate. */
  private orderFor(page: CodePage): Order | undefined {
    const { context, store, hotCount } = this.engine;
    const roots = this.backlog.take(page);
    const merges = this.wantsMerging(page);
    if (page.isGone || (roots.length === 0 && !merges)) {
      this.backlog.receive(page, undefined);
      return undefined;
    }
    const source = sourceOf(
      context.physical,
      page,
      roots,
      hotCount,
      this.spareBuffers.pop() ?? new ArrayBuffer(SOURCE_SIZE),
    );
    return {
      page,
      version: page.version,
      merges,
      source: merges ? mergedSource(source, page, store.rangesOf(page)) : source,
    };
  }

  private collect(): void {
    while (this.jobs.length > 0) {
      const results = this.thread?.poll() as readonly BackgroundResult[] | null | undefined;
      if (results === undefined) return;
      if (results === null) {
        this.thread = undefined;
        for (const { page } of this.jobs.splice(0).flat()) this.backlog.receive(page, undefined);
        return;
      }
      for (const [index, order] of (this.jobs.shift() ?? []).entries()) {
        const { translation, unknown } = results[index];
        const needsPlugin = unknown.some((bits) => this.engine.context.decode(bits));
        this.finish(order, needsPlugin ? this.translateHere(order.source) : translation);
      }
    }
  }

  private translateHere(source: PageSource): Translation {
    const { context } = this.engine;
    this.translator ??= new Translator(this.engine.assembler(), context, context.statistics);
    this.translator.meanings.unknown.length = 0;
    return this.translator.translate(source);
  }

  private finish({ page, version, source, merges }: Order, translation: Translation): void {
    const { keeper } = this.engine;
    const ranges = rangesOf(translation.region);
    this.backlog.receive(page, ranges);
    this.spareBuffers.push(source.bytes.buffer as ArrayBuffer);
    if (page.isGone || page.version !== version) return;
    // Writes beside a page's code are let through, and this was not code yet.
    if (page.sparedWrites > 0 && !isUnchanged(ranges, source.bytes, keeper.contentsOf(page))) return;
    keeper.add(page, translation, merges);
    if (!merges) return;
    page.merges++;
    page.samples = 0;
  }
}
