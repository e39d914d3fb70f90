import { CodeBuffer } from './code-buffer.js';
import { Alu, type Encoding, Field, General, Special } from './instructions.js';
import { type Label, type Memory, NO_REGISTER, type Operand, RBP, type Register, RSP, type Size } from './operands.js';

const PREFIXES = [0, 0x66, 0xf3, 0xf2];
const [GS, OPERAND_SIZE, REX, ESCAPE, VEX2, VEX3] = [0x65, 0x66, 0x40, 0x0f, 0xc5, 0xc4];
const NO_IMMEDIATE = -1;
// biome-ignore format: a table
const Opcode = {
  aluStore: 0x01 | Field.hasByteForm, alu: 0x03 | Field.hasByteForm, aluWord: 0x81 | Field.hasByteForm, aluByte: 0x83,
  movImmediate: 0xc7 | Field.hasByteForm, movToRegister: 0xb8, testImmediate: 0xf7 | Field.hasByteForm,
  shift: 0xc1, shiftByCl: 0xd3, imulImmediate: 0x69, push: 0x50, pop: 0x58, bswap: 0xc8, signFill: 0x99,
  jmp: 0xe9, jmpShort: 0xeb, jcc: 0x80, jccShort: 0x70, call: 0xe8, ret: 0xc3, retPopping: 0xc2, 
  syscall: 0x05, cpuid: 0xa2, system: 0x01, xgetbv: 0xd0,
} as const;

const isByte = (value: number): boolean => value >= -128 && value < 128;

/** Encodes x86-64. Operands are in Intel's order, the target first, but a general register always precedes memory. */
export class Assembler extends CodeBuffer {
  general(encoding: Encoding, size: Size, register: Register, operand: Operand): void {
    this.legacy(encoding, size, register, operand, 0);
  }

  unary(encoding: Encoding, size: Size, operand: Operand): void {
    this.legacy(encoding, size, (encoding >> Field.digitShift) & 7, operand, 0);
  }

  mov(size: Size, target: Operand, source: Operand): void {
    if (typeof target === 'number') this.legacy(General.mov, size, target, source, 0);
    else this.legacy(General.movStore, size, source as Register, target, 0);
  }

  lea(size: Size, target: Register, address: Memory): void {
    this.legacy(General.lea, size, target, address, 0);
  }

  /** It leaves the flags alone. Memory takes only what 32 bits hold. */
  movImmediate(size: Size, target: Operand, value: number | bigint): void {
    const isUnsignedWord = size < 8 || (value >= 0 && value < 2 ** 32);
    if (typeof target === 'number' && isUnsignedWord) {
      this.inOpcode(Opcode.movToRegister, 4, target);
      this.word(Number(value));
    } else if (typeof target === 'number' && (value < -(2 ** 31) || value > 0)) {
      this.movDoubleword(target, value);
    } else {
      this.withImmediate(Opcode.movImmediate, size, 0, target, Number(value));
    }
  }

  /** The value is the instruction's last eight bytes. */
  movDoubleword(target: Register, value: number | bigint): void {
    this.inOpcode(Opcode.movToRegister, 8, target);
    this.doubleword(value);
  }

  alu(operation: number, size: Size, target: Operand, source: Operand): void {
    if (typeof target === 'number') this.legacy(Opcode.alu + operation * 8, size, target, source, 0);
    else this.legacy(Opcode.aluStore + operation * 8, size, source as Register, target, 0);
  }

  aluImmediate(operation: number, size: Size, target: Operand, value: number): void {
    if (size === 1 || !isByte(value)) {
      this.withImmediate(Opcode.aluWord, size, operation, target, value);
    } else {
      this.legacy(Opcode.aluByte, size, operation, target, 1);
      this.byte(value);
    }
  }

  testImmediate(size: Size, operand: Operand, value: number): void {
    this.withImmediate(Opcode.testImmediate, size, 0, operand, value);
  }

  compareWithZero(size: Size, operand: Operand): void {
    if (typeof operand === 'number') this.legacy(General.test, size, operand, operand, 0);
    else this.aluImmediate(Alu.cmp, size, operand, 0);
  }

  imulImmediate(size: Size, target: Register, source: Operand, value: number): void {
    this.withImmediate(Opcode.imulImmediate, size, target, source, value);
  }

  /** Without a count, it is in CL. */
  shift(operation: number, size: Size, target: Operand, count?: number): void {
    this.legacy(
      count === undefined ? Opcode.shiftByCl : Opcode.shift,
      size,
      operation,
      target,
      count === undefined ? 0 : 1,
    );
    if (count !== undefined) this.byte(count);
  }

  bits(encoding: Encoding, size: Size, target: Register, source: Operand, control: Register): void {
    this.vector(encoding | (size === 8 ? Field.wide : 0), target, control, source);
  }

  rorx(size: Size, target: Register, source: Operand, count: number): void {
    this.vector(Special.rorx | (size === 8 ? Field.wide : 0), target, 0, source, count);
  }

  bswap(size: Size, register: Register): void {
    this.inOpcode(Opcode.bswap, size, register, true);
  }

  /** CDQ or CQO */
  signFill(size: Size): void {
    this.inOpcode(Opcode.signFill, size, 0);
  }

  cmov(condition: number, size: Size, target: Register, source: Operand): void {
    this.legacy(Special.cmov + condition, size, target, source, 0);
  }

  set(condition: number, target: Register): void {
    this.legacy(Special.set + condition, 4, 0, target, 0);
  }

  push(register: Register): void {
    this.inOpcode(Opcode.push, 4, register);
  }

  pop(register: Register): void {
    this.inOpcode(Opcode.pop, 4, register);
  }

  /** To a label that is not bound yet, the last four bytes of a jump or a call are the distance. */
  jmp(label: Label): void {
    if (this.jumpedShort(Opcode.jmpShort, label)) return;
    this.byte(Opcode.jmp);
    this.distanceTo(label, 0);
  }

  jumpIf(condition: number, label: Label): void {
    if (this.jumpedShort(Opcode.jccShort + condition, label)) return;
    this.escaped(Opcode.jcc + condition);
    this.distanceTo(label, 0);
  }

  call(label: Label): void {
    this.byte(Opcode.call);
    this.distanceTo(label, 0);
  }

  ret(poppedBytes = 0): void {
    this.byte(poppedBytes ? Opcode.retPopping : Opcode.ret);
    if (!poppedBytes) return;
    this.byte(poppedBytes);
    this.byte(poppedBytes >> 8);
  }

  syscall(): void {
    this.escaped(Opcode.syscall);
  }

  cpuid(): void {
    this.escaped(Opcode.cpuid);
  }

  xgetbv(): void {
    this.escaped(Opcode.system);
    this.byte(Opcode.xgetbv);
  }

  vectorUnary(encoding: Encoding, register: Register, operand: Operand, immediate: number = NO_IMMEDIATE): void {
    this.vector(encoding, register, 0, operand, immediate);
  }

  vector(
    encoding: Encoding,
    target: Register,
    first: Register,
    second: Operand,
    immediate: number = NO_IMMEDIATE,
  ): void {
    const extensions = extensionsOf(target, second);
    const map = (encoding >> Field.mapShift) & 3;
    const last = ((~first & 15) << 3) | ((encoding >> Field.prefixShift) & 3);
    if (typeof second !== 'number' && second.inSegment) this.byte(GS);
    if (map === 1 && (extensions & 3) === 0 && !(encoding & Field.wide)) {
      this.byte(VEX2);
      this.byte(((~extensions & 4) << 5) | last);
    } else {
      this.byte(VEX3);
      this.byte(((~extensions & 7) << 5) | map);
      this.byte((encoding & Field.wide ? 0x80 : 0) | last);
    }
    this.byte(encoding);
    this.operands(target, second, immediate === NO_IMMEDIATE ? 0 : 1);
    if (immediate !== NO_IMMEDIATE) this.byte(immediate);
  }

  private escaped(opcode: number): void {
    this.byte(ESCAPE);
    this.byte(opcode);
  }

  private jumpedShort(opcode: number, { position }: Label): boolean {
    const distance = position - this.position - 2;
    if (position < 0 || !isByte(distance)) return false;
    this.byte(opcode);
    this.byte(distance);
    return true;
  }

  private inOpcode(opcode: number, size: Size, register: Register, isEscaped = false): void {
    const rex = (size === 8 ? 8 : 0) | (register >> 3);
    if (rex) this.byte(REX | rex);
    if (isEscaped) this.byte(ESCAPE);
    this.byte(opcode + (register & 7));
  }

  private withImmediate(encoding: Encoding, size: Size, register: number, operand: Operand, value: number): void {
    this.legacy(encoding, size, register, operand, Math.min(size, 4));
    if (size >= 4) this.word(value);
    else this.byte(value);
    if (size === 2) this.byte(value >> 8);
  }

  private legacy(encoding: Encoding, size: Size, register: number, operand: Operand, trailing: number): void {
    const { bytes } = this;
    let { position } = this;
    const isRegister = typeof operand === 'number';
    if (!isRegister && operand.inSegment) bytes[position++] = GS;
    if (size === 2) bytes[position++] = OPERAND_SIZE;
    const prefix = (encoding >> Field.prefixShift) & 3;
    if (prefix) bytes[position++] = PREFIXES[prefix];
    const rex = (size === 8 ? 8 : 0) | extensionsOf(register, operand);
    // Without the prefix, byte registers 4 to 7 would be AH to BH.
    const namesNewByte =
      (size === 1 && register >= 4) || (isRegister && operand >= 4 && (size === 1 || encoding & Field.byteSource));
    if (rex || namesNewByte) bytes[position++] = REX | rex;
    const map = (encoding >> Field.mapShift) & 3;
    if (map) bytes[position++] = ESCAPE;
    if (map > 1) bytes[position++] = map === 2 ? 0x38 : 0x3a;
    bytes[position++] = size === 1 && encoding & Field.hasByteForm ? encoding - 1 : encoding;
    this.position = position;
    this.operands(register, operand, trailing);
  }

  private operands(register: number, operand: Operand, trailing: number): void {
    const middle = (register & 7) << 3;
    if (typeof operand === 'number') {
      this.bytes[this.position++] = 0xc0 | middle | (operand & 7);
      return;
    }
    const { base, index, displacement, label } = operand;
    if (label) {
      this.byte(middle | RBP);
      this.distanceTo(label, trailing);
      return;
    }
    const hasBase = base !== NO_REGISTER;
    const mode = !hasBase || (displacement === 0 && (base & 7) !== RBP) ? 0 : isByte(displacement) ? 0x40 : 0x80;
    if (index === NO_REGISTER && hasBase && (base & 7) !== RSP) {
      this.bytes[this.position++] = mode | middle | (base & 7);
    } else {
      this.bytes[this.position++] = mode | middle | RSP;
      this.bytes[this.position++] =
        (operand.shift << 6) | ((index === NO_REGISTER ? RSP : index & 7) << 3) | (hasBase ? base & 7 : RBP);
    }
    if (mode === 0x40) this.bytes[this.position++] = displacement;
    else if (mode === 0x80 || !hasBase) this.word(displacement);
  }
}

/** The bits R, X and B, which extend the numbers of the registers. */
function extensionsOf(register: number, operand: Operand): number {
  const first = (register & 8) >> 1;
  if (typeof operand === 'number') return first | ((operand & 8) >> 3);
  return first | (operand.index >= 8 ? 2 : 0) | (operand.base >= 8 ? 1 : 0);
}
