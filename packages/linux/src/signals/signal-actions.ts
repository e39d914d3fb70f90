import { defaultAction, LAST_SIGNAL, type SignalSet } from './signal.js';

export const SIG_DFL = 0;
export const SIG_IGN = 1;

export const ActionFlag = {
  SA_NOCLDSTOP: 0x1,
  SA_NOCLDWAIT: 0x2,
  SA_SIGINFO: 0x4,
  SA_EXPOSE_TAGBITS: 0x800,
  SA_RESTORER: 0x04000000,
  SA_ONSTACK: 0x08000000,
  SA_RESTART: 0x10000000,
  SA_NODEFER: 0x40000000,
  SA_RESETHAND: 0x80000000,
} as const;

export interface SignalAction {
  readonly handler: number | bigint;
  readonly flags: number;
  readonly restorer: number | bigint;
  readonly mask: SignalSet;
}

export const DEFAULT_ACTION: SignalAction = { handler: SIG_DFL, flags: 0, restorer: 0, mask: 0n };
export const IGNORE_ACTION: SignalAction = { ...DEFAULT_ACTION, handler: SIG_IGN };

/** What sigaction(2) has set for each signal. */
export class SignalActions {
  constructor(private readonly actions: SignalAction[] = new Array(LAST_SIGNAL + 1).fill(DEFAULT_ACTION)) {}

  get(signal: number): SignalAction {
    return this.actions[signal];
  }

  set(signal: number, action: SignalAction): void {
    this.actions[signal] = action;
  }

  /** What taking the signal would do. */
  effectOf(signal: number): 'ignore' | 'stop' | 'terminate' | 'handle' {
    const { handler } = this.actions[signal];
    if (handler === SIG_DFL) return defaultAction(signal);
    return handler === SIG_IGN ? 'ignore' : 'handle';
  }

  copy(): SignalActions {
    return new SignalActions([...this.actions]);
  }

  /** What a new program starts with: only the ignoring of a signal carries over. */
  withoutHandlers(): SignalActions {
    return new SignalActions(this.actions.map(({ handler }) => (handler === SIG_IGN ? IGNORE_ACTION : DEFAULT_ACTION)));
  }
}
