import { type Disposable, Emitter } from '@emu390/core';
import { type Kernel, type Process, Signal, type Task } from '@emu390/linux';
import { type Action, Thread, type ThreadOwner } from './thread.js';
import { type Trap, Traps } from './traps.js';

/** Why all threads have stopped. */
export type Stop =
  | { readonly kind: 'signal'; readonly thread: Thread; readonly signal: number; readonly trap?: Trap }
  | { readonly kind: 'exec'; readonly thread: Thread }
  | { readonly kind: 'fork'; readonly thread: Thread; readonly child: Thread }
  | { readonly kind: 'exit'; readonly process: Process }
  /** Every thread that GDB let run has ended, and others are still held. */
  | { readonly kind: 'nothing-runs' };

/** The first program of a machine, and the children that GDB follows. When one thread stops, all do. */
export class Debuggee implements ThreadOwner, Disposable {
  readonly began = new Emitter();
  readonly stopped = new Emitter<[Stop]>();
  /** There is no process left to debug. */
  readonly ended = new Emitter();
  hasBegun = false;
  passedSignals: ReadonlySet<number> = new Set();
  /** The events that GDB has asked to hear of. */
  follows = { fork: false, exec: false };
  private readonly threadsByTask = new Map<Task, Thread>();
  private readonly processes = new Map<Process, Traps>();
  /** What happened while GDB was not waiting, such as a kill by another process. */
  private readonly unreported: Stop[] = [];
  private isRunning = false;
  private subscriptions: Disposable[] | undefined;

  constructor(private readonly kernel: Kernel) {
    const { events } = kernel;
    this.subscriptions = [
      events.programLoaded.subscribe((task) => this.programLoaded(task)),
      events.taskCreated.subscribe((task, creator) => this.taskCreated(task, creator)),
      events.taskExited.subscribe((task) => this.taskExited(task)),
      events.processExited.subscribe((process) => this.processExited(process)),
    ];
  }

  get hasEnded(): boolean {
    return this.subscriptions === undefined;
  }

  get threads(): Thread[] {
    return [...this.threadsByTask.values()];
  }

  /** Stops everything, with no report. */
  halt(): void {
    this.isRunning = false;
    for (const thread of this.threads) thread.pause();
  }

  interrupt(): void {
    const running = this.threads.find(({ isPaused }) => !isPaused);
    if (running) this.threadStopped(running, Signal.SIGINT);
  }

  /** A thread for which there is no action stays where it is. */
  resume(actionFor: (thread: Thread) => Action | undefined): void {
    this.isRunning = true;
    const waiting = this.unreported.shift();
    if (waiting) {
      this.report(waiting);
      return;
    }
    for (const thread of this.threads) {
      const action = actionFor(thread);
      if (action) thread.resume(action);
    }
    this.checkForRunners();
  }

  threadStopped(thread: Thread, signal: number, trap?: Trap): void {
    this.report({ kind: 'signal', thread, signal, trap });
  }

  /** Lets a process go, and hears no more of it. */
  release(process: Process): void {
    this.processes.get(process)?.dispose();
    if (!this.processes.delete(process)) return;
    for (const { task } of this.threads) if (task.process === process) this.forget(task);
    if (this.processes.size === 0) this.dispose();
  }

  /** Forgets what one GDB has set. */
  reset(): void {
    this.passedSignals = new Set();
    this.follows = { fork: false, exec: false };
    for (const traps of this.processes.values()) traps.dispose();
  }

  dispose(): void {
    const { subscriptions } = this;
    if (!subscriptions) return;
    this.subscriptions = undefined;
    for (const subscription of subscriptions) subscription.dispose();
    for (const process of [...this.processes.keys()]) this.release(process);
    this.ended.emit();
  }

  private report(stop: Stop): void {
    const isAwaited = this.isRunning;
    this.halt();
    if (isAwaited) this.stopped.emit(stop);
    else this.unreported.push(stop);
  }

  private adopt(task: Task): Thread {
    const traps = this.processes.get(task.process) ?? new Traps(this.kernel.cpu);
    const thread = new Thread(task, traps, this);
    this.processes.set(task.process, traps);
    this.threadsByTask.set(task, thread);
    return thread;
  }

  private forget(task: Task): void {
    this.threadsByTask.get(task)?.dispose();
    this.threadsByTask.delete(task);
  }

  private programLoaded(task: Task): void {
    const thread = this.threadsByTask.get(task);
    if (thread) {
      thread.traps.dispose();
      if (this.follows.exec) this.report({ kind: 'exec', thread });
    } else if (!this.hasBegun) {
      this.hasBegun = true;
      this.adopt(task).pause();
      this.began.emit();
    }
  }

  /** A child that borrows its parent's memory, as that of posix_spawn does, is not followed. */
  private taskCreated(task: Task, creator: Task | undefined): void {
    const thread = creator && this.threadsByTask.get(creator);
    if (!thread) return;
    if (task.process === creator.process) this.adopt(task);
    else if (this.follows.fork && task.memory !== creator.memory)
      this.report({ kind: 'fork', thread, child: this.adopt(task) });
  }

  private taskExited(task: Task): void {
    if (!this.threadsByTask.has(task)) return;
    this.forget(task);
    // The whole process may be on its way out, which is then the thing to report.
    queueMicrotask(() => this.checkForRunners());
  }

  private processExited(process: Process): void {
    if (!this.processes.has(process)) return;
    this.report({ kind: 'exit', process });
    this.release(process);
  }

  private checkForRunners(): void {
    if (this.isRunning && this.threads.every(({ isPaused }) => isPaused)) this.report({ kind: 'nothing-runs' });
  }
}
