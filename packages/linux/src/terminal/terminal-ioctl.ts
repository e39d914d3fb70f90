import { Errno, fail, isSystemError } from '@emu390/core';
import { field, type Struct, struct } from '../abi/struct.js';
import type { Task } from '../process/task.js';
import { Signal } from '../signals/signal.js';
import { FIONREAD } from '../vfs/open-file.js';
import { Key, TermioLayout, type Termios, Termios2Layout, TermiosLayout, widenTermio } from './termios.js';
import { LineEvent, type Tty } from './tty.js';

export const TerminalIoctl = {
  TCGETS: 0x5401,
  TCSETS: 0x5402,
  TCSETSW: 0x5403,
  TCSETSF: 0x5404,
  TCGETA: 0x5405,
  TCSETA: 0x5406,
  TCSETAW: 0x5407,
  TCSETAF: 0x5408,
  TCSBRK: 0x5409,
  TCXONC: 0x540a,
  TCFLSH: 0x540b,
  TIOCEXCL: 0x540c,
  TIOCNXCL: 0x540d,
  TIOCSCTTY: 0x540e,
  TIOCGPGRP: 0x540f,
  TIOCSPGRP: 0x5410,
  TIOCOUTQ: 0x5411,
  TIOCSTI: 0x5412,
  TIOCGWINSZ: 0x5413,
  TIOCSWINSZ: 0x5414,
  TIOCPKT: 0x5420,
  TIOCNOTTY: 0x5422,
  TIOCSETD: 0x5423,
  TIOCGETD: 0x5424,
  TCSBRKP: 0x5425,
  TIOCSBRK: 0x5427,
  TIOCCBRK: 0x5428,
  TIOCGSID: 0x5429,
  TCGETS2: 0x802c542a,
  TCSETS2: 0x402c542b,
  TCSETSW2: 0x402c542c,
  TCSETSF2: 0x402c542d,
  TIOCGPTN: 0x80045430,
  TIOCSPTLCK: 0x40045431,
  TIOCGDEV: 0x80045432,
  TIOCSIG: 0x40045436,
  TIOCGPKT: 0x80045438,
  TIOCGPTLCK: 0x80045439,
  TIOCGEXCL: 0x80045440,
  TIOCGPTPEER: 0x5441,
} as const;

const WindowSizeLayout = struct({ rows: field.u16, columns: field.u16, width: field.u16, height: field.u16 });
const Flow = { TCOOFF: 0, TCOON: 1, TCIOFF: 2, TCION: 3 } as const;
const Flush = { TCIFLUSH: 0, TCOFLUSH: 1, TCIOFLUSH: 2 } as const;
const N_TTY = 0;

export interface TerminalCall {
  readonly tty: Tty;
  readonly argument: number;
  readonly task: Task;
  /** A master shares its terminal's settings, and is never in the background. */
  readonly isMaster: boolean;
  readonly isReadable: boolean;
}

type Handler = (call: TerminalCall) => void;

const answers =
  (value: (call: TerminalCall) => number): Handler =>
  (call) =>
    call.task.memory.writeU32(call.argument, value(call));

const inForeground =
  (handler: Handler): Handler =>
  (call) => {
    if (!call.isMaster) call.tty.jobs.requireForeground(call.task, Signal.SIGTTOU);
    handler(call);
  };

/** Output is handed over as it is written, so the forms that wait for it to drain are the same as the plain one. */
const setsTermios = (layout: Struct<Partial<Termios>, never>, flushes = false): Handler =>
  inForeground(({ tty, task, argument }) => {
    const wanted = layout.read(task.memory, argument);
    if (flushes) tty.flushInput();
    tty.setTermios({ ...tty.termios, ...(layout === TermioLayout ? widenTermio(wanted, tty.termios) : wanted) });
  });

/** A pseudo-terminal has no line to hold a break on, and nothing to drain. */
const sendsBreak = inForeground(() => {});

const HANDLERS: Readonly<Record<number, Handler | undefined>> = {
  [TerminalIoctl.TCGETS]: ({ tty, task, argument }) => TermiosLayout.write(task.memory, argument, tty.termios),
  [TerminalIoctl.TCSETS]: setsTermios(TermiosLayout),
  [TerminalIoctl.TCSETSW]: setsTermios(TermiosLayout),
  [TerminalIoctl.TCSETSF]: setsTermios(TermiosLayout, true),
  [TerminalIoctl.TCGETS2]: ({ tty, task, argument }) => Termios2Layout.write(task.memory, argument, tty.termios),
  [TerminalIoctl.TCSETS2]: setsTermios(Termios2Layout),
  [TerminalIoctl.TCSETSW2]: setsTermios(Termios2Layout),
  [TerminalIoctl.TCSETSF2]: setsTermios(Termios2Layout, true),
  [TerminalIoctl.TCGETA]: ({ tty, task, argument }) => TermioLayout.write(task.memory, argument, tty.termios),
  [TerminalIoctl.TCSETA]: setsTermios(TermioLayout),
  [TerminalIoctl.TCSETAW]: setsTermios(TermioLayout),
  [TerminalIoctl.TCSETAF]: setsTermios(TermioLayout, true),
  [TerminalIoctl.TIOCGWINSZ]: ({ tty, task, argument }) =>
    WindowSizeLayout.write(task.memory, argument, tty.windowSize),
  [TerminalIoctl.TIOCSWINSZ]: ({ tty, task, argument }) => tty.resize(WindowSizeLayout.read(task.memory, argument)),

  [TerminalIoctl.TCSBRK]: sendsBreak,
  [TerminalIoctl.TCSBRKP]: sendsBreak,
  [TerminalIoctl.TIOCSBRK]: sendsBreak,
  [TerminalIoctl.TIOCCBRK]: sendsBreak,
  [TerminalIoctl.TCXONC]: inForeground(controlFlow),
  [TerminalIoctl.TCFLSH]: inForeground(flush),
  [FIONREAD]: answers(({ tty, isMaster }) => (isMaster ? tty.output.length : tty.input.ready.byteCount)),
  [TerminalIoctl.TIOCOUTQ]: answers(() => 0),
  [TerminalIoctl.TIOCSTI]: ({ tty, task, argument }) => {
    if (!tty.jobs.controls(task.process) && !task.hasCapability('CAP_SYS_ADMIN')) fail(Errno.EPERM);
    const key = task.memory.read(argument, 1);
    if (tty.input.backlogLength === 0) tty.type(key);
  },

  [TerminalIoctl.TIOCSCTTY]: ({ tty, task, argument, isReadable }) =>
    tty.jobs.acquire(task, argument === 1, isReadable),
  [TerminalIoctl.TIOCNOTTY]: ({ tty, task }) => tty.jobs.leave(task.process),
  [TerminalIoctl.TIOCGPGRP]: answers((call) => ownJobs(call).foregroundGroup?.id ?? 0),
  [TerminalIoctl.TIOCGSID]: answers((call) => ownJobs(call).session?.id ?? fail(Errno.ENOTTY)),
  [TerminalIoctl.TIOCSPGRP]: setForeground,

  [TerminalIoctl.TIOCEXCL]: ({ tty }) => void Object.assign(tty, { isExclusive: true }),
  [TerminalIoctl.TIOCNXCL]: ({ tty }) => void Object.assign(tty, { isExclusive: false }),
  [TerminalIoctl.TIOCGEXCL]: answers(({ tty }) => Number(tty.isExclusive)),
  [TerminalIoctl.TIOCGDEV]: answers(({ tty }) => tty.jobs.deviceNumber),
  [TerminalIoctl.TIOCGETD]: answers(() => N_TTY),
  [TerminalIoctl.TIOCSETD]: inForeground(({ task, argument }) => {
    if (task.memory.readU32(argument) !== N_TTY) fail(Errno.EINVAL);
  }),
};

/** The requests that both ends of a terminal answer. */
export function terminalIoctl(request: number, call: TerminalCall): number {
  (HANDLERS[request] ?? fail(Errno.ENOTTY))(call);
  return 0;
}

function ownJobs({ tty: { jobs }, task, isMaster }: TerminalCall): Tty['jobs'] {
  return isMaster || jobs.controls(task.process) ? jobs : fail(Errno.ENOTTY);
}

function setForeground({ tty: { jobs }, task, argument }: TerminalCall): void {
  try {
    jobs.requireForeground(task, Signal.SIGTTOU);
  } catch (error) {
    if (isSystemError(error, Errno.EIO)) fail(Errno.ENOTTY);
    throw error;
  }
  const id = task.memory.readU32(argument) | 0;
  if (id < 0) fail(Errno.EINVAL);
  if (!jobs.controls(task.process)) fail(Errno.ENOTTY);
  const { tasks } = task.kernel;
  const group = tasks.group(id) ?? fail(tasks.task(id) ? Errno.EPERM : Errno.ESRCH);
  if (group.session !== task.process.session) fail(Errno.EPERM);
  jobs.moveToForeground(group);
}

function controlFlow({ tty, argument, isMaster }: TerminalCall): void {
  const action = argument | 0;
  if (action === Flow.TCOOFF || action === Flow.TCOON) {
    if (!isMaster) tty.setFlow(action === Flow.TCOOFF, 'program');
    return;
  }
  if (action !== Flow.TCIOFF && action !== Flow.TCION) fail(Errno.EINVAL);
  const key = tty.termios.keys[action === Flow.TCIOFF ? Key.VSTOP : Key.VSTART];
  if (key === 0) return;
  if (!isMaster) tty.echo([key]);
  else if (tty.input.backlogLength === 0) tty.type(Uint8Array.of(key));
  tty.changed.emit();
}

/** What has been written is already with the other end, so there is never output to drop. */
function flush({ tty, argument, isMaster }: TerminalCall): void {
  const queue = argument | 0;
  if (!Object.values<number>(Flush).includes(queue)) fail(Errno.EINVAL);
  if (isMaster) {
    if (queue !== Flush.TCOFLUSH) tty.output.skip(tty.output.length);
    tty.changed.emit();
    return;
  }
  if (queue !== Flush.TCOFLUSH) tty.flushInput();
  if (queue !== Flush.TCIFLUSH) tty.report(LineEvent.outputFlushed);
}
