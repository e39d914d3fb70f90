import { createHook } from 'node:async_hooks';
import type { Disposable } from '@emu390/core';

/** The C library keeps the two below these for itself. */
const [FIRST, LAST] = [34, 64];

interface Watcher {
  onsignal: (signal: number) => void;
  start(signal: number): void;
  unref(): void;
  close(): void;
}

/**
 * `process.on` takes only signals that have names, but the object that it makes for one takes any number.
 * @param listenByName Listens to a signal that had no listener, so that such an object is made.
 */
export function watchRealtimeSignals(listenByName: () => void, listener: (signal: number) => void): Disposable {
  let Watcher: (new () => Watcher) | undefined;
  const hook = createHook({
    init(_id: number, type: string, _trigger: number, resource: object): void {
      if (type === 'SIGNALWRAP') Watcher = resource.constructor as new () => Watcher;
    },
  }).enable();
  listenByName();
  hook.disable();
  const watchers: Watcher[] = [];
  for (let signal = FIRST; Watcher && process.platform === 'linux' && signal <= LAST; signal++) {
    const watcher = Object.assign(new Watcher(), { onsignal: listener });
    watcher.unref();
    watcher.start(signal);
    watchers.push(watcher);
  }
  return {
    dispose(): void {
      for (const watcher of watchers) watcher.close();
    },
  };
}
