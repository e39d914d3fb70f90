import { Emitter, Errno, fail } from '@emu390/core';
import { ERESTARTSYS } from '../process/blocking.js';
import type { Process } from '../process/process.js';
import type { ControllingTerminal, ProcessGroup, Session } from '../process/process-group.js';
import type { Task } from '../process/task.js';
import { kernelSignal, Signal } from '../signals/signal.js';

const leadsSession = ({ pid, session }: Process): boolean => pid === session.id;

/** Job control: the session that a terminal controls, and which of its groups is in the foreground. */
export class TerminalSession implements ControllingTerminal {
  readonly changed = new Emitter();
  private group: ProcessGroup | undefined;
  /** Members of the session that have given the terminal up with TIOCNOTTY. */
  private leavers = new WeakSet<Process>();

  constructor(readonly deviceNumber: number) {}

  /** A session that the host leads has no leader whose exit would be reported, so it ends by being empty. */
  get foregroundGroup(): ProcessGroup | undefined {
    return this.group?.session.groups.size ? this.group : undefined;
  }

  get session(): Session | undefined {
    return this.foregroundGroup?.session;
  }

  controls(process: Process): boolean {
    return process.session.terminal === this && !this.leavers.has(process);
  }

  /** Makes it the terminal of the process's session, unless either of them is taken. */
  offerTo({ session, group }: Process): void {
    if (session.terminal || this.session) return;
    session.terminal = this;
    this.leavers = new WeakSet();
    this.moveToForeground(group);
  }

  /** What opening a terminal does without O_NOCTTY. */
  opened(process: Process): void {
    if (leadsSession(process)) this.offerTo(process);
  }

  /** TIOCSCTTY */
  acquire(task: Task, mayTakeOver: boolean, isReadable: boolean): void {
    const { process } = task;
    if (leadsSession(process) && this.controls(process)) return;
    if (!leadsSession(process) || process.session.terminal) fail(Errno.EPERM);
    const needsPrivilege = this.session !== undefined || !isReadable;
    if ((this.session && !mayTakeOver) || (needsPrivilege && !task.hasCapability('CAP_SYS_ADMIN'))) fail(Errno.EPERM);
    this.release();
    this.offerTo(process);
  }

  /** TIOCNOTTY */
  leave(process: Process): void {
    if (!this.controls(process)) fail(Errno.ENOTTY);
    this.leavers.add(process);
    if (!leadsSession(process)) return;
    hangUp(this.foregroundGroup);
    this.release();
  }

  moveToForeground(group: ProcessGroup | undefined): void {
    this.group = group;
    this.changed.emit();
  }

  signalForeground(signal: number): void {
    this.foregroundGroup?.sendSignal(kernelSignal(signal));
  }

  /**
   * Stops a background job that uses the terminal, and has it make the call again once it is continued.
   * @param signal SIGTTIN for a read; SIGTTOU for a write or a change of settings.
   */
  requireForeground(task: Task, signal: number): void {
    const { process } = task;
    if (!this.controls(process) || process.group === this.foregroundGroup) return;
    const isDeaf = task.signals.blocksOrIgnores(signal);
    if (isDeaf && signal === Signal.SIGTTOU) return;
    if (isDeaf || process.group.isOrphaned) fail(Errno.EIO);
    process.group.sendSignal(kernelSignal(signal));
    fail(ERESTARTSYS);
  }

  sessionEnded(): void {
    this.signalForeground(Signal.SIGHUP);
    this.release();
  }

  /** The far end has gone. The session's leader hears of it now, and the foreground group when the leader exits. */
  disconnect(): void {
    const { session, foregroundGroup } = this;
    if (!session) return;
    const leader = [...session.groups].flatMap(({ members }) => [...members]).find(leadsSession);
    this.release();
    hangUp(leader ?? foregroundGroup);
    leader?.exited.subscribe(() => hangUp(foregroundGroup));
  }

  private release(): void {
    if (this.group) this.group.session.terminal = undefined;
    this.moveToForeground(undefined);
  }
}

function hangUp(target: Process | ProcessGroup | undefined): void {
  target?.sendSignal(kernelSignal(Signal.SIGHUP));
  target?.sendSignal(kernelSignal(Signal.SIGCONT));
}
