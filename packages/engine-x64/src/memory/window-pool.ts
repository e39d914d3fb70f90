import { type Host, Sys } from '../host/host.js';
import { Window } from './window.js';

/** A process has room for about 28 windows, which its threads share. */
const MOST_WINDOWS = { mainThread: 12, worker: 3 };
/** Of the 65,530 mappings that Linux allows a process by default, these go to the windows of one thread. */
const MOST_MAPPINGS = { mainThread: 40_000, worker: 6_000 };

/** The windows of this thread. Its machines take turns, so they can all use the same few. */
export class WindowPool {
  private static ofThread: WindowPool | undefined;
  /** The one that was used longest ago comes first. */
  private readonly windows = new Set<Window>();
  private readonly role: keyof typeof MOST_WINDOWS;
  private users = 0;

  private constructor(private readonly host: Host) {
    this.role = host.syscall(Sys.gettid) === process.pid ? 'mainThread' : 'worker';
  }

  /** @throws Error if there is no room for even one window. */
  static join(host: Host): WindowPool {
    WindowPool.ofThread ??= new WindowPool(host);
    const pool = WindowPool.ofThread;
    if (pool.windows.size === 0 && !pool.grow()) throw host.failure('4 TiB of address space');
    pool.users++;
    return pool;
  }

  leave(): void {
    if (--this.users > 0) return;
    for (const window of this.windows) window.release();
    this.windows.clear();
  }

  /** An empty window. */
  take(): Window {
    for (const window of this.windows) if (!window.evict) return window;
    const added = this.windows.size < MOST_WINDOWS[this.role] ? this.grow() : undefined;
    if (added) return added;
    const [oldest] = this.windows;
    oldest.evict?.();
    return oldest;
  }

  touch(window: Window): void {
    this.windows.delete(window);
    this.windows.add(window);
  }

  /** Takes the pages out of the windows that were used longest ago, if the host's mappings run short. */
  relieve(isForced = false): void {
    let total = 0;
    for (const window of this.windows) total += window.mappings;
    if (total < MOST_MAPPINGS[this.role] && !isForced) return;
    for (const window of this.windows) {
      if (total < MOST_MAPPINGS[this.role] / 2 && !isForced) return;
      total -= window.mappings;
      window.clear();
    }
  }

  private grow(): Window | undefined {
    const window = Window.reserve(this.host);
    if (window) this.windows.add(window);
    return window;
  }
}
