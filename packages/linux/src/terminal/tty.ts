import { Emitter } from '@emu390/core';
import { ByteQueue } from '../fs/byte-queue.js';
import { Signal } from '../signals/signal.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { deviceNumber } from '../vfs/mode.js';
import { type KeyTarget, LineDiscipline } from './line-discipline.js';
import { OutputProcessor } from './output-processor.js';
import { TerminalSession } from './terminal-session.js';
import { ControlFlag, defaultTermios, InputFlag, LocalFlag, type Termios } from './termios.js';

export const PTS_MAJOR = 136;
/** Writers wait once this much output, or this much unread typing, has piled up. */
export const BUFFER_SIZE = 16 * 1024;
/** Echo cannot wait, so it is dropped from here on. */
const ECHO_LIMIT = 2 * BUFFER_SIZE;
/** Output processing can make bytes eight times as many, so it takes few at a time. */
const WRITE_STEP = 2048;

export interface WindowSize {
  readonly rows: number;
  readonly columns: number;
  readonly width: number;
  readonly height: number;
}

/** What the far end may want to know of. The values are those of TIOCPKT. */
export const LineEvent = { inputFlushed: 1, outputFlushed: 2, stopped: 4, started: 8 } as const;

/** One terminal, between the programs that use it and its far end: a pty's master, or an embedder's screen. */
export class Tty implements KeyTarget {
  termios: Termios = defaultTermios();
  windowSize: WindowSize = { rows: 0, columns: 0, width: 0, height: 0 };
  readonly input: LineDiscipline = new LineDiscipline(this);
  readonly output = new ByteQueue();
  readonly processor = new OutputProcessor();
  readonly jobs: TerminalSession;
  /** Fires when anything has happened that a program or the far end may be waiting for. */
  readonly changed = new Emitter();
  readonly lineEvents = new Emitter<[event: number]>();
  /** Fires when a program finds nothing to read. */
  readonly starved = new Emitter();
  /** How many files have it open. Absent until the first does. */
  openCount: number | undefined;
  isLocked = false;
  isExclusive = false;
  isHungUp = false;
  private stoppedBy: 'key' | 'program' | undefined;
  private heldEcho: number[] = [];

  constructor(readonly index: number) {
    this.jobs = new TerminalSession(deviceNumber(PTS_MAJOR, index));
    this.jobs.changed.subscribe(() => this.changed.emit());
  }

  get column(): number {
    return this.processor.column;
  }

  get takesOutput(): boolean {
    return !this.stoppedBy && this.output.length < BUFFER_SIZE;
  }

  /** Takes from a writer until the buffer is full. */
  write(buffer: IoBuffer): void {
    while (buffer.remaining > 0 && this.takesOutput) {
      const bytes = buffer.peek(WRITE_STEP);
      this.output.push(this.processor.process(this.termios, bytes));
      buffer.done += bytes.length;
      this.changed.emit();
    }
  }

  type(bytes: Uint8Array): void {
    this.input.receive(bytes);
    this.changed.emit();
  }

  echo(bytes: readonly number[]): void {
    if (this.output.length + this.heldEcho.length >= ECHO_LIMIT) return;
    if (this.stoppedBy) this.heldEcho.push(...bytes);
    else this.output.push(this.processor.process(this.termios, Uint8Array.from(bytes)));
  }

  /** A pseudo-terminal always has eight bits and no parity. */
  setTermios(wanted: Termios): void {
    const old = this.termios;
    const control = (wanted.control & ~ControlFlag.PARENB) | ControlFlag.CS8 | ControlFlag.CREAD;
    this.termios = { ...wanted, control: control >>> 0 };
    if ((old.local ^ wanted.local) & LocalFlag.ICANON) this.input.switchMode();
    if (!(wanted.input & InputFlag.IXON)) this.setFlow(false);
    this.changed.emit();
  }

  resize(size: WindowSize): void {
    const old = this.windowSize;
    this.windowSize = size;
    const isSame = Object.entries(size).every(([name, value]) => old[name as keyof WindowSize] === value);
    if (!isSame) this.signalForeground(Signal.SIGWINCH);
  }

  signalForeground(signal: number): void {
    this.jobs.signalForeground(signal);
  }

  /** Ctrl-Q does not undo tcflow(3), nor the other way round. */
  setFlow(isStopped: boolean, by: 'key' | 'program' = 'key'): void {
    if (isStopped ? this.stoppedBy === 'program' : this.stoppedBy !== by) return;
    this.stoppedBy = isStopped ? by : undefined;
    if (!isStopped) this.echo(this.heldEcho.splice(0));
    this.report(isStopped ? LineEvent.stopped : LineEvent.started);
  }

  flush(): void {
    this.flushInput({ keepsBacklog: true });
    this.heldEcho = [];
    this.output.skip(this.output.length);
    this.report(LineEvent.outputFlushed);
  }

  flushInput(options = { keepsBacklog: false }): void {
    this.input.discard(options);
    this.report(LineEvent.inputFlushed);
  }

  report(event: number): void {
    this.lineEvents.emit(event);
    this.changed.emit();
  }

  hangUp(): void {
    this.isHungUp = true;
    this.jobs.disconnect();
    this.flushInput();
  }
}
