import type { IoBuffer } from '../vfs/io-buffer.js';

/** Marks the byte that ends a line. */
const LINE_END = 0x100;
/** Ends a line, and is no byte of it. */
const END_OF_FILE = 0x300;

/** Input that programs may read now. In canonical mode that is whole lines only. */
export class InputQueue {
  private entries: number[] = [];

  get length(): number {
    return this.entries.length;
  }

  get byteCount(): number {
    return this.entries.filter((entry) => entry !== END_OF_FILE).length;
  }

  push(byte: number): void {
    this.entries.push(byte);
  }

  /** @param terminator Absent if the line was ended by the end-of-file key. */
  pushLine(bytes: readonly number[], terminator: number | undefined): void {
    this.entries.push(...bytes, terminator === undefined ? END_OF_FILE : terminator | LINE_END);
  }

  /** Forgets where lines end. @param asOneLine Whether what is there is to be read in canonical mode. */
  rejoin(asOneLine: boolean): void {
    this.entries = this.entries.filter((entry) => entry !== END_OF_FILE).map((entry) => entry & 0xff);
    if (asOneLine && this.entries.length > 0) this.entries[this.entries.length - 1] |= LINE_END;
  }

  /** Gives the reader what fits, up to the end of the first line. */
  shiftTo(buffer: IoBuffer): void {
    const { entries } = this;
    const lineEnd = entries.findIndex((entry) => entry & LINE_END);
    const endsFile = entries[lineEnd] === END_OF_FILE;
    const length = lineEnd < 0 ? entries.length : lineEnd + Number(!endsFile);
    const taken = buffer.put(Uint8Array.from(entries.slice(0, length)));
    entries.splice(0, taken + Number(endsFile && taken === length));
  }

  clear(): void {
    this.entries = [];
  }
}
