import type { CpuExit, Disposable } from '@emu390/core';
import { Signal, SignalCode, type SignalInfo, type SuspendedCall, type Task, type Tracer } from '@emu390/linux';
import type { Trap, Traps } from './traps.js';

/** How GDB wants a thread to go on. */
export interface Action {
  /** One to deliver first, or 0. */
  readonly signal: number;
  /** Run one instruction, and more for as long as the next one lies in this range. */
  readonly step?: { readonly start: number; readonly end: number };
}

export interface ThreadOwner {
  /** Signals that GDB does not want to hear of. */
  readonly passedSignals: ReadonlySet<number>;
  threadStopped(thread: Thread, signal: number, trap?: Trap): void;
}

/** Where a thread stands, which is enough to tell that GDB has moved it and has put it back. */
const positionOf = ({ registers }: Task): string => `${registers.exactPc} ${registers.gpr(STACK_POINTER)}`;

const STACK_POINTER = 15;
/** The thread can go on, and keeps its turn. */
const NOTHING_TO_DO: CpuExit = { kind: 'hook' };

/** A thread under the debugger. */
export class Thread implements Tracer, Disposable {
  /** The last signal that it stopped for. */
  signalInfo: SignalInfo | undefined;
  private owesSignal = false;
  private hold: Disposable | undefined;
  private step: Action['step'];
  private hasStepped = false;
  private position = '';
  private readonly suspendedCalls: { readonly call: SuspendedCall; readonly position: string }[] = [];

  constructor(
    readonly task: Task,
    readonly traps: Traps,
    private readonly owner: ThreadOwner,
  ) {
    task.tracer = this;
  }

  get isPaused(): boolean {
    return this.hold !== undefined;
  }

  pause(): void {
    if (this.hold) return;
    this.hold = this.task.pause();
    this.position = positionOf(this.task);
  }

  resume({ signal, step }: Action): void {
    const { task, signalInfo } = this;
    this.followMove();
    this.step = step;
    this.hasStepped = false;
    this.owesSignal = false;
    if (signal) task.passSignal(signalInfo?.signal === signal ? signalInfo : { signal, code: SignalCode.SI_USER });
    this.hold?.dispose();
    this.hold = undefined;
  }

  /** A signal that it stopped for is delivered, unless it is one of those that a debugger uses. */
  dispose(): void {
    const signal = this.owesSignal ? (this.signalInfo?.signal ?? 0) : 0;
    this.task.tracer = undefined;
    if (!this.task.hasExited && this.isPaused)
      this.resume({ signal: signal === Signal.SIGINT || signal === Signal.SIGTRAP ? 0 : signal });
    for (const { call } of this.suspendedCalls.splice(0)) call.abandon();
  }

  run(task: Task, budget: number): CpuExit {
    const { registers, memory, kernel } = task;
    // A step ends only here, once the kernel has done the system call or has entered the signal handler.
    if (this.hasFinishedStep()) return this.stop();
    // The CPU lets a thread past the hook that stopped it, but a breakpoint holds until GDB lifts it.
    const breakpoint = this.traps.breakpointAt(registers.pc);
    if (breakpoint) return this.stop(breakpoint);

    const [exit, trap] = this.traps.during(() =>
      this.step ? kernel.cpu.step(registers, memory) : kernel.cpu.run(registers, memory, budget),
    );
    this.hasStepped = true;
    if (exit.kind !== 'hook' && exit.kind !== 'budget') return exit;
    if (trap) return this.stop(trap);
    return this.step ? NOTHING_TO_DO : exit;
  }

  interceptSignal(_task: Task, info: SignalInfo): boolean {
    if (!this.step && this.owner.passedSignals.has(info.signal)) return false;
    this.signalInfo = info;
    this.owesSignal = true;
    this.owner.threadStopped(this, info.signal);
    return true;
  }

  private hasFinishedStep(): boolean {
    const { step, task } = this;
    if (!step || (!this.hasStepped && positionOf(task) === this.position)) return false;
    return task.registers.pc < step.start || task.registers.pc >= step.end;
  }

  private stop(trap?: Trap): CpuExit {
    this.owner.threadStopped(this, Signal.SIGTRAP, trap);
    return NOTHING_TO_DO;
  }

  /** GDB calls a function by moving a thread and later putting it back. A system call that it slept in must wait. */
  private followMove(): void {
    const position = positionOf(this.task);
    const call = position === this.position ? undefined : this.task.suspendCall();
    const isBack = this.suspendedCalls.at(-1)?.position === position;
    if (isBack) this.suspendedCalls.pop()?.call.resume();
    if (isBack) call?.abandon();
    else if (call) this.suspendedCalls.push({ call, position: this.position });
    this.position = position;
  }
}
