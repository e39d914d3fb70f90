import { type Disposable, Emitter, Errno, fail } from '@emu390/core';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { Task } from '../process/task.js';
import { OpenFile, Poll, READABLE } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';

export const EpollFlag = {
  EPOLLEXCLUSIVE: 1 << 28,
  EPOLLWAKEUP: 1 << 29,
  EPOLLONESHOT: 1 << 30,
  EPOLLET: 1 << 31,
} as const;

export interface EpollEvent {
  readonly events: number;
  readonly data: bigint;
}

interface Watch {
  readonly file: OpenFile;
  readonly descriptor: number;
  events: number;
  data: bigint;
  readonly subscriptions: Disposable[];
}

const EVENT_BITS = 0xffff;
const ALWAYS_WATCHED = Poll.POLLERR | Poll.POLLHUP;
const DEEPEST_NESTING = 4;
const WATCH_BYTES = 512;
const WITH_EXCLUSIVE =
  Poll.POLLIN | Poll.POLLOUT | ALWAYS_WATCHED | EpollFlag.EPOLLEXCLUSIVE | EpollFlag.EPOLLWAKEUP | EpollFlag.EPOLLET;

/** The exclusive watches of each file. An event is offered to one after the other, until one answers that it woke a thread. */
const exclusiveWatches = new WeakMap<OpenFile, { offers: Set<() => boolean>; subscriptions: Disposable[] }>();

function subscribeExclusively(file: OpenFile, offer: () => boolean): Disposable {
  const offers = exclusiveWatches.get(file)?.offers ?? new Set();
  if (offers.size === 0) {
    const subscriptions = file.wakers.map((waker) => waker.subscribe(() => void [...offers].some((next) => next())));
    exclusiveWatches.set(file, { offers, subscriptions });
  }
  offers.add(offer);
  return {
    dispose(): void {
      if (!offers.delete(offer) || offers.size > 0) return;
      for (const subscription of exclusiveWatches.get(file)?.subscriptions ?? []) subscription.dispose();
    },
  };
}

/** epoll(7). A watch holds no reference to its file, and ends when the file is closed for good. */
export class EpollFile extends OpenFile {
  private readonly watches = new Map<OpenFile, Map<number, Watch>>();
  /** The watches that may have something to report, in the order of their turns. */
  private readonly candidates = new Set<Watch>();
  /** The epoll files that watch this one, with the number of their watches. */
  private readonly watchers = new Map<EpollFile, number>();
  private readonly charge: MemoryCharge;
  private watchCount = 0;

  constructor(
    task: Task,
    private readonly events: Emitter = new Emitter(),
  ) {
    super(task.kernel.vfs.createPseudoDentry('anonymous', task.credentials, '[eventpoll]'), OpenFlag.O_RDWR, events);
    this.charge = task.kernel.memory.charge(0);
  }

  add(file: OpenFile, descriptor: number, { events, data }: EpollEvent, task: Task): void {
    const isExclusive = (events & EpollFlag.EPOLLEXCLUSIVE) !== 0;
    if (isExclusive && (events & ~WITH_EXCLUSIVE || file instanceof EpollFile)) fail(Errno.EINVAL);
    const byDescriptor = this.watches.get(file) ?? new Map<number, Watch>();
    if (byDescriptor.has(descriptor)) fail(Errno.EEXIST);
    if (file instanceof EpollFile) this.checkNesting(file);
    this.charge.resize((this.watchCount + 1) * WATCH_BYTES);
    const watch: Watch = { file, descriptor, events: events | ALWAYS_WATCHED, data, subscriptions: [] };
    watch.subscriptions.push(
      ...(isExclusive
        ? [subscribeExclusively(file, () => this.offer(watch, task))]
        : file.wakers.map((waker) => waker.subscribe(() => this.nominate(watch)))),
      file.closed.subscribe(() => this.drop(watch)),
    );
    this.watches.set(file, byDescriptor.set(descriptor, watch));
    this.count(file, 1);
    this.nominate(watch);
  }

  modify(file: OpenFile, descriptor: number, { events, data }: EpollEvent): void {
    const watch = this.find(file, descriptor);
    if (watch.events & EpollFlag.EPOLLEXCLUSIVE) fail(Errno.EINVAL);
    watch.events = events | ALWAYS_WATCHED;
    watch.data = data;
    this.candidates.delete(watch);
    this.nominate(watch);
  }

  remove(file: OpenFile, descriptor: number): void {
    this.drop(this.find(file, descriptor));
  }

  /** Reports up to `limit` events. One that `report` throws on is kept for next time. */
  collect(limit: number, task: Task, report: (event: EpollEvent, index: number) => void): number {
    let count = 0;
    for (const watch of [...this.candidates]) {
      if (count === limit) break;
      const events = pendingEvents(watch, task);
      if (events !== 0) report({ events, data: watch.data }, count++);
      this.candidates.delete(watch);
      if (events === 0) continue;
      if (watch.events & EpollFlag.EPOLLONESHOT) watch.events &= ~EVENT_BITS;
      else if (!(watch.events & EpollFlag.EPOLLET)) this.candidates.add(watch);
    }
    return count;
  }

  override poll(_wanted: number, task: Task): number {
    for (const watch of this.candidates) {
      if (pendingEvents(watch, task) !== 0) return READABLE;
      this.candidates.delete(watch);
    }
    return 0;
  }

  override seek(): number {
    return 0;
  }

  protected override close(): void {
    for (const byDescriptor of this.watches.values()) for (const watch of byDescriptor.values()) this.drop(watch);
  }

  private find(file: OpenFile, descriptor: number): Watch {
    return this.watches.get(file)?.get(descriptor) ?? fail(Errno.ENOENT);
  }

  private nominate(watch: Watch): void {
    if (this.candidates.has(watch) || !(watch.events & EVENT_BITS)) return;
    this.candidates.add(watch);
    this.events.emit();
  }

  /** @returns Whether a sleeping thread will deal with the event. An error or a hang-up is for everybody. */
  private offer(watch: Watch, task: Task): boolean {
    const hasSleeper = this.events.hasListeners && this.watchers.size === 0 && this.candidates.size === 0;
    const events = hasSleeper ? pendingEvents(watch, task) : 0;
    this.nominate(watch);
    return events !== 0 && !(events & ALWAYS_WATCHED);
  }

  private drop(watch: Watch): void {
    const byDescriptor = this.watches.get(watch.file);
    for (const subscription of watch.subscriptions) subscription.dispose();
    byDescriptor?.delete(watch.descriptor);
    if (byDescriptor?.size === 0) this.watches.delete(watch.file);
    this.candidates.delete(watch);
    this.count(watch.file, -1);
    this.charge.resize(this.watchCount * WATCH_BYTES);
  }

  private count(file: OpenFile, change: 1 | -1): void {
    this.watchCount += change;
    if (!(file instanceof EpollFile)) return;
    const count = (file.watchers.get(this) ?? 0) + change;
    if (count > 0) file.watchers.set(this, count);
    else file.watchers.delete(this);
  }

  private checkNesting(inner: EpollFile): void {
    const below = levelsFrom(inner, (file) => [...file.watches.keys()].filter((other) => other instanceof EpollFile));
    const above = levelsFrom(this, (file) => [...file.watchers.keys()]);
    if (below.some((level) => level.has(this)) || below.length + above.length - 1 > DEEPEST_NESTING) fail(Errno.ELOOP);
  }
}

const pendingEvents = ({ file, events }: Watch, task: Task): number =>
  file.poll(events & EVENT_BITS, task) & events & EVENT_BITS;

function levelsFrom(start: EpollFile, next: (file: EpollFile) => EpollFile[]): Set<EpollFile>[] {
  const levels: Set<EpollFile>[] = [];
  for (let level = new Set([start]); level.size > 0; level = new Set([...level].flatMap(next))) levels.push(level);
  return levels;
}
