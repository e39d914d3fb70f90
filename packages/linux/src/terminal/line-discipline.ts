import { ByteQueue } from '../fs/byte-queue.js';
import { Signal } from '../signals/signal.js';
import type { IoBuffer } from '../vfs/io-buffer.js';
import { InputQueue } from './input-queue.js';
import { LineEditor, type Screen } from './line-editor.js';
import { Ascii, InputFlag, Key, LocalFlag } from './termios.js';

/** What keys do to a terminal, besides giving it input. */
export interface KeyTarget extends Screen {
  signalForeground(signal: number): void;
  /** Drops all input and output. */
  flush(): void;
  setFlow(isStopped: boolean): void;
}

/** The longest line, and the most input that can be read at once. */
const CAPACITY = 4095;
const SIGNAL_KEYS = [
  [Key.VINTR, Signal.SIGINT],
  [Key.VQUIT, Signal.SIGQUIT],
  [Key.VSUSP, Signal.SIGTSTP],
] as const;

const isUpperCase = (byte: number): boolean => byte >= 0x41 && byte <= 0x5a;

/** Turns what is typed into what programs read, as Linux's n_tty does. */
export class LineDiscipline {
  readonly ready = new InputQueue();
  /** Typed, and waiting for a reader to make room. */
  private readonly backlog = new ByteQueue();
  private readonly editor: LineEditor;
  private quotesNext = false;

  constructor(private readonly target: KeyTarget) {
    this.editor = new LineEditor(target);
  }

  get backlogLength(): number {
    return this.backlog.length;
  }

  get isCanonical(): boolean {
    return this.hasLocal(LocalFlag.ICANON);
  }

  receive(bytes: Uint8Array): void {
    this.backlog.push(bytes);
    this.workOffBacklog();
  }

  /** Takes a line that the device has edited and echoed itself. An empty one is the end of the file. */
  receiveLine(bytes: Uint8Array): void {
    const line = [...bytes];
    if (this.isCanonical) this.ready.pushLine(line, line.at(-1) === Ascii.NEWLINE ? line.pop() : undefined);
    else for (const byte of line) this.ready.push(byte);
  }

  readInto(buffer: IoBuffer): void {
    this.ready.shiftTo(buffer);
    this.workOffBacklog();
  }

  /** Call it after ICANON has changed. Nothing that was typed is lost. */
  switchMode(): void {
    for (const byte of this.editor.take()) this.ready.push(byte);
    this.ready.rejoin(this.isCanonical);
    this.quotesNext = false;
  }

  /** Drops what has been typed. The backlog was typed later than the key that may have asked for this. */
  discard({ keepsBacklog }: { readonly keepsBacklog: boolean }): void {
    this.ready.clear();
    this.editor.take();
    this.quotesNext = false;
    if (!keepsBacklog) this.backlog.skip(this.backlog.length);
  }

  /** A line that is too long must still take the keys that end or shorten it. */
  private workOffBacklog(): void {
    const { backlog, ready, editor } = this;
    while (backlog.length > 0 && (ready.length === 0 || ready.length + editor.length < CAPACITY)) {
      const [byte] = backlog.peek();
      backlog.skip(1);
      this.type(byte);
    }
  }

  private type(typed: number): void {
    let byte = this.hasInput(InputFlag.ISTRIP) ? typed & 0x7f : typed;
    if (this.hasInput(InputFlag.IUCLC) && this.hasLocal(LocalFlag.IEXTEN) && isUpperCase(byte)) byte |= 0x20;
    if (this.quotesNext) {
      this.quotesNext = false;
      this.addToLine(byte);
      return;
    }
    if (this.controlsFlow(byte) || this.sendsSignal(byte)) return;
    if (this.hasInput(InputFlag.IXON | InputFlag.IXANY)) this.target.setFlow(false);
    if (byte === Ascii.RETURN && this.hasInput(InputFlag.IGNCR)) return;
    const isEnter = byte === Ascii.RETURN && this.hasInput(InputFlag.ICRNL);
    if (isEnter) byte = Ascii.NEWLINE;
    else if (byte === Ascii.NEWLINE && this.hasInput(InputFlag.INLCR)) byte = Ascii.RETURN;

    if (this.isCanonical) {
      if (!this.editsLine(byte) && !this.endsLine(byte)) this.addToLine(byte);
      return;
    }
    if (isEnter) this.editor.showNewline();
    else this.editor.show(byte);
    this.ready.push(byte);
  }

  private controlsFlow(byte: number): boolean {
    const starts = this.isKey(byte, Key.VSTART);
    if (!this.hasInput(InputFlag.IXON) || !(starts || this.isKey(byte, Key.VSTOP))) return false;
    this.target.setFlow(!starts);
    return true;
  }

  private sendsSignal(byte: number): boolean {
    const match = this.hasLocal(LocalFlag.ISIG) && SIGNAL_KEYS.find(([key]) => this.isKey(byte, key));
    if (!match) return false;
    if (!this.hasLocal(LocalFlag.NOFLSH)) this.target.flush();
    if (this.hasInput(InputFlag.IXON)) this.target.setFlow(false);
    this.editor.show(byte);
    this.target.signalForeground(match[1]);
    return true;
  }

  private editsLine(byte: number): boolean {
    const { editor } = this;
    if (this.isKey(byte, Key.VERASE)) editor.eraseCharacter();
    else if (this.isKey(byte, Key.VKILL)) editor.eraseLine();
    else if (!this.hasLocal(LocalFlag.IEXTEN)) return false;
    else if (this.isKey(byte, Key.VWERASE)) editor.eraseWord();
    else if (this.isKey(byte, Key.VREPRINT) && this.hasLocal(LocalFlag.ECHO)) editor.reprint();
    else if (this.isKey(byte, Key.VLNEXT)) {
      this.quotesNext = true;
      editor.showQuote();
    } else return false;
    return true;
  }

  private endsLine(byte: number): boolean {
    const { editor, ready } = this;
    if (byte === Ascii.NEWLINE) {
      if (this.hasLocal(LocalFlag.ECHO) || this.hasLocal(LocalFlag.ECHONL)) this.target.echo([byte]);
    } else if (this.isKey(byte, Key.VEOF)) {
      ready.pushLine(editor.take(), undefined);
      return true;
    } else if (this.isKey(byte, Key.VEOL) || (this.isKey(byte, Key.VEOL2) && this.hasLocal(LocalFlag.IEXTEN))) {
      editor.show(byte);
    } else return false;
    ready.pushLine(editor.take(), byte);
    return true;
  }

  private addToLine(byte: number): void {
    if (this.editor.length < CAPACITY) this.editor.add(byte);
    else this.editor.show(byte);
  }

  /** A key that is set to 0 is switched off. */
  private isKey(byte: number, key: number): boolean {
    return byte !== 0 && this.target.termios.keys[key] === byte;
  }

  private hasInput(flags: number): boolean {
    return (this.target.termios.input & flags) === flags;
  }

  private hasLocal(flag: number): boolean {
    return (this.target.termios.local & flag) !== 0;
  }
}
