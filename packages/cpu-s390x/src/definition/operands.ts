import type { I32, I64 } from '../ir/value.js';
import { Interruption } from '../program-interruption.js';
import type { Registers } from '../state/registers.js';
import type { Builder } from './builder.js';
import type { GeneralRegister, VectorRegister } from './register-operands.js';

/** Bits of an instruction, numbered from the left as in the architecture. */
export interface Field {
  readonly start: number;
  readonly width: number;
  readonly signed?: boolean;
}

export type OperandKind =
  | 'gpr'
  | 'gpr-pair'
  | 'fpr'
  | 'fpr-pair'
  | 'vr'
  | 'access-register'
  | 'mask'
  | 'immediate'
  | 'relative'
  | 'storage'
  /** Written like a storage operand, but only a number: a shift count, say. */
  | 'address-bits';

/** An operand: where its bits are, what semantics get for it (`Built`), and what a helper gets (`Decoded`). */
export interface Operand<Built = unknown, Decoded = unknown> {
  readonly kind: OperandKind;
  readonly fields: {
    /** A register's number, a mask, an immediate, or a distance in halfwords. */
    readonly value?: Field;
    /** The fifth bit of a vector register's number. */
    readonly extension?: Field;
    readonly base?: Field;
    readonly index?: Field;
    readonly displacement?: Field;
    readonly displacementHigh?: Field;
    /** One less than the operand's length. */
    readonly length?: Field;
  };
  /** @internal */
  build(build: Builder, read: (field: Field) => I32): Built;
  /** @internal */
  decode(read: (field: Field) => number, registers: Registers, address: number): Decoded;
}

/** The operands of an instruction by name, in the assembler's order. */
export type Format = Readonly<Record<string, Operand>>;
export type Built<Of extends Format> = { readonly [Name in keyof Of]: Of[Name] extends Operand<infer B> ? B : never };
export type Decoded<Of extends Format> = {
  readonly [Name in keyof Of]: Of[Name] extends Operand<unknown, infer D> ? D : never;
};

const nibble = (start: number): Field => ({ start, width: 4 });
const TWO_TO_32 = 2 ** 32;

/** The value of a field of an instruction that is given as a 48-bit number, padded on the right. */
export function readField(bits: number, { start, width, signed }: Field): number {
  // Every field lies in the first 32 bits or in the last 32.
  const aligned = start < 16 ? (bits / 0x10000) << start : bits << (start - 16);
  return signed ? aligned >> (32 - width) : aligned >>> (32 - width);
}

/** Like {@link readField} at run time, of an instruction that fills a doubleword from the left. */
export function extractField(bits: I64, { start, width, signed }: Field): I32 {
  if (signed)
    return bits
      .shl(start)
      .shrS(64 - width)
      .low();
  return bits
    .shrU(64 - start - width)
    .low()
    .and(2 ** width - 1);
}

function simple<Result>(
  kind: OperandKind,
  value: Field,
  wrap: (build: Builder, field: I32) => Result,
): Operand<Result, number> {
  return { kind, fields: { value }, build: (build, read) => wrap(build, read(value)), decode: (read) => read(value) };
}

function checked(build: Builder, number: I32, forbiddenBits: number): I32 {
  build.raiseIf(number.and(forbiddenBits), Interruption.specification);
  return number;
}

/** The bit of the RXB field that extends the register field at `start`. */
function extensionOf(start: number): Field {
  return { start: start === 32 ? 39 : 36 + (start - 8) / 4, width: 1 };
}

function vr(start: number): Operand<VectorRegister, number> {
  const [value, extension] = [nibble(start), extensionOf(start)];
  return {
    kind: 'vr',
    fields: { value, extension },
    build: (build, read) => build.vr(read(extension).shl(4).or(read(value))),
    decode: (read) => read(extension) * 16 + read(value),
  };
}

function addressPart(build: Builder, number: I32): I64 {
  if (number.constant === 0) return build.i64(0);
  return number.select(build.gpr(number).whole.get(), 0);
}

interface StorageShape {
  /** Where the index register is, if there is one. */
  readonly index?: number;
  /** The displacement has 20 bits and a sign. */
  readonly long?: boolean;
}

/** `start` is where the base register is; the displacement follows it. */
function storage(start: number, shape: StorageShape = {}): Operand<I64, number> {
  const base = nibble(start);
  const displacement = { start: start + 4, width: 12 };
  const index = shape.index === undefined ? undefined : nibble(shape.index);
  const displacementHigh = shape.long ? { start: start + 16, width: 8, signed: true } : undefined;
  return {
    kind: 'storage',
    fields: { base, index, displacement, displacementHigh },
    build(build, read) {
      const offset = displacementHigh ? read(displacementHigh).shl(12).or(read(displacement)) : read(displacement);
      const registers = addressPart(build, read(base)).add(index ? addressPart(build, read(index)) : 0);
      return registers.add(offset.signExtend());
    },
    decode(read, registers) {
      let low = read(displacement) + (displacementHigh ? read(displacementHigh) * 4096 : 0);
      let high = 0;
      for (const number of [read(base), index ? read(index) : 0]) {
        if (number === 0) continue;
        low += registers.gprLow(number);
        high += registers.gprHigh(number);
      }
      return ((high + Math.floor(low / TWO_TO_32)) >>> 0) * TWO_TO_32 + (low >>> 0);
    },
  };
}

function addressBits(start: number, shape: StorageShape = {}): Operand<I32, number> {
  const address = storage(start, shape);
  return {
    kind: 'address-bits',
    fields: address.fields,
    build(build, read) {
      const { base, index, displacement, displacementHigh } = address.fields;
      const part = (number: I32): I32 =>
        number.constant === 0 ? number : number.select(build.gpr(number).low.get(), 0);
      const offset = read(displacement as Field).or(displacementHigh ? read(displacementHigh).shl(12) : 0);
      return part(read(base as Field))
        .add(index ? part(read(index)) : 0)
        .add(offset);
    },
    decode(read, registers) {
      const { base, index, displacement, displacementHigh } = address.fields;
      const part = (field?: Field): number => (field && read(field) !== 0 ? registers.gprLow(read(field)) : 0);
      const offset = read(displacement as Field) + (displacementHigh ? read(displacementHigh) * 4096 : 0);
      return (part(base) + part(index) + offset) >>> 0;
    },
  };
}

function sizedStorage(
  start: number,
  lengthStart: number,
  lengthWidth: number,
): Operand<{ address: I64; length: I32 }, { address: number; length: number }> {
  const address = storage(start);
  const length = { start: lengthStart, width: lengthWidth };
  return {
    kind: 'storage',
    fields: { ...address.fields, length },
    build: (build, read) => ({ address: address.build(build, read), length: read(length).add(1) }),
    decode: (read, registers, at) => ({ address: address.decode(read, registers, at), length: read(length) + 1 }),
  };
}

function vectorIndexedStorage(
  start: number,
  indexStart: number,
): Operand<{ address: I64; index: VectorRegister }, { address: number; index: number }> {
  const [address, index] = [storage(start), vr(indexStart)];
  return {
    kind: 'storage',
    fields: { ...address.fields, ...index.fields },
    build: (build, read) => ({ address: address.build(build, read), index: index.build(build, read) }),
    decode: (...args) => ({ address: address.decode(...args), index: index.decode(...args) }),
  };
}

function relative(start: number, width: number): Operand<I64, number> {
  const value = { start, width, signed: true };
  return {
    kind: 'relative',
    fields: { value },
    build: (build, read) => build.address.add(read(value).signExtend().shl(1)),
    decode: (read, _registers, address) => address + read(value) * 2,
  };
}

export function relativeFieldOf(format: Format): Field | undefined {
  return Object.values(format).find(({ kind }) => kind === 'relative')?.fields.value;
}

const asIs = (_build: Builder, field: I32): I32 => field;

/** The parts that formats are made of. Each takes the number of its first bit. */
export const operand = {
  gpr: (start: number): Operand<GeneralRegister, number> => simple('gpr', nibble(start), (build, n) => build.gpr(n)),
  /** The even register of a pair; an odd number is a specification exception. */
  gprPair: (start: number): Operand<GeneralRegister, number> =>
    simple('gpr-pair', nibble(start), (build, n) => build.gpr(checked(build, n, 1))),
  fpr: (start: number): Operand<VectorRegister, number> => simple('fpr', nibble(start), (build, n) => build.vr(n)),
  /** The first of two registers that are two apart; any other number is a specification exception. */
  fprPair: (start: number): Operand<VectorRegister, number> =>
    simple('fpr-pair', nibble(start), (build, n) => build.vr(checked(build, n, 2))),
  vr,
  accessRegister: (start: number): Operand<I32, number> => simple('access-register', nibble(start), asIs),
  mask: (start: number): Operand<I32, number> => simple('mask', nibble(start), asIs),
  signed: (start: number, width: number): Operand<I32, number> =>
    simple('immediate', { start, width, signed: true }, asIs),
  unsigned: (start: number, width: number): Operand<I32, number> => simple('immediate', { start, width }, asIs),
  /** An address given as a distance from the instruction. */
  relative,
  storage,
  /** The low 32 bits of an address that reaches no storage. */
  addressBits,
  sizedStorage,
  vectorIndexedStorage,
};
