import type { CpuThread } from '@emu390/core';
import { FLOAT_REGISTER_OFFSET, Psw, ThreadLayout } from './layout.js';

/** A doubleword of every thread, reserved by a plugin. It is zero in a new thread. */
export interface ExtensionRegister {
  readonly name: string;
  readonly offset: number;
}

const TWO_TO_32 = 2 ** 32;
const general = (register: number): number => ThreadLayout.generalRegisters + register * 8;
const vector = (register: number): number => ThreadLayout.vectorRegisters + register * 16;

/** The registers of an s390x thread in problem state and 64-bit addressing mode. */
export class Registers implements CpuThread {
  /** @internal */
  storage: { readonly view: DataView; readonly bytes: Uint8Array };
  private readonly home: Registers['storage'];

  /** @internal */
  constructor(storage?: Registers['storage']) {
    const bytes = storage?.bytes ?? new Uint8Array(ThreadLayout.size);
    this.home = this.storage = storage ?? { bytes, view: new DataView(bytes.buffer) };
  }

  /** @internal Keeps the registers in an engine's storage from now on, or else in their own again. */
  moveTo(storage: Registers['storage'] = this.home): void {
    storage.bytes.set(this.storage.bytes.subarray(0, ThreadLayout.size));
    this.storage = storage;
  }

  /** Rounded above 2^53, where nothing is mapped; `exactPc` is not. */
  get pc(): number {
    return this.unsignedAt(ThreadLayout.pc);
  }

  set pc(address: number) {
    this.setNumberAt(ThreadLayout.pc, address);
  }

  get exactPc(): bigint {
    return this.storage.view.getBigUint64(ThreadLayout.pc, true);
  }

  set exactPc(address: bigint) {
    this.storage.view.setBigUint64(ThreadLayout.pc, address, true);
  }

  /** The condition code, 0 to 3. */
  get cc(): number {
    return this.storage.view.getUint32(ThreadLayout.conditionLeft, true);
  }

  set cc(code: number) {
    this.storage.view.setUint32(ThreadLayout.conditionKind, 0, true);
    this.storage.view.setUint32(ThreadLayout.conditionLeft, code & 3, true);
  }

  /** The floating-point control register. */
  get fpc(): number {
    return this.storage.view.getUint32(ThreadLayout.fpc, true);
  }

  set fpc(value: number) {
    this.storage.view.setUint32(ThreadLayout.fpc, value, true);
  }

  /** The four program-mask bits of the PSW. */
  get programMask(): number {
    return this.storage.view.getUint32(ThreadLayout.programMask, true);
  }

  set programMask(mask: number) {
    this.storage.view.setUint32(ThreadLayout.programMask, mask & 15, true);
  }

  /** The left half of the PSW. Setting it changes only the condition code and the program mask. */
  get pswMask(): bigint {
    const first = Psw.firstWord | (this.cc << Psw.conditionShift) | (this.programMask << Psw.programMaskShift);
    return (BigInt(first) << 32n) | BigInt(Psw.secondWord);
  }

  set pswMask(mask: bigint) {
    const first = Number(mask >> 32n);
    this.cc = first >> Psw.conditionShift;
    this.programMask = first >> Psw.programMaskShift;
  }

  /** A general register, exact and unsigned. */
  gpr(register: number): bigint {
    return this.storage.view.getBigUint64(general(register), true);
  }

  /** A general register as an unsigned number, rounded above 2^53. */
  gprUnsigned(register: number): number {
    return this.unsignedAt(general(register));
  }

  /** A general register as a signed number, rounded beyond 2^53. */
  gprSigned(register: number): number {
    return this.storage.view.getInt32(general(register) + 4, true) * TWO_TO_32 + this.gprLow(register);
  }

  /** Bits 32 to 63 of a general register, unsigned. */
  gprLow(register: number): number {
    return this.storage.view.getUint32(general(register), true);
  }

  /** Bits 0 to 31 of a general register, unsigned. */
  gprHigh(register: number): number {
    return this.storage.view.getUint32(general(register) + 4, true);
  }

  /** A negative value is stored in two's complement. */
  setGpr(register: number, value: number | bigint): void {
    if (typeof value === 'bigint') this.storage.view.setBigUint64(general(register), value, true);
    else this.setNumberAt(general(register), value);
  }

  setGprLow(register: number, value: number): void {
    this.storage.view.setUint32(general(register), value, true);
  }

  accessRegister(register: number): number {
    return this.storage.view.getUint32(ThreadLayout.accessRegisters + register * 4, true);
  }

  setAccessRegister(register: number, value: number): void {
    this.storage.view.setUint32(ThreadLayout.accessRegisters + register * 4, value, true);
  }

  /** The bits of a floating-point register: the left half of the vector register with that number, 0 to 31. */
  fpr(register: number): bigint {
    return this.storage.view.getBigUint64(vector(register) + FLOAT_REGISTER_OFFSET, true);
  }

  setFpr(register: number, bits: bigint): void {
    this.storage.view.setBigUint64(vector(register) + FLOAT_REGISTER_OFFSET, bits, true);
  }

  /** The 128 bits of a vector register; element 0 is the most significant. */
  vr(register: number): bigint {
    return (this.fpr(register) << 64n) | this.storage.view.getBigUint64(vector(register), true);
  }

  setVr(register: number, bits: bigint): void {
    this.setFpr(register, bits >> 64n);
    this.storage.view.setBigUint64(vector(register), bits, true);
  }

  extension(register: ExtensionRegister): bigint {
    return this.storage.view.getBigUint64(register.offset, true);
  }

  setExtension(register: ExtensionRegister, value: bigint): void {
    this.storage.view.setBigUint64(register.offset, value, true);
  }

  /** Copies the architected registers. Those of plugins are left alone: each has its own rule for a new thread. */
  copyFrom(other: Registers): void {
    this.storage.bytes.set(other.storage.bytes.subarray(0, ThreadLayout.extensions));
  }

  /** Zeroes the architected registers. */
  reset(): void {
    this.storage.bytes.fill(0, 0, ThreadLayout.extensions);
  }

  private unsignedAt(offset: number): number {
    const { view } = this.storage;
    return view.getUint32(offset + 4, true) * TWO_TO_32 + view.getUint32(offset, true);
  }

  private setNumberAt(offset: number, value: number): void {
    this.storage.view.setUint32(offset, value, true);
    this.storage.view.setUint32(offset + 4, Math.floor(value / TWO_TO_32), true);
  }
}
