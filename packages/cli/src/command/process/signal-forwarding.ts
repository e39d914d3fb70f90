import type { Disposable } from '@emu390/core';
import { kernelSignal, type Process, Signal, SYSCALL_NUMBERS } from '@emu390/linux';
import { watchRealtimeSignals } from './realtime-signals.js';

type SignalName = keyof typeof Signal;

const USUAL: readonly SignalName[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'];
/** Left out are those that the emulator's own faults and writes raise: ILL, FPE, SEGV, BUS, PIPE and XFSZ. */
// biome-ignore format: a table
const RARE: readonly SignalName[] = [
  'SIGTRAP', 'SIGABRT', 'SIGALRM', 'SIGSTKFLT', 'SIGCONT', 'SIGTSTP', 'SIGURG', 'SIGXCPU', 'SIGVTALRM', 'SIGIO', 'SIGPWR',
  'SIGSYS',
];
/** On a terminal, these tell of the emulator's own use of it, and of the stty that it runs. */
const WITHOUT_TERMINAL: readonly SignalName[] = ['SIGTTIN', 'SIGTTOU', 'SIGWINCH', 'SIGCHLD'];
/** These come from the terminal or the shell, which means them for the whole job. */
const FOR_THE_JOB: readonly SignalName[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTSTP', 'SIGTTIN', 'SIGTTOU', 'SIGCONT'];
const STOPPING: readonly SignalName[] = ['SIGTSTP', 'SIGTTIN', 'SIGTTOU'];
const ENDING: readonly SignalName[] = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM'];

/** After this many system calls, a run is long enough not to notice the cost of listening. */
const CALLS_OF_A_SHORT_RUN = 500;

/** Sends the guest the signals that this process gets, and stops this process when one of them has stopped the guest. */
export class SignalForwarding implements Disposable {
  /** A signal has asked the guest to end. */
  wasAskedToEnd = false;
  private readonly job: Process['group'];
  private readonly listened: SignalName[] = [];
  private readonly held: Disposable[];
  private stoppingSignal: SignalName | undefined;

  /** @param ignored The signals that the guest starts out ignoring. */
  constructor(
    private readonly guest: Process,
    ignored: readonly number[],
    private readonly onAskedToEnd: () => void,
  ) {
    this.job = guest.group;
    this.held = [guest.kernel.events.processStopped.subscribe(() => queueMicrotask(() => this.followStop()))];
    this.listen(USUAL);
    if (ignored.length > 0) this.listenToRest();
    else this.listenOnceNeeded();
  }

  dispose(): void {
    for (const name of this.listened) process.off(name, this.forward);
    for (const resource of this.held) resource.dispose();
  }

  /** Listening takes time, and until the guest handles, ignores or blocks a signal, the host's default is right. */
  private listenOnceNeeded(): void {
    const { rt_sigaction, sigaction, signal, rt_sigprocmask, sigprocmask, rt_sigtimedwait } = SYSCALL_NUMBERS;
    const telling: number[] = [rt_sigaction, sigaction, signal, rt_sigprocmask, sigprocmask, rt_sigtimedwait];
    let calls = 0;
    const watching = this.guest.kernel.events.syscallStarted.subscribe((_task, number) => {
      if (!telling.includes(number) && ++calls < CALLS_OF_A_SHORT_RUN) return;
      watching.dispose();
      this.listenToRest();
    });
    this.held.push(watching);
  }

  private listenToRest(): void {
    const send = (signal: number): void => this.guest.sendSignal(kernelSignal(signal));
    this.held.push(watchRealtimeSignals(() => this.listen(RARE), send));
    if (!this.job.session.terminal) this.listen(WITHOUT_TERMINAL);
    // V8's profiler is driven by this one.
    if (!/prof|inspect/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`)) this.listen(['SIGPROF']);
  }

  private listen(names: readonly SignalName[]): void {
    for (const name of names) process.on(name, this.forward);
    this.listened.push(...names);
  }

  private readonly forward = (name: SignalName): void => {
    const { guest, job } = this;
    if (ENDING.includes(name)) {
      this.wasAskedToEnd = true;
      this.onAskedToEnd();
    }
    if (STOPPING.includes(name)) this.stoppingSignal = name;
    if (name === 'SIGCONT') this.stoppingSignal = undefined;
    (FOR_THE_JOB.includes(name) && guest.group === job ? job : guest).sendSignal(kernelSignal(Signal[name]));
  };

  /** A stop that the host did not ask for is not followed, as another guest may be about to end it. */
  private followStop(): void {
    const { stoppingSignal: name, guest } = this;
    if (!name || !guest.isStopped) return;
    this.stoppingSignal = undefined;
    process.off(name, this.forward);
    process.kill(process.pid, name);
    process.on(name, this.forward);
    // In a job that no shell looks after, the host has not stopped, and so no SIGCONT will come.
    guest.group.sendSignal(kernelSignal(Signal.SIGCONT));
  }
}
