import type { Disposable } from '@emu390/core';
import type { KernelEvents } from '../kernel-events.js';
import type { Task } from './task.js';

/** What becomes of a plugin's per-thread state as threads come and go. */
export interface TaskLocalRules<State> {
  /** The state of a thread that has none yet. It is made on first use. */
  create(task: Task): State;
  /** The state of a new thread or forked child. By default it starts with none. */
  clone?(state: State, child: Task, parent: Task): State;
  /** The state after exec. By default it is kept. */
  exec?(state: State, task: Task): State;
  /** The thread has exited: give back what the state holds. */
  exit?(state: State, task: Task): void;
}

/** One value for each thread. */
export class TaskLocal<State> implements Disposable {
  private readonly states = new WeakMap<Task, State>();
  private readonly subscriptions: Disposable[];

  /** @internal */
  constructor(
    events: KernelEvents,
    private readonly rules: TaskLocalRules<State>,
  ) {
    const { states } = this;
    this.subscriptions = [
      events.taskCreated.subscribe((child, parent) => {
        if (rules.clone && parent && states.has(parent))
          states.set(child, rules.clone(this.get(parent), child, parent));
      }),
      events.programLoaded.subscribe((task) => {
        if (rules.exec && states.has(task)) states.set(task, rules.exec(this.get(task), task));
      }),
      events.taskExited.subscribe((task) => {
        if (states.has(task)) rules.exit?.(this.get(task), task);
        states.delete(task);
      }),
    ];
  }

  get(task: Task): State {
    if (!this.states.has(task)) this.states.set(task, this.rules.create(task));
    return this.states.get(task) as State;
  }

  set(task: Task, state: State): void {
    this.states.set(task, state);
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
  }
}
