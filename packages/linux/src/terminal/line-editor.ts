import { Ascii, isContinuation, isControl, Key, LocalFlag, TAB_WIDTH, type Termios, toggleControl } from './termios.js';

/** Where typing shows. */
export interface Screen {
  readonly termios: Termios;
  readonly column: number;
  echo(bytes: readonly number[]): void;
}

const CARET = 0x5e;
const RUB_OUT = [Ascii.BACKSPACE, Ascii.SPACE, Ascii.BACKSPACE];

const isWordByte = (byte: number): boolean => byte >= 0xc0 || /\w/.test(String.fromCharCode(byte));

/** The line that is being typed in canonical mode, and the echo of all that is typed. */
export class LineEditor {
  private line: number[] = [];
  private startColumn = 0;

  constructor(private readonly screen: Screen) {}

  get length(): number {
    return this.line.length;
  }

  add(byte: number): void {
    if (this.line.length === 0) this.startColumn = this.screen.column;
    this.line.push(byte);
    this.show(byte);
  }

  take(): number[] {
    return this.line.splice(0);
  }

  /** Echoes a key, with a control character spelled as `^C`. */
  show(byte: number): void {
    this.echo(this.isSpelled(byte) ? [CARET, toggleControl(byte)] : [byte]);
  }

  showNewline(): void {
    this.echo([Ascii.NEWLINE]);
  }

  /** A caret that the quoted character will overwrite. */
  showQuote(): void {
    if (this.has(LocalFlag.ECHOCTL)) this.echo([CARET, Ascii.BACKSPACE]);
  }

  eraseCharacter(): void {
    if (this.line.length === 0) return;
    const rubOut = this.removeLast();
    if (this.has(LocalFlag.ECHOE)) this.echo(rubOut);
    else this.show(this.screen.termios.keys[Key.VERASE]);
  }

  eraseWord(): void {
    for (const inWord of [false, true]) {
      while (this.line.length > 0 && isWordByte(this.line[this.lastStart()]) === inWord) this.echo(this.removeLast());
    }
  }

  eraseLine(): void {
    if (this.line.length === 0) return;
    if (this.has(LocalFlag.ECHOK | LocalFlag.ECHOKE | LocalFlag.ECHOE)) {
      while (this.line.length > 0) this.echo(this.removeLast());
      return;
    }
    this.take();
    this.show(this.screen.termios.keys[Key.VKILL]);
    if (this.has(LocalFlag.ECHOK)) this.showNewline();
  }

  reprint(): void {
    this.show(this.screen.termios.keys[Key.VREPRINT]);
    this.showNewline();
    for (const byte of this.take()) this.add(byte);
  }

  private lastStart(): number {
    let start = this.line.length - 1;
    while (start > 0 && isContinuation(this.screen.termios, this.line[start])) start--;
    return start;
  }

  /** Removes the last character. @returns What takes it off the screen. */
  private removeLast(): number[] {
    const [first] = this.line.splice(this.lastStart());
    if (first !== Ascii.TAB) return new Array<number[]>(this.widthOf(first)).fill(RUB_OUT).flat();
    const previousTab = this.line.lastIndexOf(Ascii.TAB);
    const origin = previousTab < 0 ? this.startColumn : 0;
    const column = this.line.slice(previousTab + 1).reduce((sum, byte) => sum + this.widthOf(byte), origin);
    return new Array<number>(TAB_WIDTH - (column % TAB_WIDTH)).fill(Ascii.BACKSPACE);
  }

  private widthOf(byte: number): number {
    if (isControl(byte)) return this.isSpelled(byte) ? 2 : 0;
    return isContinuation(this.screen.termios, byte) ? 0 : 1;
  }

  private isSpelled(byte: number): boolean {
    return this.has(LocalFlag.ECHOCTL) && isControl(byte) && byte !== Ascii.TAB;
  }

  private echo(bytes: readonly number[]): void {
    if (this.has(LocalFlag.ECHO)) this.screen.echo(bytes);
  }

  private has(flags: number): boolean {
    return (this.screen.termios.local & flags) === flags;
  }
}
