import { FIRST_REALTIME_SIGNAL, hasSignal, Signal, type SignalInfo, type SignalSet, signalSet } from './signal.js';

/** Raised by an instruction, and so delivered before any other. */
const SYNCHRONOUS = signalSet(
  Signal.SIGSEGV,
  Signal.SIGBUS,
  Signal.SIGILL,
  Signal.SIGTRAP,
  Signal.SIGFPE,
  Signal.SIGSYS,
);
const URGENT_FIRST = [signalSet(Signal.SIGKILL), SYNCHRONOUS];

/** Signals that were sent to a thread or a process, and not yet taken. */
export class PendingSignals {
  set: SignalSet = 0n;
  private queue: SignalInfo[] = [];

  /** @param total Counts the signals in all of a machine's queues. */
  constructor(private readonly total: { count: number }) {}

  /** A standard signal that is already pending is not queued again, unless a timer sent it. */
  add(info: SignalInfo): void {
    if (info.signal < FIRST_REALTIME_SIGNAL && !info.timer && hasSignal(this.set, info.signal)) return;
    this.queue.push(info);
    this.total.count++;
    this.set |= signalSet(info.signal);
  }

  /** The number of the signal among `wanted` that is next, or 0. */
  next(wanted: SignalSet): number {
    const pending = this.set & wanted;
    if (pending === 0n) return 0;
    const candidates = pending & (URGENT_FIRST.find((urgent) => pending & urgent) ?? pending);
    return (candidates & -candidates).toString(2).length;
  }

  take(wanted: SignalSet): SignalInfo | undefined {
    const signal = this.next(wanted);
    if (signal === 0) return undefined;
    const isIt = (info: SignalInfo): boolean => info.signal === signal;
    const [info] = this.queue.splice(this.queue.findIndex(isIt), 1);
    this.total.count--;
    if (!this.queue.some(isIt)) this.set &= ~signalSet(signal);
    return info.timer ? { ...info, overrun: info.timer.taken() } : info;
  }

  discard(unwanted: SignalSet): void {
    if (this.set & unwanted) this.discardWhere((info) => hasSignal(unwanted, info.signal));
  }

  discardWhere(isUnwanted: (info: SignalInfo) => boolean): void {
    const dropped = this.queue.filter(isUnwanted);
    this.queue = this.queue.filter((info) => !isUnwanted(info));
    this.set = this.queue.reduce((set, info) => set | signalSet(info.signal), 0n);
    this.total.count -= dropped.length;
    for (const { timer } of dropped) timer?.taken();
  }
}
