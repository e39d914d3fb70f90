export const Signal = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGILL: 4,
  SIGTRAP: 5,
  SIGABRT: 6,
  SIGBUS: 7,
  SIGFPE: 8,
  SIGKILL: 9,
  SIGUSR1: 10,
  SIGSEGV: 11,
  SIGUSR2: 12,
  SIGPIPE: 13,
  SIGALRM: 14,
  SIGTERM: 15,
  SIGSTKFLT: 16,
  SIGCHLD: 17,
  SIGCONT: 18,
  SIGSTOP: 19,
  SIGTSTP: 20,
  SIGTTIN: 21,
  SIGTTOU: 22,
  SIGURG: 23,
  SIGXCPU: 24,
  SIGXFSZ: 25,
  SIGVTALRM: 26,
  SIGPROF: 27,
  SIGWINCH: 28,
  SIGIO: 29,
  SIGPWR: 30,
  SIGSYS: 31,
} as const;

export const FIRST_REALTIME_SIGNAL = 32;
export const LAST_SIGNAL = 64;

export const isSignal = (number: number): boolean => number >= 1 && number <= LAST_SIGNAL;

export function signalName(signal: number): string {
  const name = Object.keys(Signal)[signal - 1];
  return name ?? (isSignal(signal) ? `SIGRT_${signal - FIRST_REALTIME_SIGNAL}` : String(signal));
}

/** As the guest's `sigset_t`: bit n - 1 stands for signal n. */
export type SignalSet = bigint;
export const SIGNAL_SET_SIZE = 8;

export function signalSet(...signals: number[]): SignalSet {
  return signals.reduce((set, signal) => set | (1n << BigInt(signal - 1)), 0n);
}

export function hasSignal(set: SignalSet, signal: number): boolean {
  return ((set >> BigInt(signal - 1)) & 1n) !== 0n;
}

export function signalsIn(set: SignalSet): number[] {
  return Array.from({ length: LAST_SIGNAL }, (_, index) => index + 1).filter((signal) => hasSignal(set, signal));
}

export const UNBLOCKABLE: SignalSet = signalSet(Signal.SIGKILL, Signal.SIGSTOP);
export const STOP_SIGNALS: SignalSet = signalSet(Signal.SIGSTOP, Signal.SIGTSTP, Signal.SIGTTIN, Signal.SIGTTOU);
const IGNORED_BY_DEFAULT: SignalSet = signalSet(Signal.SIGCHLD, Signal.SIGCONT, Signal.SIGURG, Signal.SIGWINCH);

export function defaultAction(signal: number): 'ignore' | 'stop' | 'terminate' {
  if (hasSignal(IGNORED_BY_DEFAULT, signal)) return 'ignore';
  return hasSignal(STOP_SIGNALS, signal) ? 'stop' : 'terminate';
}

/** Values of `si_code`. */
export const SignalCode = {
  SI_USER: 0,
  SI_KERNEL: 0x80,
  SI_QUEUE: -1,
  SI_TIMER: -2,
  SI_MESGQ: -3,
  SI_TKILL: -6,
  ILL_ILLOPC: 1,
  ILL_ILLOPN: 2,
  ILL_PRVOPC: 5,
  FPE_INTDIV: 1,
  FPE_INTOVF: 2,
  FPE_FLTDIV: 3,
  FPE_FLTOVF: 4,
  FPE_FLTUND: 5,
  FPE_FLTRES: 6,
  FPE_FLTINV: 7,
  SEGV_MAPERR: 1,
  SEGV_ACCERR: 2,
  BUS_ADRERR: 2,
  TRAP_BRKPT: 1,
  CLD_EXITED: 1,
  CLD_KILLED: 2,
  CLD_STOPPED: 5,
  CLD_CONTINUED: 6,
} as const;

/** A signal and why it was sent. Which optional members matter depends on `signal` and `code`, as in `siginfo_t`. */
export interface SignalInfo {
  readonly signal: number;
  readonly code: number;
  readonly errno?: number;
  readonly pid?: number;
  readonly uid?: number;
  /** `si_value` */
  readonly value?: bigint;
  /** `si_addr` */
  readonly address?: number;
  /** Present if the address that could not be reached is too large for a number. `address` stands for its page. */
  readonly exactAddress?: bigint;
  /** The instruction that faulted, its program-interruption code, and the exact address that it could not reach. */
  readonly fault?: { readonly instruction: number; readonly interruption: number; readonly operand?: number };
  /** `si_status` of SIGCHLD. */
  readonly status?: number;
  /** `si_band` and `si_fd` of SIGIO. */
  readonly poll?: { readonly band: number; readonly descriptor: number };
  /** The POSIX timer that expired, which is told when its signal is taken and answers with the overrun count. */
  readonly timer?: { readonly id: number; taken(): number };
  readonly overrun?: number;
  /** The `siginfo_t` that rt_sigqueueinfo was given, which is passed on as it is. */
  readonly raw?: Uint8Array;
}

/** A signal that the kernel itself sends, as a terminal does. */
export function kernelSignal(signal: number): SignalInfo {
  return { signal, code: SignalCode.SI_KERNEL };
}
