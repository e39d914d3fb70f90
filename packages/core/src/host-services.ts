import type { Disposable } from './machine/plugin.js';
import { type Token, token } from './machine/token.js';

/** All of a machine's sense of time. Times are milliseconds with a fraction. */
export interface Clock {
  /** Time since an arbitrary start. It never goes back. */
  monotonic(): number;
  /** Time since 1970 UTC. */
  realtime(): number;
  /** Calls back from the host's event loop once `delay` has passed. A delay of 0 only lets other work run first. */
  schedule(delay: number, callback: () => void): Disposable;
}

export interface RandomSource {
  fill(target: Uint8Array): void;
}

export const CLOCK: Token<Clock> = token('core.clock');
export const RANDOM: Token<RandomSource> = token('core.random');

/** Hosts fire a longer timer at once, so a long delay is waited for in steps. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** A clock made of what both Node and browsers have. Another can borrow `schedule`, which reads the time of `this`. */
export const portableClock: Clock = {
  monotonic: (): number => performance.now(),
  realtime: (): number => performance.timeOrigin + performance.now(),
  schedule(delay: number, callback: () => void): Disposable {
    if (delay <= 0) return scheduleSoon(callback);
    const due = this.monotonic() + delay;
    let timer: ReturnType<typeof setTimeout>;
    const wait = (left: number): void => {
      timer = setTimeout(check, Math.min(Math.ceil(left), LONGEST_TIMER));
    };
    const check = (): void => {
      const left = due - this.monotonic();
      if (left > 0) wait(left);
      else callback();
    };
    wait(delay);
    return { dispose: (): void => clearTimeout(timer) };
  },
};

/** `setTimeout(0)` idles for 1 to 4 ms, which a busy machine would pay at every turn of the event loop. */
function scheduleSoon(callback: () => void): Disposable {
  if (typeof setImmediate === 'function') {
    const immediate = setImmediate(callback);
    return { dispose: (): void => clearImmediate(immediate) };
  }
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = (): void => {
    port1.close();
    callback();
  };
  port2.postMessage(undefined);
  return { dispose: (): void => port1.close() };
}

const LARGEST_RANDOM_REQUEST = 65536;

export const portableRandom: RandomSource = {
  fill(target: Uint8Array): void {
    for (let start = 0; start < target.length; start += LARGEST_RANDOM_REQUEST) {
      crypto.getRandomValues(target.subarray(start, start + LARGEST_RANDOM_REQUEST));
    }
  },
};
