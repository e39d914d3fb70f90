import { BACKGROUND, DATA, DATA_SIZE } from './arena.js';

/** Big-endian, as `struct registers` and `struct outcome` in runners/runner.c. */
export const Layout = {
  gprs: 0,
  vrs: 128,
  accessRegisters: 640,
  fpc: 704,
  /** The condition code and the program mask, as SET PROGRAM MASK takes them. */
  programStatus: 708,
  registersSize: 712,
  signal: 712,
  signalCode: 716,
  signalAddress: 720,
  pc: 728,
  changeCount: 736,
  /** For each doubleword of the data pages that differs from the background: its offset and its value. */
  changes: 744,
  changeSize: 16,
} as const;

type Part = readonly [name: string, start: number, size: number];

const registerFile = (prefix: string, start: number, count: number, size: number): Part[] =>
  Array.from({ length: count }, (_, number) => [prefix + number, start + number * size, size]);

const PARTS: readonly Part[] = [
  ['signal', Layout.signal + 3, 1],
  ['si_code', Layout.signalCode + 3, 1],
  ['si_addr', Layout.signalAddress, 8],
  ['pc', Layout.pc, 8],
  ['fpc', Layout.fpc, 4],
  ...registerFile('r', Layout.gprs, 16, 8),
  ...registerFile('v', Layout.vrs, 32, 16),
  ...registerFile('a', Layout.accessRegisters, 16, 4),
];

export const SIGILL = 4;
export const SIGFPE = 8;
export const SIGSEGV = 11;

class RegisterRecord {
  constructor(readonly bytes: Buffer) {}

  gpr(number: number): bigint {
    return this.bytes.readBigUInt64BE(Layout.gprs + number * 8);
  }

  fpr(number: number): bigint {
    return this.bytes.readBigUInt64BE(Layout.vrs + number * 16);
  }

  vr(number: number): bigint {
    return (this.fpr(number) << 64n) | this.bytes.readBigUInt64BE(Layout.vrs + number * 16 + 8);
  }

  get fpc(): number {
    return this.bytes.readUInt32BE(Layout.fpc);
  }

  get cc(): number {
    return this.bytes[Layout.programStatus] >> 4;
  }

  get programMask(): number {
    return this.bytes[Layout.programStatus] & 15;
  }
}

/** The registers and storage with which a program starts. */
export class State extends RegisterRecord {
  readonly patches: { readonly offset: number; readonly bytes: Uint8Array }[] = [];

  copy(): State {
    const copy = new State(Buffer.from(this.bytes));
    copy.patches.push(...this.patches);
    return copy;
  }

  setGpr(number: number, value: bigint | number): void {
    this.bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)), Layout.gprs + number * 8);
  }

  setGprLow(number: number, value: number): void {
    this.bytes.writeUInt32BE(value >>> 0, Layout.gprs + number * 8 + 4);
  }

  setFpr(number: number, bits: bigint): void {
    this.bytes.writeBigUInt64BE(BigInt.asUintN(64, bits), Layout.vrs + number * 16);
  }

  setVr(number: number, bits: bigint): void {
    this.setFpr(number, bits >> 64n);
    this.bytes.writeBigUInt64BE(BigInt.asUintN(64, bits), Layout.vrs + number * 16 + 8);
  }

  setFpc(value: number): void {
    this.bytes.writeUInt32BE(value >>> 0, Layout.fpc);
  }

  setProgramStatus(cc: number, programMask: number): void {
    this.bytes.writeUInt32BE(((cc << 4) | programMask) << 24, Layout.programStatus);
  }

  /** Bytes that fall outside the writable pages are dropped. */
  store(address: number, bytes: Uint8Array | readonly number[]): void {
    const offset = address - DATA;
    const [start, end] = [Math.max(0, -offset), Math.min(bytes.length, DATA_SIZE - offset)];
    if (start < end) this.patches.push({ offset: offset + start, bytes: new Uint8Array(bytes).subarray(start, end) });
  }

  /** Stores the rightmost `size` bytes of `value`. */
  storeNumber(address: number, size: number, value: bigint | number): void {
    const digits = BigInt.asUintN(size * 8, BigInt(value)).toString(16);
    this.store(address, Buffer.from(digits.padStart(size * 2, '0'), 'hex'));
  }

  /** What the program will find there. It is shorter than `length` where the arena ends. */
  read(address: number, length: number): Buffer {
    const image = Buffer.from(BACKGROUND);
    for (const { offset, bytes } of this.patches) image.set(bytes, offset);
    return image.subarray(Math.max(0, address - DATA), Math.max(0, address - DATA + length));
  }
}

/** How a program ended. There is always a signal, if only from the illegal opcode that follows it. */
export class Outcome extends RegisterRecord {
  get signal(): number {
    return this.bytes.readUInt32BE(Layout.signal);
  }

  get signalCode(): number {
    return this.bytes.readUInt32BE(Layout.signalCode);
  }

  get signalAddress(): number {
    return Number(this.bytes.readBigUInt64BE(Layout.signalAddress));
  }

  get pc(): bigint {
    return this.bytes.readBigUInt64BE(Layout.pc);
  }

  /** The two values, in hexadecimal, of each part that differs: cc, fpc, r0, v0, a0, memory+1f8 and so on. */
  differencesFrom(other: Outcome): Map<string, string[]> {
    const unequal = new Map<string, string[]>();
    const sides = [this, other];
    for (const [name, start, size] of PARTS) {
      let at = start;
      while (at < start + size && this.bytes[at] === other.bytes[at]) at++;
      if (at < start + size)
        unequal.set(
          name,
          sides.map(({ bytes }) => bytes.toString('hex', start, start + size)),
        );
    }
    if (this.cc !== other.cc) unequal.set('cc', [`${this.cc}`, `${other.cc}`]);
    if (this.programMask !== other.programMask)
      unequal.set('program-mask', [`${this.programMask}`, `${other.programMask}`]);
    if (this.bytes.subarray(Layout.changes).equals(other.bytes.subarray(Layout.changes))) return unequal;
    const changes = sides.map((side) => side.changes());
    for (const offset of new Set(changes.flatMap((side) => [...side.keys()]))) {
      const values = changes.map((side) => side.get(offset) ?? BACKGROUND.toString('hex', offset, offset + 8));
      if (values[0] !== values[1]) unequal.set(`memory+${offset.toString(16)}`, values);
    }
    return unequal;
  }

  private changes(): Map<number, string> {
    const { bytes } = this;
    const changes = new Map<number, string>();
    for (let at = Layout.changes; at < bytes.length; at += Layout.changeSize) {
      changes.set(bytes.readUInt32BE(at + 4), bytes.toString('hex', at + 8, at + 16));
    }
    return changes;
  }
}

/** Code, and the states to run it from. Running it many times spreads the cost of compiling it. */
export interface Program {
  /** All of the code pages. */
  readonly code: Buffer;
  readonly entry: number;
  readonly modifiesItself?: boolean;
  readonly states: readonly State[];
}
