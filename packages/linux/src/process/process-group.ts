import type { SignalInfo } from '../signals/signal.js';
import type { Process } from './process.js';

/** What the rest of the kernel needs from a session's terminal. */
export interface ControllingTerminal {
  /** As `tty_nr` in /proc/PID/stat. */
  readonly deviceNumber: number;
  readonly foregroundGroup: ProcessGroup | undefined;
  /** The session's leader has exited: hang up the foreground group and let go of the session. */
  sessionEnded(): void;
}

export class Session {
  readonly groups = new Set<ProcessGroup>();
  terminal: ControllingTerminal | undefined;

  constructor(readonly id: number) {}
}

export class ProcessGroup {
  /** Zombies too, until they are waited for. */
  readonly members = new Set<Process>();

  constructor(
    readonly id: number,
    readonly session: Session,
  ) {}

  /** No member has a parent that could continue it: one in the same session but another group. */
  get isOrphaned(): boolean {
    const couldBeContinued = ({ pid, parent, exitStatus, isStartedByHost }: Process): boolean => {
      if (exitStatus) return false;
      const isOwnSession = pid === this.session.id;
      return parent ? parent.group !== this && parent.session === this.session : isStartedByHost && !isOwnSession;
    };
    return ![...this.members].some(couldBeContinued);
  }

  sendSignal(info: SignalInfo): void {
    for (const member of [...this.members]) member.sendSignal(info);
  }
}
