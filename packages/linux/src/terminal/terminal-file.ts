import { Errno, fail } from '@emu390/core';
import { type Blocking, ERESTARTSYS, type Wake } from '../process/blocking.js';
import type { Task } from '../process/task.js';
import { Signal } from '../signals/signal.js';
import type { Dentry } from '../vfs/dentry.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { OpenFile, type OpenRequest, Poll, READABLE, WRITABLE } from '../vfs/open-file.js';
import { OpenFlag } from '../vfs/open-flags.js';
import { TerminalIoctl, terminalIoctl } from './terminal-ioctl.js';
import { Key, LocalFlag } from './termios.js';
import type { Tty } from './tty.js';

/** VTIME counts tenths of a second. */
const MILLISECONDS_PER_TICK = 100;

/** open(2) of a terminal's own node. */
export function openTerminal(tty: Tty, { dentry, flags, task }: OpenRequest): OpenFile {
  if (tty.isLocked || tty.isHungUp) fail(Errno.EIO);
  if (tty.isExclusive && !task.hasCapability('CAP_SYS_ADMIN')) fail(Errno.EBUSY);
  const file = new TerminalFile(dentry, flags, tty);
  if (!(flags & OpenFlag.O_NOCTTY) && file.readable) tty.jobs.opened(task.process);
  return file;
}

/** The end of a terminal that programs read keys from and write text to. */
export class TerminalFile extends OpenFile {
  constructor(
    dentry: Dentry,
    flags: number,
    private readonly tty: Tty,
  ) {
    super(dentry, flags, tty.changed);
    tty.openCount = (tty.openCount ?? 0) + 1;
  }

  override read(buffer: IoBuffer, _position: number, task: Task): void {
    const { input } = this.tty;
    const isTooFew = !input.isCanonical && !this.isNonBlocking && input.ready.length < this.fewestBytes(buffer);
    // A read that has taken bytes is not made to wait, so those that VMIN finds too few are left to `waitToRead`.
    if (isTooFew || (!this.take(buffer, task) && buffer.done === 0)) fail(Errno.EAGAIN);
  }

  /** VTIME counts from the call if VMIN is 0, and otherwise from the latest byte. */
  override *waitToRead(buffer: IoBuffer, _position: number, task: Task): Blocking<void> {
    const { keys } = this.tty.termios;
    const patience = this.tty.input.isCanonical ? 0 : keys[Key.VTIME] * MILLISECONDS_PER_TICK;
    let deadline: number | undefined;
    let timedFrom = keys[Key.VMIN] === 0 ? -1 : 0;
    for (let wake: Wake = 'event'; ; wake = yield { on: this.wakers, deadline }) {
      if (this.take(buffer, task) || wake === 'timeout') return;
      if (wake === 'signal') fail(ERESTARTSYS);
      if (patience > 0 && buffer.done > timedFrom) deadline = task.kernel.clock.monotonic() + patience;
      timedFrom = buffer.done;
    }
  }

  override write(buffer: IoBuffer, _position: number, task: Task): void {
    const { tty } = this;
    if (tty.isHungUp) fail(Errno.EIO);
    if (tty.termios.local & LocalFlag.TOSTOP) tty.jobs.requireForeground(task, Signal.SIGTTOU);
    tty.write(buffer);
    if (buffer.remaining > 0) fail(Errno.EAGAIN);
  }

  override poll(wanted: number): number {
    const { input, termios, isHungUp, takesOutput, starved } = this.tty;
    if (isHungUp) return READABLE | WRITABLE | Poll.POLLERR | Poll.POLLHUP;
    const needed = input.isCanonical || termios.keys[Key.VTIME] > 0 ? 1 : termios.keys[Key.VMIN] || 1;
    const isReadable = input.ready.length >= needed;
    if (!isReadable && wanted & READABLE) starved.emit();
    return (isReadable ? READABLE : 0) | (takesOutput ? WRITABLE : 0);
  }

  override ioctl(request: number, argument: number, task: Task): number {
    const { tty } = this;
    if (tty.isHungUp) fail(request === TerminalIoctl.TIOCSPGRP ? Errno.ENOTTY : Errno.EIO);
    return terminalIoctl(request, { tty, argument, task, isMaster: false, isReadable: this.readable });
  }

  protected override close(): void {
    this.tty.openCount = (this.tty.openCount ?? 0) - 1;
    this.tty.changed.emit();
  }

  /** Gives the reader what there is. @returns Whether that completes the read. */
  private take(buffer: IoBuffer, task: Task): boolean {
    const { tty } = this;
    const { input } = tty;
    if (tty.isHungUp) return true;
    tty.jobs.requireForeground(task, Signal.SIGTTIN);
    if (buffer.remaining === 0) return true;
    const hasInput = input.ready.length > 0;
    if (hasInput) {
      input.readInto(buffer);
      tty.changed.emit();
    }
    const isComplete = input.isCanonical ? hasInput : buffer.done >= this.fewestBytes(buffer);
    if (!isComplete) tty.starved.emit();
    return isComplete;
  }

  private fewestBytes({ length }: IoBuffer): number {
    const { keys } = this.tty.termios;
    return Math.min(keys[Key.VMIN] || Math.sign(keys[Key.VTIME]), length);
  }
}
