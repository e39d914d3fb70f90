import type { Operation } from '@emu390/cpu-s390x/back-end';
import type { Assembler } from '../x64/assembler.js';
import {
  Alu,
  Field,
  Insert,
  Predicate,
  Rounding,
  Shift,
  ToGeneral,
  Unary,
  Vector,
  VectorUnary,
  VectorWithByte,
} from '../x64/instructions.js';
import { If, Label, type Memory, type Operand, type Register } from '../x64/operands.js';
import type { Encoder, Rule, Rules } from './encoder.js';
import { SECOND_TEMPORARY, TEMPORARY } from './values.js';

/** The target is none of the sources. */
export type VectorSequence = (asm: Assembler, target: Register, ...sources: Register[]) => void;

/** A rule with all its arguments, and its result, in vector registers. */
export const inVectors =
  (encode: VectorSequence): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const { args } = operation;
    for (const value of args) encoder.compute(value);
    const sources = args.map((value) => values.vector(value));
    const target = values.takeVector();
    encode(asm, target, ...sources);
    for (const value of args) values.release(value);
    values.hold(operation, target);
  };

/** One instruction, whose second operand may be in memory. */
export const vectorBinary =
  (encoding: number, immediate?: number, isSwapped = false): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const left = operation.args[isSwapped ? 1 : 0];
    const right = operation.args[isSwapped ? 0 : 1];
    encoder.compute(left);
    encoder.compute(right);
    const first = values.vector(left);
    const second = values.vectorOperand(right);
    values.release(left);
    values.release(right);
    const target = values.vectorFor(first);
    asm.vector(encoding, target, first, second, immediate);
    values.hold(operation, target);
  };

/** A constant with `value` in each of its lanes of `bits` bits. */
export function lanesOf(asm: Assembler, bits: number, value: bigint | number): Memory {
  return asm.constant(((2n ** 128n - 1n) / (2n ** BigInt(bits) - 1n)) * BigInt(value));
}

export const signBits = (asm: Assembler, bits: number): Memory => lanesOf(asm, bits, 1n << BigInt(bits - 1));
const magnitudeBits = (asm: Assembler, bits: number): Memory => lanesOf(asm, bits, (1n << BigInt(bits - 1)) - 1n);

/** What is the same for a scalar and for a vector of them. */
export function signAndOrderRules(bits: 32 | 64): Rules {
  const [minimum, maximum, comparison] =
    bits === 32
      ? [Vector.vminps, Vector.vmaxps, VectorWithByte.vcmpps]
      : [Vector.vminpd, Vector.vmaxpd, VectorWithByte.vcmppd];
  // The host gives the second operand for two zeros or a NaN, so both orders are combined.
  const extreme = (encoding: number, combine: number): Rule =>
    inVectors((asm, target, left, right) => {
      asm.vector(encoding, TEMPORARY, left, right);
      asm.vector(encoding, target, right, left);
      asm.vector(combine, target, target, TEMPORARY);
      asm.vector(comparison, TEMPORARY, left, right, Predicate.unordered);
      asm.vector(Vector.vpor, target, target, TEMPORARY);
    });
  return {
    abs: inVectors((asm, target, value) => asm.vector(Vector.vpand, target, value, magnitudeBits(asm, bits))),
    neg: inVectors((asm, target, value) => asm.vector(Vector.vpxor, target, value, signBits(asm, bits))),
    min: extreme(minimum, Vector.vpor),
    max: extreme(maximum, Vector.vpand),
  };
}

const widened = (encoding: number, isWide: boolean): number => encoding | (isWide ? Field.wide : 0);

function fromInteger(isLong: boolean, source: 'i32' | 'i32U' | 'i64' | 'i64U'): Rule {
  const encoding = widened(isLong ? Insert.vcvtsi2sd : Insert.vcvtsi2ss, source !== 'i32');
  return (encoder, operation) => {
    const { asm, values } = encoder;
    const [value] = operation.args;
    encoder.compute(value);
    const [integer, target] = [values.takeGeneral(), values.takeVector()];
    values.copyTo(integer, value);
    asm.vector(Vector.vpxor, target, target, target);
    if (source === 'i32U') asm.mov(4, integer, integer);
    asm.vector(encoding, target, target, integer);
    if (source === 'i64U') {
      // A number with its top bit set is halved, keeping its lowest bit for the rounding, and doubled again.
      const [even, done] = [new Label(), new Label()];
      asm.compareWithZero(8, integer);
      asm.jumpIf(If.ns, done);
      asm.shift(Shift.shr, 8, integer, 1);
      asm.jumpIf(If.ae, even);
      asm.aluImmediate(Alu.or, 8, integer, 1);
      asm.bind(even);
      asm.vector(encoding, target, target, integer);
      asm.vector(isLong ? Vector.vaddsd : Vector.vaddss, target, target, target);
      asm.bind(done);
    }
    values.release(value);
    values.hold(operation, target);
  };
}

function powerOfTwo(asm: Assembler, isLong: boolean, exponent: number): Operand {
  return asm.constant(isLong ? BigInt(1023 + exponent) << 52n : BigInt(127 + exponent) << 23n);
}

/** It truncates and saturates, and a NaN gives 0. */
function toInteger(isLong: boolean, size: 4 | 8, isSigned: boolean): Rule {
  const truncate = widened(isLong ? ToGeneral.vcvttsd2si : ToGeneral.vcvttss2si, size === 8 || !isSigned);
  const comparison = isLong ? VectorUnary.vucomisd : VectorUnary.vucomiss;
  const signed = ({ asm }: Encoder, target: Register, source: Register, done: Label): void => {
    // What is out of range gives the least integer, the only one from which 1 cannot be subtracted.
    asm.vectorUnary(truncate, target, source);
    asm.aluImmediate(Alu.cmp, size, target, 1);
    asm.jumpIf(If.no, done);
    asm.vectorUnary(comparison, source, asm.constant(0n));
    const isNumber = new Label();
    asm.jumpIf(If.np, isNumber);
    asm.movImmediate(4, target, 0);
    asm.bind(isNumber);
    asm.jumpIf(If.b, done);
    asm.unary(Unary.not, size, target);
  };
  const unsigned = ({ asm }: Encoder, target: Register, source: Register, done: Label): void => {
    asm.movImmediate(4, target, 0);
    asm.vectorUnary(comparison, source, asm.constant(0n));
    asm.jumpIf(If.be, done);
    asm.movImmediate(size, target, -1);
    asm.vectorUnary(comparison, source, powerOfTwo(asm, isLong, size * 8));
    asm.jumpIf(If.ae, done);
    asm.vectorUnary(truncate, target, source);
    if (size === 4) return;
    asm.compareWithZero(8, target);
    asm.jumpIf(If.ns, done);
    // From 2^63 on, the number less 2^64 is exact and has the same bits.
    asm.vector(isLong ? Vector.vsubsd : Vector.vsubss, TEMPORARY, source, powerOfTwo(asm, isLong, 64));
    asm.vectorUnary(truncate, target, TEMPORARY);
  };
  return (encoder: Encoder, operation: Operation) => {
    const { asm, values } = encoder;
    const [value] = operation.args;
    encoder.compute(value);
    const [source, target, done] = [values.vector(value), values.takeGeneral(), new Label()];
    (isSigned ? signed : unsigned)(encoder, target, source, done);
    asm.bind(done);
    values.release(value);
    values.hold(operation, target);
  };
}

const scalarUnary = (encoding: number, immediate?: number): Rule =>
  inVectors((asm, target, value) => asm.vector(encoding, target, value, value, immediate));

export const multiplyAdd =
  (encoding: number): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const [left, right, addend] = operation.args;
    for (const value of operation.args) encoder.compute(value);
    const [first, second, target] = [values.vector(left), values.vectorOperand(right), values.takeVector()];
    values.copyTo(target, addend);
    asm.vector(encoding, target, first, second);
    for (const value of operation.args) values.release(value);
    values.hold(operation, target);
  };

export function floatRules(): Rules {
  const rules: Rules = { demote: scalarUnary(Vector.vcvtsd2ss), promote: scalarUnary(Vector.vcvtss2sd) };
  rules.multiplyAdd = (encoder, operation, hint) =>
    multiplyAdd(operation.type === 'f32' ? Vector.vfmadd231ss : Vector.vfmadd231sd)(encoder, operation, hint);
  for (const [type, bits, suffix] of [
    ['f32', 32, 'ss'],
    ['f64', 64, 'sd'],
  ] as const) {
    const ofType: Rules = {
      ...signAndOrderRules(bits),
      sqrt: scalarUnary(Vector[`vsqrt${suffix}`]),
      copysign: inVectors((asm, target, value, sign) => {
        asm.vector(Vector.vpand, SECOND_TEMPORARY, sign, signBits(asm, bits));
        asm.vector(Vector.vpand, target, value, magnitudeBits(asm, bits));
        asm.vector(Vector.vpor, target, target, SECOND_TEMPORARY);
      }),
    };
    for (const name of ['add', 'sub', 'mul', 'div'] as const) ofType[name] = vectorBinary(Vector[`v${name}${suffix}`]);
    for (const [name, mode] of Object.entries(Rounding))
      ofType[name] = scalarUnary(VectorWithByte[`vround${suffix}`], mode);
    for (const source of ['i32', 'i32U', 'i64', 'i64U'] as const)
      ofType[`from.${source}`] = fromInteger(bits === 64, source);
    for (const name in ofType) rules[`${type}.${name}`] = ofType[name];
    for (const size of [4, 8] as const) {
      rules[`i${size * 8}.from.${type}`] = toInteger(bits === 64, size, true);
      rules[`i${size * 8}.from.${type}U`] = toInteger(bits === 64, size, false);
    }
  }
  return rules;
}
