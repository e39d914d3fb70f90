import { blamePlugin, type Claims, type Disposable, Emitter, type Subscribable } from '@emu390/core';
import type { Process } from './process/process.js';
import type { Task } from './process/task.js';
import type { SignalInfo } from './signals/signal.js';
import type { RawArguments } from './syscalls/framework/index.js';

interface EventArguments {
  syscallStarted: [task: Task, number: number, raw: RawArguments];
  /** An error is minus its number. It does not fire for a call whose task has exited. */
  syscallFinished: [task: Task, result: number | bigint];
  /** A thread is about to act on a signal. */
  signalTaken: [task: Task, info: SignalInfo];
  /** A signal is about to end the thread's process, whose memory can still be read. */
  fatalSignal: [task: Task, info: SignalInfo];
  /** Before it first runs. `creator` is absent if the host made it. */
  taskCreated: [task: Task, creator: Task | undefined];
  /** After exec, before the program's first instruction. */
  programLoaded: [task: Task];
  taskExited: [task: Task];
  processStopped: [process: Process];
  processExited: [process: Process];
  /** One line that the user should see, such as the name of a missing system call. Guest text in it is escaped. */
  notice: [message: string];
}

/** What observers can listen to. An event that nobody listens to costs nothing. */
export type KernelEvents = { readonly [Name in keyof EventArguments]: Subscribable<EventArguments[Name]> };
export type KernelEmitters = { readonly [Name in keyof EventArguments]: Emitter<EventArguments[Name]> };

/** A listener that throws ends the machine's runs, but never leaves the kernel half way through a change. */
class GuardedEmitter<Args extends unknown[]> extends Emitter<Args> {
  constructor(
    private readonly name: string,
    private readonly claims: Claims,
    private readonly failed: (error: unknown) => void,
  ) {
    super();
  }

  override subscribe(listener: (...args: Args) => void): Disposable {
    const plugin = this.claims.claimant;
    return super.subscribe((...args) => {
      try {
        listener(...args);
      } catch (error) {
        this.failed(plugin ? blamePlugin(plugin, `on the event ${this.name}`, error) : error);
      }
    });
  }
}

export function createKernelEmitters(claims: Claims, failed: (error: unknown) => void): KernelEmitters {
  const emitter = <Args extends unknown[]>(name: keyof EventArguments): Emitter<Args> =>
    new GuardedEmitter(name, claims, failed);
  return {
    syscallStarted: emitter('syscallStarted'),
    syscallFinished: emitter('syscallFinished'),
    signalTaken: emitter('signalTaken'),
    fatalSignal: emitter('fatalSignal'),
    taskCreated: emitter('taskCreated'),
    programLoaded: emitter('programLoaded'),
    taskExited: emitter('taskExited'),
    processStopped: emitter('processStopped'),
    processExited: emitter('processExited'),
    notice: emitter('notice'),
  };
}
