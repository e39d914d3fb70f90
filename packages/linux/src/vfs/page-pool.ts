import { type Disposable, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';

/** What is kept of files that nobody maps, so that the next process finds their pages and compiled code. */
const MOST_IDLE_PAGES = 65536;
const MOST_IDLE_FILES = 1024;
/** Pages give way in batches, of an eighth of them all or of at least this many. */
const SMALLEST_BATCH = 256;
/** With fewer frames than this, an instruction might lose the pages that it needs before it has them all. */
const FEWEST_TO_GO_ON = 64;
/** Each takes up to two of the 65,530 mappings that Linux allows the emulator. */
const MOST_DIRECT_RUNS = 8192;

/** Pages that can be read again from where they came. */
export interface PooledPages extends Disposable {
  readonly count: number;
  readonly isMapped: boolean;
  /** Frees those that no address space holds. */
  dropIdle(): void;
  /** Takes about `count` of the oldest from their address spaces, and frees them. */
  giveWay(count: number): void;
}

/** The cached pages of a machine's host files and disks. */
export class PagePool {
  /** No mapped page may go while it does, since it holds on to one frame while it asks for the next. */
  isCpuRunning = false;
  /** How many runs of frames are the host's own pages of a file. */
  directRuns = 0;
  /** The least recently mapped comes first. */
  private readonly files = new Set<PooledPages>();
  private runBytes: Uint8Array | undefined;

  constructor(private readonly physical: PhysicalMemory) {
    physical.runningOut.subscribe((frames) => {
      for (const pages of this.files) pages.dropIdle();
      if (physical.freeFrames < frames) this.reclaim();
    });
  }

  /** Not the scratch of reads and writes, since a page may be needed in the middle of one. */
  get scratch(): Uint8Array {
    this.runBytes ??= new Uint8Array(this.physical.longestRun * PAGE_SIZE);
    return this.runBytes;
  }

  get hasRoomForDirectRun(): boolean {
    return this.directRuns < MOST_DIRECT_RUNS;
  }

  use(pages: PooledPages): void {
    const isNew = !this.files.delete(pages);
    if (isNew) this.trim();
    this.files.add(pages);
  }

  remove(pages: PooledPages): void {
    this.files.delete(pages);
  }

  /** Makes mapped pages give way, those of the largest files first. @returns Whether enough did to try again. */
  reclaim(): boolean {
    if (this.isCpuRunning) return false;
    const { physical } = this;
    const before = physical.freeFrames;
    const lackedRuns = !this.hasRoomForDirectRun;
    const files = [...this.files].sort((one, other) => other.count - one.count);
    const batch = Math.max(files.reduce((sum, { count }) => sum + count, 0) / 8, SMALLEST_BATCH);
    for (const pages of files) {
      const missing = batch - (physical.freeFrames - before);
      if (missing > 0 || !this.hasRoomForDirectRun) pages.giveWay(Math.max(missing, SMALLEST_BATCH));
    }
    return physical.freeFrames - before >= FEWEST_TO_GO_ON || (lackedRuns && this.hasRoomForDirectRun);
  }

  private trim(): void {
    const idle = [...this.files].filter((pages) => !pages.isMapped);
    let idlePages = idle.reduce((sum, pages) => sum + pages.count, 0);
    for (const [index, pages] of idle.entries()) {
      if (idlePages <= MOST_IDLE_PAGES && idle.length - index <= MOST_IDLE_FILES) return;
      idlePages -= pages.count;
      pages.dispose();
    }
  }
}
