import { Errno, fail } from '@emu390/core';
import type { Task } from '../process/task.js';
import { Signal } from '../signals/signal.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { OpenFile, type OpenRequest, Poll, READABLE, WRITABLE } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { openTerminal } from './terminal-file.js';
import { TerminalIoctl, terminalIoctl } from './terminal-ioctl.js';
import type { Terminals } from './terminals.js';
import { BUFFER_SIZE, LineEvent, type Tty } from './tty.js';

const KEYBOARD_SIGNALS: readonly number[] = [Signal.SIGINT, Signal.SIGQUIT, Signal.SIGTSTP];
const FLOW_EVENTS = LineEvent.stopped | LineEvent.started;

/** The end of a pseudo-terminal that stands for keyboard and screen. */
export class MasterFile extends OpenFile {
  /** In packet mode, the events that the next read reports. */
  private packet: number | undefined;

  constructor(
    { dentry, flags }: OpenRequest,
    private readonly tty: Tty,
    private readonly terminals: Terminals,
  ) {
    super(dentry, flags, tty.changed);
    tty.isLocked = true;
    tty.lineEvents.subscribe((event) => {
      if (this.packet !== undefined)
        this.packet = (event & FLOW_EVENTS ? this.packet & ~FLOW_EVENTS : this.packet) | event;
    });
  }

  override read(buffer: IoBuffer): void {
    const { tty, packet } = this;
    if (buffer.remaining === 0) return;
    if (!packet && tty.output.length === 0) fail(tty.openCount === 0 ? Errno.EIO : Errno.EAGAIN);
    if (packet !== undefined) {
      buffer.put(Uint8Array.of(packet));
      this.packet = 0;
    }
    if (!packet) tty.output.shiftTo(buffer);
    tty.changed.emit();
  }

  override write(buffer: IoBuffer): void {
    while (buffer.remaining > 0) {
      const room = BUFFER_SIZE - this.tty.input.backlogLength;
      if (room <= 0) fail(Errno.EAGAIN);
      const bytes = buffer.peek(room);
      buffer.done += bytes.length;
      this.tty.type(bytes);
    }
  }

  override poll(): number {
    const { output, input, openCount } = this.tty;
    return (
      (output.length > 0 ? READABLE : 0) |
      (this.packet ? READABLE | Poll.POLLPRI : 0) |
      (input.backlogLength < BUFFER_SIZE ? WRITABLE : 0) |
      (openCount === 0 ? Poll.POLLHUP : 0)
    );
  }

  override ioctl(request: number, argument: number, task: Task): number {
    const { tty } = this;
    const { memory } = task;
    switch (request) {
      case TerminalIoctl.TIOCGPTN:
        memory.writeU32(argument, tty.index);
        return 0;
      case TerminalIoctl.TIOCGPTLCK:
        memory.writeU32(argument, Number(tty.isLocked));
        return 0;
      case TerminalIoctl.TIOCSPTLCK:
        tty.isLocked = memory.readU32(argument) !== 0;
        return 0;
      case TerminalIoctl.TIOCGPKT:
        memory.writeU32(argument, Number(this.packet !== undefined));
        return 0;
      case TerminalIoctl.TIOCPKT:
        this.packet = memory.readU32(argument) ? (this.packet ?? 0) : undefined;
        return 0;
      case TerminalIoctl.TIOCSIG:
        tty.signalForeground(KEYBOARD_SIGNALS.includes(argument) ? argument : fail(Errno.EINVAL));
        return 0;
      case TerminalIoctl.TIOCGPTPEER: {
        const flags = argument & ~OpenFlag.O_PATH;
        const peer = openTerminal(tty, { dentry: this.terminals.dentryOf(tty), flags, task });
        return task.files.add(task, peer, (flags & OpenFlag.O_CLOEXEC) !== 0);
      }
      default:
        return terminalIoctl(request, { tty, argument, task, isMaster: true, isReadable: this.readable });
    }
  }

  protected override close(): void {
    this.terminals.destroy(this.tty);
  }
}
