import {
  type Disposable,
  Errno,
  type Frame,
  fail,
  isSystemError,
  NO_FRAME,
  PAGE_SIZE,
  type PhysicalMemory,
} from '@emu390/core';
import { printable } from '../../abi/byte-string.js';
import type { BackingUser } from '../../memory/mapping.js';
import { forEachPage, PageCache } from '../../vfs/page-cache.js';
import type { MappedPages } from '../../vfs/regular-file.js';
import type { HostFile } from './host-file.js';
import type { HostStorage } from './host-storage.js';

const READ = { read: true, write: false, append: false };
const WRITE = { read: false, write: true, append: false };
/** Milliseconds within which a store through a shared mapping reaches the host unasked. */
const WRITE_BACK_DELAY = 1000;
/** What is kept of files that nobody maps, so that the next process finds their pages and compiled code. */
const MOST_IDLE_PAGES = 65536;
const MOST_IDLE_FILES = 1024;

/** The cached pages of all host files of a machine. */
export class HostPagePool implements Disposable {
  /** The least recently mapped comes first. */
  private readonly files = new Set<HostPages>();
  private readonly subscription: Disposable;
  private runBytes: Uint8Array | undefined;

  constructor(private readonly physical: PhysicalMemory) {
    this.subscription = physical.runningOut.subscribe(() => {
      for (const pages of this.files) pages.dropIdle();
    });
  }

  /** Not the scratch of reads and writes, since a page may be needed in the middle of one. */
  get scratch(): Uint8Array {
    this.runBytes ??= new Uint8Array(this.physical.longestRun * PAGE_SIZE);
    return this.runBytes;
  }

  use(pages: HostPages): void {
    const isNew = !this.files.delete(pages);
    if (isNew) this.trim();
    this.files.add(pages);
  }

  remove(pages: HostPages): void {
    this.files.delete(pages);
  }

  dispose(): void {
    this.subscription.dispose();
  }

  private trim(): void {
    const idle = [...this.files].filter((pages) => !pages.cache.isMapped);
    let idlePages = idle.reduce((sum, pages) => sum + pages.cache.count, 0);
    for (const [index, pages] of idle.entries()) {
      if (idlePages <= MOST_IDLE_PAGES && idle.length - index <= MOST_IDLE_FILES) return;
      idlePages -= pages.cache.count;
      pages.dispose();
    }
  }
}

/** The pages of one host file. They outlive its mappings, and are kept in step with reads and writes. */
export class HostPages implements MappedPages, Disposable {
  readonly cache: PageCache;
  /** Pages that a shared mapping has changed since the host last had them. */
  private readonly unsaved = new Set<number>();
  private timer: Disposable | undefined;
  /** Of the file that the cached pages came from. */
  private version = '';

  constructor(
    private readonly file: HostFile,
    private readonly storage: HostStorage,
  ) {
    this.cache = new PageCache(storage.kernel.physical);
  }

  /** Forgets the pages if the file has been changed from outside. */
  revalidate(): void {
    this.storage.pagePool.use(this);
    const version = this.currentVersion();
    if (version === this.version) return;
    this.writeBack();
    this.cache.drop();
    this.version = version;
  }

  frame(index: number): Frame {
    const { cache, file } = this;
    if (cache.find(index) !== NO_FRAME) return cache.find(index);
    if (index * PAGE_SIZE >= file.attributes.size) file.refresh();
    const pages = Math.ceil(file.attributes.size / PAGE_SIZE);
    if (index >= pages) return NO_FRAME;
    const { first, end } = cache.allocate(index, 0, pages);
    try {
      const bytes = this.storage.pagePool.scratch.subarray(0, (end - first) * PAGE_SIZE);
      const count = file.handles.using(READ, (handle) => handle.read(bytes, first * PAGE_SIZE));
      cache.write(bytes.subarray(0, count), first * PAGE_SIZE);
    } catch (error) {
      cache.drop(first, end);
      throw error;
    }
    return cache.find(index);
  }

  residentFrame(index: number): Frame {
    return this.cache.find(index);
  }

  willWrite(index: number): void {
    const { vfs, timers, clock } = this.storage.kernel;
    this.unsaved.add(index);
    vfs.unsaved.add(this);
    this.timer ??= timers.at(clock.monotonic() + WRITE_BACK_DELAY, () => this.save());
  }

  attach(user: BackingUser): Disposable {
    const attachment = this.cache.attach(user);
    return {
      dispose: (): void => {
        attachment.dispose();
        this.save();
      },
    };
  }

  /** Corrects bytes just read from the host with what mappings have changed. */
  overlayUnsaved(bytes: Uint8Array, position: number): void {
    if (this.unsaved.size === 0) return;
    forEachPage(position, bytes.length, (index, _offset, start, count) => {
      if (this.unsaved.has(index)) this.cache.read(bytes.subarray(start, start + count), position + start);
    });
  }

  /** The guest has written these bytes to the host. */
  written(bytes: Uint8Array, position: number): void {
    this.cache.write(bytes, position);
    this.version = this.currentVersion();
  }

  resized(oldSize: number, size: number): void {
    this.cache.erase(Math.min(oldSize, size), Number.POSITIVE_INFINITY, size < oldSize);
    for (const index of this.unsaved) if (this.cache.find(index) === NO_FRAME) this.unsaved.delete(index);
    this.version = this.currentVersion();
  }

  /** Gives the host the unsaved pages. If it fails, they stay unsaved. */
  writeBack(): void {
    this.timer?.dispose();
    this.timer = undefined;
    if (this.unsaved.size === 0) return;
    this.file.refresh();
    const { scratch } = this.storage.pagePool;
    this.file.handles.using(WRITE, (handle) => {
      for (const [first, count] of runsOf(this.unsaved, scratch.length / PAGE_SIZE)) {
        const position = first * PAGE_SIZE;
        const bytes = scratch.subarray(
          0,
          Math.max(Math.min(count * PAGE_SIZE, this.file.attributes.size - position), 0),
        );
        this.cache.read(bytes, position);
        if (handle.write(bytes, position) < bytes.length) fail(Errno.ENOSPC);
      }
    });
    this.unsaved.clear();
    this.storage.kernel.vfs.unsaved.delete(this);
    this.cache.protect();
    this.version = this.currentVersion();
  }

  /** Like {@link writeBack}, for when there is no system call to fail. */
  save(): void {
    try {
      this.writeBack();
    } catch (error) {
      if (!isSystemError(error)) throw error;
      this.storage.kernel.noticeOnce(
        `cannot save changes to the mapped file ${printable(this.file.lastPath)}: ${error.code}`,
      );
    }
  }

  dropIdle(): void {
    this.cache.dropIdle(this.unsaved);
  }

  dispose(): void {
    this.timer?.dispose();
    this.cache.drop();
    this.storage.kernel.vfs.unsaved.delete(this);
    this.storage.pagePool.remove(this);
    this.file.pagesDisposed();
  }

  private currentVersion(): string {
    this.file.refresh();
    const { size, modified, changed } = this.file.attributes;
    return `${size} ${modified.seconds}.${modified.nanoseconds} ${changed.seconds}.${changed.nanoseconds}`;
  }
}

/** Groups page indexes into runs of neighbours. */
function runsOf(indexes: ReadonlySet<number>, longest: number): [first: number, count: number][] {
  const runs: [number, number][] = [];
  for (const index of [...indexes].sort((one, other) => one - other)) {
    const run = runs.at(-1);
    if (run && run[0] + run[1] === index && run[1] < longest) run[1]++;
    else runs.push([index, 1]);
  }
  return runs;
}
