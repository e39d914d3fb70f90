import type { Disposable } from './machine/plugin.js';

/** The listening side of an {@link Emitter}. */
export interface Subscribable<Args extends unknown[] = []> {
  subscribe(listener: (...args: Args) => void): Disposable;
}

/** Calls its listeners in the order they subscribed. A listener may subscribe or leave while it is being called. */
export class Emitter<Args extends unknown[] = []> implements Subscribable<Args> {
  private subscriptions: readonly { listener: (...args: Args) => void; active: boolean }[] = [];

  get hasListeners(): boolean {
    return this.subscriptions.length > 0;
  }

  subscribe(listener: (...args: Args) => void): Disposable {
    const subscription = { listener, active: true };
    this.subscriptions = [...this.subscriptions, subscription];
    return {
      dispose: (): void => {
        subscription.active = false;
        this.subscriptions = this.subscriptions.filter((other) => other !== subscription);
      },
    };
  }

  emit(...args: Args): void {
    for (const subscription of this.subscriptions) {
      if (subscription.active) subscription.listener(...args);
    }
  }
}
