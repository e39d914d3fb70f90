import { Ascii, isContinuation, isControl, OutputFlag, TAB_WIDTH, type Termios } from './termios.js';

const isLowerCase = (byte: number): boolean => byte >= 0x61 && byte <= 0x7a;

/** Applies a terminal's output modes, and follows the cursor's column for the sake of tabs. */
export class OutputProcessor {
  column = 0;
  /** Set while the device itself turns a newline into a return and a newline. */
  deviceAddsReturns = false;

  /** The result may be `bytes` itself. */
  process(termios: Termios, bytes: Uint8Array): Uint8Array {
    const { output } = termios;
    if (!(output & OutputFlag.OPOST)) return bytes;
    const result: number[] = [];
    for (const byte of bytes) {
      if (isControl(byte)) {
        this.processControl(output, byte, result);
        continue;
      }
      if (!isContinuation(termios, byte)) this.column++;
      result.push(output & OutputFlag.OLCUC && isLowerCase(byte) ? byte & ~0x20 : byte);
    }
    return Uint8Array.from(result);
  }

  private processControl(output: number, byte: number, result: number[]): void {
    switch (byte) {
      case Ascii.NEWLINE:
        if (output & (OutputFlag.ONLCR | OutputFlag.ONLRET)) this.column = 0;
        if (output & OutputFlag.ONLCR && !this.deviceAddsReturns) result.push(Ascii.RETURN);
        break;
      case Ascii.RETURN:
        if (output & OutputFlag.ONOCR && this.column === 0) return;
        if (!(output & OutputFlag.OCRNL) || output & OutputFlag.ONLRET) this.column = 0;
        result.push(output & OutputFlag.OCRNL ? Ascii.NEWLINE : byte);
        return;
      case Ascii.TAB: {
        const spaces = TAB_WIDTH - (this.column % TAB_WIDTH);
        this.column += spaces;
        if ((output & OutputFlag.XTABS) !== OutputFlag.XTABS) break;
        result.push(...new Array<number>(spaces).fill(Ascii.SPACE));
        return;
      }
      case Ascii.BACKSPACE:
        this.column = Math.max(0, this.column - 1);
    }
    result.push(byte);
  }
}
