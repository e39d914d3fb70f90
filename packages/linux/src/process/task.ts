import { type CpuExit, type DeviceCaller, type Disposable, Emitter } from '@emu390/core';
import type { Registers } from '@emu390/cpu-s390x';
import type { ByteString } from '../abi/byte-string.js';
import type { Kernel } from '../kernel.js';
import type { MemoryCharge } from '../memory/kernel-memory.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { BlockedCall } from '../scheduler/syscall-call.js';
import { queueSignal } from '../signals/send.js';
import { SignalCode, type SignalInfo } from '../signals/signal.js';
import { TaskSignals } from '../signals/task-signals.js';
import { type RawArguments, RegisterArguments } from '../syscalls/framework/raw-arguments.js';
import type { FileSystemContext } from '../vfs/file-system-context.js';
import type { FileTable } from '../vfs/file-table.js';
import type { Credentials } from './credentials.js';
import type { Process } from './process.js';
import { DEFAULT_SETTINGS, type TaskSettings } from './task-settings.js';

/** What a thread is made with. It takes over one reference to each. */
export interface TaskResources {
  readonly memory: ProcessMemory;
  readonly files: FileTable;
  readonly fs: FileSystemContext;
  readonly credentials: Credentials;
  readonly charge: MemoryCharge;
}

/** A debugger's hold on a thread. */
export interface Tracer {
  /** Runs the thread in place of `cpu.run`, so as to step it or to stop at breakpoints. */
  run?(task: Task, budget: number): CpuExit;
  /**
   * Sees each signal other than SIGKILL before it has any effect.
   * @returns True to keep it from the thread. {@link Task.passSignal} can hand it over later.
   */
  interceptSignal?(task: Task, info: SignalInfo): boolean;
}

/** A system call that sleeps on while its thread runs other code. One of the two must be called, once. */
export interface SuspendedCall {
  /** Puts the thread back into the call. It must not be asleep in another. */
  resume(): void;
  abandon(): void;
}

/** The longest name of a thread. */
export const MAX_NAME_LENGTH = 15;

/** A thread. */
export class Task implements DeviceCaller {
  readonly kernel: Kernel;
  readonly registers: Registers;
  readonly signals: TaskSignals;
  memory: ProcessMemory;
  files: FileTable;
  fs: FileSystemContext;
  credentials: Credentials;
  /** As in /proc/PID/comm. */
  name: ByteString = '';
  hasExited = false;
  /** Milliseconds that it has run. */
  cpuTime = 0;
  /** @internal The part of `cpuTime` that the kernel took. */
  systemTime = 0;
  tracer: Tracer | undefined;
  /** @internal */
  readonly charge: MemoryCharge;
  /** @internal */
  readonly registerArguments: RawArguments;
  /** @internal False for a task that only makes the host's calls. */
  hasProgram = false;
  /** @internal */
  isQueued = false;
  /** @internal */
  blockedCall: BlockedCall | undefined;
  /** @internal Of the instruction that made the present system call, so that it can be made again. */
  syscallInstructionLength = 0;
  /** @internal The word to clear and wake when it stops using its memory. */
  clearTidAddress = 0;
  /** @internal */
  robustListAddress = 0;
  /** @internal */
  parentDeathSignal = 0;
  /** @internal What it gave to exit(2). */
  exitCode = 0;
  /** @internal */
  settings: TaskSettings = DEFAULT_SETTINGS;
  /** @internal What it inherited, and PR_SET_TIMERSLACK goes back to. */
  firstTimerSlack: number = DEFAULT_SETTINGS.timerSlack;
  /** @internal Fires at exec and at exit, which is what a vfork parent waits for. */
  readonly leftMemory = new Emitter();
  private pauses = 0;

  /** @internal */
  constructor(
    readonly process: Process,
    public tid: number,
    resources: TaskResources,
  ) {
    this.kernel = process.kernel;
    this.signals = new TaskSignals(this);
    this.registers = this.kernel.cpu.createThread();
    this.registerArguments = new RegisterArguments(this.registers);
    this.memory = resources.memory;
    this.files = resources.files;
    this.fs = resources.fs;
    this.credentials = resources.credentials;
    this.charge = resources.charge;
  }

  get state(): 'running' | 'sleeping' | 'stopped' | 'paused' | 'exited' {
    if (this.hasExited) return 'exited';
    if (this.pauses > 0) return 'paused';
    if (this.process.isStopped) return 'stopped';
    return (this.blockedCall ? this.blockedCall.wake : this.hasProgram) ? 'running' : 'sleeping';
  }

  /** @internal Nothing but SIGKILL can move it. */
  get isHeld(): boolean {
    return this.hasExited || this.pauses > 0 || this.process.isStopped;
  }

  /** @internal */
  get canRun(): boolean {
    const { blockedCall, signals } = this;
    if (this.isHeld) return !this.hasExited && signals.isKilled;
    return blockedCall ? blockedCall.wake !== undefined || signals.needsAttention : this.hasProgram;
  }

  hasCapability(capability: string): boolean {
    return this.credentials.hasCapability(capability);
  }

  /** Sends a signal to this very thread. Permission is not checked. */
  sendSignal(info: SignalInfo): void {
    queueSignal(this.process, this, info);
  }

  /** Signals this thread as if its own process had, the way SIGPIPE and SIGXFSZ come. */
  raise(signal: number): void {
    this.sendSignal({ signal, code: SignalCode.SI_USER, pid: this.process.pid, uid: this.credentials.uid });
  }

  /** For a tracer: sends a signal that will not be intercepted again. */
  passSignal(info: SignalInfo): void {
    this.signals.passedByTracer = info.signal;
    this.sendSignal(info);
  }

  /** For a tracer that calls a function in a paused thread: takes it out of the system call it sleeps in, if any. */
  suspendCall(): SuspendedCall | undefined {
    const call = this.blockedCall;
    if (!call) return undefined;
    this.blockedCall = undefined;
    return {
      resume: (): void => {
        this.blockedCall = call;
      },
      abandon: (): void => call.abandon(),
    };
  }

  /** Keeps the thread from running until the result is disposed of. The guest cannot tell. */
  pause(): Disposable {
    let isActive = true;
    this.pauses++;
    return {
      dispose: (): void => {
        if (isActive) this.pauses--;
        isActive = false;
        this.kernel.scheduler.wake(this);
      },
    };
  }
}
