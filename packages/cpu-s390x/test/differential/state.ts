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

  /** Everything that is compared, in hexadecimal, by name: r0, v0, a0, fpc, cc, signal, memory+1f8 and so on. */
  parts(): Map<string, string> {
    const { bytes } = this;
    const parts = new Map<string, string>();
    const add = (name: string, offset: number, size: number): unknown =>
      parts.set(name, bytes.toString('hex', offset, offset + size));
    add('signal', Layout.signal + 3, 1);
    add('si_code', Layout.signalCode + 3, 1);
    add('si_addr', Layout.signalAddress, 8);
    add('pc', Layout.pc, 8);
    parts.set('cc', `${this.cc}`).set('program-mask', this.programMask.toString(16));
    add('fpc', Layout.fpc, 4);
    for (let number = 0; number < 16; number++) add(`r${number}`, Layout.gprs + number * 8, 8);
    for (let number = 0; number < 32; number++) add(`v${number}`, Layout.vrs + number * 16, 16);
    for (let number = 0; number < 16; number++) add(`a${number}`, Layout.accessRegisters + number * 4, 4);
    for (let at = Layout.changes; at < bytes.length; at += Layout.changeSize) {
      add(`memory+${bytes.readUInt32BE(at + 4).toString(16)}`, at + 8, 8);
    }
    return parts;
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
