import { isMemoryFault, PAGE_SIZE } from '@emu390/core';
import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { type BackEndContext, isUsualFloatMode, type Supervisor } from '@emu390/cpu-s390x/back-end';
import type { CodePage } from '../code/code-page.js';
import type { BackgroundJob, BackgroundResult } from '../compile/background-job.js';
import { type PageJob, translatePage } from '../compile/page-job.js';
import { type Translation, Translator } from '../compile/translator.js';
import { REPORT_INTERVAL } from '../layout.js';
import { rangesOf } from '../region.js';
import type { Assembler } from '../x64/assembler.js';
import { Backlog } from './backlog.js';
import type { PageKeeper } from './page-keeper.js';

export const DEFAULT_HOT_COUNT = Number(process.env.HOT ?? 100);
/** A region takes in the blocks that have run at least this share of the hot count. */
const LEAST_SHARE = Number(process.env.LEAST ?? 1 / 32);
/** Starting to translate takes as long as interpreting this many hot blocks, by which time small programs end. */
const WARM_UP_BLOCKS = Number(process.env.WARM ?? 200_000);
/** Without another thread, a block must first have cost about as much as translating it will. */
const COUNT_WITHOUT_THREAD = 1000;
/** A count must never reach the sign. */
const LARGEST_COUNT = 2 ** 24;
const LONGEST_BACKOFF = 10;
/** The second job keeps the other thread busy until its first answer is noticed. */
const MOST_JOBS = 2;
const PAGES_IN_JOB = 3;

/** A page as it was when it went to the translator. */
interface Sent {
  readonly page: CodePage;
  readonly version: number;
  readonly job: PageJob;
}

export interface CompilerSurroundings {
  readonly context: BackEndContext;
  readonly supervisor: Supervisor;
  readonly keeper: PageKeeper;
  readonly hotCount: number;
  readonly startTranslator: (() => BackgroundTranslator | undefined) | undefined;
  assembler(): Assembler;
}

/** Decides what is translated, when, and on which thread. */
export class Compiler {
  readonly backlog = new Backlog();
  private translator: Translator | undefined = undefined;
  private thread: BackgroundTranslator | undefined = undefined;
  /** For each job that has no answer yet, oldest first. */
  private jobs: Sent[][] = [];
  private warmUp: number;
  private readonly patience: number;

  constructor(private readonly engine: CompilerSurroundings) {
    const isDefault = engine.context.compileAfter === undefined;
    this.warmUp = isDefault ? WARM_UP_BLOCKS : 1;
    this.patience = isDefault ? COUNT_WITHOUT_THREAD : 0;
  }

  /** The block at `offset` of a page of the running space has run often enough. */
  report(page: CodePage, offset: number): void {
    const { keeper, hotCount, supervisor } = this.engine;
    const count = page.slots[offset >> 1];
    if (count >= LARGEST_COUNT) page.slots[offset >> 1] /= 2;
    if (count <= hotCount) return;
    // A page that keeps being written is compiled ever more rarely.
    if (!keeper.isCompilable(page) || ++page.requests < 2 ** Math.min(page.version, LONGEST_BACKOFF)) return;
    if (page.heat === 0) this.prepare(page);
    page.expectsUsualFloats = isUsualFloatMode(supervisor.live.fpc);
    const runs = Math.min(count, REPORT_INTERVAL);
    this.backlog.add(page, offset, runs);
    if (this.warmUp > 0) {
      this.warmUp -= runs;
      if (this.warmUp > 0) return;
      this.thread = this.engine.startTranslator?.();
    }
    if (this.thread) this.exchange();
    else if (count >= this.patience) this.translateHere(page, this.jobFor(page, [offset]));
  }

  /** Installs what the other thread has finished, and gives it more to do. */
  exchange(): void {
    const { thread, backlog } = this;
    if (!thread) return;
    this.collect();
    while (this.thread && this.jobs.length < MOST_JOBS && backlog.hasWork) {
      const { context } = this.engine;
      const sent = backlog
        .hottest(PAGES_IN_JOB)
        .map((page) => ({ page, version: page.version, job: this.jobFor(page, backlog.send(page)) }));
      const pages = sent.map(({ job }) => job);
      thread.post({
        facilityBits: context.facilityBits(),
        statistics: context.statistics,
        pages,
      } satisfies BackgroundJob);
      this.jobs.push(sent);
    }
  }

  forgetRows(): void {
    this.collect();
    this.translator?.meanings.forget();
  }

  dispose(): void {
    this.collect();
    this.thread?.dispose();
  }

  private collect(): void {
    while (this.jobs.length > 0) {
      const results = this.thread?.poll() as readonly BackgroundResult[] | null | undefined;
      if (results === undefined) return;
      if (results === null) this.thread = undefined;
      for (const [index, sent] of (results ? (this.jobs.shift() ?? []) : this.jobs.splice(0).flat()).entries()) {
        this.backlog.receive(sent.page, results?.[index].translations.map(({ region }) => rangesOf(region)) ?? []);
        if (results) this.accept(sent, results[index]);
      }
    }
  }

  private accept({ page, version, job }: Sent, { translations, unknown }: BackgroundResult): void {
    const { keeper, context } = this.engine;
    if (page.isGone || page.version !== version) return;
    if (unknown.some((bits) => context.decode(bits))) {
      this.translateHere(page, this.jobFor(page, job.roots));
      return;
    }
    // Writes beside a page's code are let through, and this was not code yet.
    const isCurrent = ({ region }: Translation): boolean =>
      page.sparedWrites === 0 || isUnchanged(rangesOf(region), job.bytes, keeper.contentsOf(page));
    for (const translation of translations) if (isCurrent(translation)) keeper.add(page, translation);
  }

  private translateHere(page: CodePage, job: PageJob): void {
    const { context, keeper } = this.engine;
    this.translator ??= new Translator(this.engine.assembler(), context, context.statistics);
    for (const translation of translatePage(this.translator, job)) keeper.add(page, translation);
    this.translator.meanings.unknown.length = 0;
  }

  /** Does what needs the page's space to be the running one. */
  private prepare(page: CodePage): void {
    const { keeper, supervisor } = this.engine;
    keeper.protect(page);
    page.following = supervisor.space.peek(page.address + PAGE_SIZE, 'execute');
  }

  private jobFor(page: CodePage, roots: readonly number[]): PageJob {
    const { context, hotCount } = this.engine;
    const { slots, expectsUsualFloats } = page;
    const bytes = new Uint8Array(2 * PAGE_SIZE);
    context.physical.read(page.frame, 0, bytes, 0, PAGE_SIZE);
    try {
      // The frame may be another's by now, which does no harm: code checks what it took from the next page.
      if (page.following) context.physical.read(page.following, 0, bytes, PAGE_SIZE, PAGE_SIZE);
    } catch (error) {
      if (!isMemoryFault(error)) throw error;
    }
    return {
      bytes,
      slots: slots.slice(),
      roots,
      hotCount,
      leastCount: Math.ceil(hotCount * LEAST_SHARE),
      expectsUsualFloats,
    };
  }
}

function isUnchanged(ranges: Int32Array, before: Uint8Array, now: Uint8Array): boolean {
  for (let index = 0; index < ranges.length; index += 2) {
    const [start, end] = [ranges[index], Math.min(ranges[index + 1], PAGE_SIZE)];
    if (Buffer.compare(before.subarray(start, end), now.subarray(start, end)) !== 0) return false;
  }
  return true;
}
