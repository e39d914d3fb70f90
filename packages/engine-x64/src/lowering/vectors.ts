import type { Assembler } from '../x64/assembler.js';
import { Predicate, Rounding, Vector, VectorUnary, VectorUnaryWithByte, VectorWithByte } from '../x64/instructions.js';
import type { Operand, Register } from '../x64/operands.js';
import type { Rule, Rules } from './encoder.js';
import { inVectors, lanesOf, multiplyAdd, signAndOrderRules, signBits, vectorBinary } from './floats.js';
import { INTEGER_SHAPES, type Letter, laneRules, shiftCount } from './lanes.js';
import { immediateOf } from './operation.js';
import { SECOND_TEMPORARY, TEMPORARY, THIRD_TEMPORARY } from './values.js';

const { vpand, vpandn, vpor, vpxor } = Vector;
const [T, U, W] = [TEMPORARY, SECOND_TEMPORARY, THIRD_TEMPORARY];

const ones = (asm: Assembler): Operand => lanesOf(asm, 8, 0xff);
const single = (encoding: number, immediate?: number): Rule =>
  inVectors((asm, target, source) => asm.vectorUnary(encoding, target, source, immediate));

type ShiftSequence = (asm: Assembler, target: Register, source: Register, count: Operand) => void;

const shift =
  (bits: number, encode: ShiftSequence): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const [value, count] = operation.args;
    encoder.compute(value);
    encoder.compute(count);
    const [source, target, fixed] = [values.vector(value), values.takeVector(), immediateOf(count, 4)];
    if (fixed === undefined) shiftCount(encoder, count, bits);
    encode(asm, target, source, fixed === undefined ? T : asm.constant(BigInt(fixed & (bits - 1))));
    values.release(value);
    values.release(count);
    values.hold(operation, target);
  };

const plainShift =
  (encoding: number): ShiftSequence =>
  (asm, target, source, count) =>
    asm.vector(encoding, target, source, count);

/** Shifts pairs of bytes, and clears what crossed between them. */
const byteShift =
  (encoding: number, maskByte: 0 | 1): ShiftSequence =>
  (asm, target, source, count) => {
    asm.vector(encoding, target, source, count);
    asm.vector(Vector.vpcmpeqb, U, U, U);
    asm.vector(encoding, U, U, count);
    asm.vector(Vector.vpshufb, U, U, lanesOf(asm, 8, maskByte));
    asm.vector(vpand, target, target, U);
  };

/** Shifts in zeros, then spreads the sign from where it has come to lie. */
const signedShift =
  (logical: ShiftSequence, letter: Letter, bits: number): ShiftSequence =>
  (asm, target, source, count) => {
    logical(asm, target, source, count);
    asm.vectorUnary(VectorUnary.vmovdqu, W, signBits(asm, bits));
    logical(asm, W, W, count);
    asm.vector(vpxor, target, target, W);
    asm.vector(Vector[`vpsub${letter}`], target, target, W);
  };

function shiftRules(letter: Letter, bits: number): Rules {
  const left = letter === 'b' ? byteShift(Vector.vpsllw, 0) : plainShift(Vector[`vpsll${letter}`]);
  const right = letter === 'b' ? byteShift(Vector.vpsrlw, 1) : plainShift(Vector[`vpsrl${letter}`]);
  const signed =
    letter === 'w' || letter === 'd' ? plainShift(Vector[`vpsra${letter}`]) : signedShift(right, letter, bits);
  return { shl: shift(bits, left), shr_u: shift(bits, right), shr_s: shift(bits, signed) };
}

function integerRules(letter: Letter, bits: number): Rules {
  const [equal, greater, subtract] = [Vector[`vpcmpeq${letter}`], Vector[`vpcmpgt${letter}`], Vector[`vpsub${letter}`]];
  const above = (asm: Assembler, target: Register, left: Register, right: Register): void => {
    asm.vector(vpxor, T, left, signBits(asm, bits));
    asm.vector(vpxor, target, right, signBits(asm, bits));
    asm.vector(greater, target, T, target);
  };
  const rules: Rules = {
    ...shiftRules(letter, bits),
    add: vectorBinary(Vector[`vpadd${letter}`]),
    sub: vectorBinary(subtract),
    eq: vectorBinary(equal),
    gt_s: vectorBinary(greater),
    lt_s: vectorBinary(greater, undefined, true),
    gt_u: inVectors(above),
    lt_u: inVectors((asm, target, left, right) => above(asm, target, right, left)),
    ne: inVectors((asm, target, left, right) => {
      asm.vector(equal, target, left, right);
      asm.vector(vpxor, target, target, ones(asm));
    }),
    neg: inVectors((asm, target, source) => {
      asm.vector(vpxor, target, target, target);
      asm.vector(subtract, target, target, source);
    }),
  };
  if (letter === 'q') return rules;
  return {
    ...rules,
    abs: single(VectorUnary[`vpabs${letter}`]),
    min_s: vectorBinary(Vector[`vpmins${letter}`]),
    min_u: vectorBinary(Vector[`vpminu${letter}`]),
    max_s: vectorBinary(Vector[`vpmaxs${letter}`]),
    max_u: vectorBinary(Vector[`vpmaxu${letter}`]),
  };
}

function wideningRules(): Rules {
  const rules: Rules = {};
  const steps = [
    ['i16x8', 'i8x16', 'bw', Vector.vpmullw, Vector.vpmullw],
    ['i32x4', 'i16x8', 'wd', Vector.vpmulld, Vector.vpmulld],
    ['i64x2', 'i32x4', 'dq', Vector.vpmuldq, Vector.vpmuludq],
  ] as const;
  for (const [wide, narrow, letters, ...products] of steps) {
    for (const [index, sign] of (['s', 'u'] as const).entries()) {
      for (const half of ['low', 'high']) {
        const extend = (asm: Assembler, target: Register, source: Register): void => {
          if (half === 'high') asm.vector(Vector.vpunpckhqdq, target, source, source);
          asm.vectorUnary(
            VectorUnary[`vpmov${sign === 's' ? 's' : 'z'}x${letters}`],
            target,
            half === 'high' ? target : source,
          );
        };
        rules[`${wide}.extend_${half}_${narrow}_${sign}`] = inVectors(extend);
        rules[`${wide}.extmul_${half}_${narrow}_${sign}`] = inVectors((asm, target, left, right) => {
          extend(asm, T, left);
          extend(asm, target, right);
          asm.vector(products[index], target, target, T);
        });
      }
    }
  }
  return rules;
}

function floatRules(bits: 32 | 64, suffix: 'ps' | 'pd'): Rules {
  const rules: Rules = {
    ...signAndOrderRules(bits),
    sqrt: single(VectorUnary[`vsqrt${suffix}`]),
    fma: multiplyAdd(Vector[`vfmadd231${suffix}`]),
  };
  for (const name of ['add', 'sub', 'mul', 'div'] as const) rules[name] = vectorBinary(Vector[`v${name}${suffix}`]);
  for (const [name, code] of Object.entries(Predicate))
    rules[name] = vectorBinary(VectorWithByte[`vcmp${suffix}`], code);
  for (const [name, mode] of Object.entries(Rounding))
    rules[name] = single(VectorUnaryWithByte[`vround${suffix}`], mode);
  return rules;
}

const FLOAT_TWO_TO_31 = 0x4f00_0000;
const FLOAT_TWO_TO_16 = 0x4780_0000;
const DOUBLE_TWO_TO_52 = 0x4330_0000_0000_0000n;
const BITS_IN_NIBBLES = 0x0403_0302_0302_0201_0302_0201_0201_0100n;

/** What is out of range gives the least integer, which is inverted where it should be the greatest. */
function truncateSigned(asm: Assembler, target: Register, source: Register): void {
  asm.vector(VectorWithByte.vcmpps, T, source, source, Predicate.eq);
  asm.vector(vpand, target, source, T);
  asm.vector(VectorWithByte.vcmpps, T, target, lanesOf(asm, 32, FLOAT_TWO_TO_31), Predicate.ge);
  asm.vectorUnary(VectorUnary.vcvttps2dq, target, target);
  asm.vector(vpxor, target, target, T);
}

const conversionRules = (): Rules => ({
  'f32x4.demote_f64x2_zero': single(VectorUnary.vcvtpd2ps),
  'f64x2.promote_low_f32x4': single(VectorUnary.vcvtps2pd),
  'f32x4.convert_i32x4_s': single(VectorUnary.vcvtdq2ps),
  'f64x2.convert_low_i32x4_s': single(VectorUnary.vcvtdq2pd),
  'i32x4.trunc_sat_f32x4_s': inVectors(truncateSigned),
  // From 2^31 on, the signed conversion gives the top bit, and that of the excess gives the others.
  'i32x4.trunc_sat_f32x4_u': inVectors((asm, target, source) => {
    asm.vector(Vector.vmaxps, target, source, asm.constant(0n));
    asm.vector(Vector.vsubps, U, target, lanesOf(asm, 32, FLOAT_TWO_TO_31));
    asm.vector(Vector.vmaxps, U, U, asm.constant(0n));
    truncateSigned(asm, U, U);
    asm.vectorUnary(VectorUnary.vcvttps2dq, target, target);
    asm.vector(vpor, target, target, U);
  }),
  // Both halves convert exactly, so only their sum is rounded.
  'f32x4.convert_i32x4_u': inVectors((asm, target, source) => {
    asm.vector(vpand, T, source, lanesOf(asm, 32, 0xffff));
    asm.vector(Vector.vpsrld, U, source, asm.constant(16n));
    asm.vectorUnary(VectorUnary.vcvtdq2ps, target, T);
    asm.vectorUnary(VectorUnary.vcvtdq2ps, U, U);
    asm.vector(Vector.vfmadd231ps, target, U, lanesOf(asm, 32, FLOAT_TWO_TO_16));
  }),
  'f64x2.convert_low_i32x4_u': inVectors((asm, target, source) => {
    asm.vectorUnary(VectorUnary.vpmovzxdq, target, source);
    asm.vector(vpor, target, target, lanesOf(asm, 64, DOUBLE_TWO_TO_52));
    asm.vector(Vector.vsubpd, target, target, lanesOf(asm, 64, DOUBLE_TWO_TO_52));
  }),
});

const singularRules = (): Rules => ({
  'v128.and': vectorBinary(vpand),
  'v128.or': vectorBinary(vpor),
  'v128.xor': vectorBinary(vpxor),
  'v128.andnot': vectorBinary(vpandn, undefined, true),
  'v128.not': inVectors((asm, target, source) => asm.vector(vpxor, target, source, ones(asm))),
  'v128.bitselect': inVectors((asm, target, ifSet, ifClear, mask) => {
    asm.vector(vpand, T, mask, ifSet);
    asm.vector(vpandn, target, mask, ifClear);
    asm.vector(vpor, target, target, T);
  }),
  // An index above 15 saturates into the top bit, which gives a zero.
  'i8x16.swizzle': inVectors((asm, target, source, indexes) => {
    asm.vector(Vector.vpaddusb, T, indexes, lanesOf(asm, 8, 0x70));
    asm.vector(Vector.vpshufb, target, source, T);
  }),
  'i8x16.popcnt': inVectors((asm, target, source) => {
    asm.vectorUnary(VectorUnary.vmovdqu, W, asm.constant(BITS_IN_NIBBLES));
    asm.vector(Vector.vpsrlw, U, source, asm.constant(4n));
    asm.vector(vpand, U, U, lanesOf(asm, 8, 15));
    asm.vector(vpand, T, source, lanesOf(asm, 8, 15));
    asm.vector(Vector.vpshufb, U, W, U);
    asm.vector(Vector.vpshufb, T, W, T);
    asm.vector(Vector.vpaddb, target, T, U);
  }),
  'i8x16.avgr_u': vectorBinary(Vector.vpavgb),
  'i16x8.avgr_u': vectorBinary(Vector.vpavgw),
  'i16x8.mul': vectorBinary(Vector.vpmullw),
  'i32x4.mul': vectorBinary(Vector.vpmulld),
  'i64x2.mul': inVectors((asm, target, left, right) => {
    const half = asm.constant(32n);
    asm.vector(Vector.vpsrlq, T, left, half);
    asm.vector(Vector.vpsrlq, U, right, half);
    asm.vector(Vector.vpmuludq, T, T, right);
    asm.vector(Vector.vpmuludq, U, U, left);
    asm.vector(Vector.vpaddq, T, T, U);
    asm.vector(Vector.vpsllq, T, T, half);
    asm.vector(Vector.vpmuludq, target, left, right);
    asm.vector(Vector.vpaddq, target, target, T);
  }),
  'i64x2.abs': inVectors((asm, target, source) => {
    asm.vector(vpxor, T, T, T);
    asm.vector(Vector.vpcmpgtq, T, T, source);
    asm.vector(vpxor, target, source, T);
    asm.vector(Vector.vpsubq, target, target, T);
  }),
  'i8x16.narrow_i16x8_s': vectorBinary(Vector.vpacksswb),
  'i8x16.narrow_i16x8_u': vectorBinary(Vector.vpackuswb),
  'i16x8.narrow_i32x4_s': vectorBinary(Vector.vpackssdw),
  'i16x8.narrow_i32x4_u': vectorBinary(Vector.vpackusdw),
  'i16x8.extadd_pairwise_i8x16_s': inVectors((asm, target, source) => {
    asm.vectorUnary(VectorUnary.vmovdqu, T, lanesOf(asm, 8, 1));
    asm.vector(Vector.vpmaddubsw, target, T, source);
  }),
  'i16x8.extadd_pairwise_i8x16_u': inVectors((asm, target, source) =>
    asm.vector(Vector.vpmaddubsw, target, source, lanesOf(asm, 8, 1)),
  ),
  'i32x4.extadd_pairwise_i16x8_s': inVectors((asm, target, source) =>
    asm.vector(Vector.vpmaddwd, target, source, lanesOf(asm, 16, 1)),
  ),
  'i32x4.extadd_pairwise_i16x8_u': inVectors((asm, target, source) => {
    asm.vector(Vector.vpsrld, T, source, asm.constant(16n));
    asm.vector(vpand, target, source, lanesOf(asm, 32, 0xffff));
    asm.vector(Vector.vpaddd, target, target, T);
  }),
});

export function vectorRules(): Rules {
  const rules: Rules = { ...laneRules(), ...wideningRules(), ...conversionRules(), ...singularRules() };
  const add = (shape: string, ofShape: Rules): void => {
    for (const name in ofShape) rules[`${shape}.${name}`] = ofShape[name];
  };
  for (const [shape, letter, bits] of INTEGER_SHAPES) add(shape, integerRules(letter, bits));
  add('f32x4', floatRules(32, 'ps'));
  add('f64x2', floatRules(64, 'pd'));
  return rules;
}
