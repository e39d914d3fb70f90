import type { Operation } from '@emu390/cpu-s390x/back-end';
import {
  Alu,
  Extract,
  Insert,
  ToGeneral,
  Transfer,
  Vector,
  VectorUnary,
  VectorUnaryWithByte,
  VectorWithByte,
} from '../x64/instructions.js';
import { If, type Register } from '../x64/operands.js';
import type { Encoder, Rule, Rules } from './encoder.js';
import { inVectors } from './floats.js';
import { holdTruth } from './integers.js';
import { TEMPORARY } from './values.js';

/** The letters by which the host's instructions name lanes of 8, 16, 32 and 64 bits. */
export type Letter = 'b' | 'w' | 'd' | 'q';
export const INTEGER_SHAPES = [
  ['i8x16', 'b', 8],
  ['i16x8', 'w', 16],
  ['i32x4', 'd', 32],
  ['i64x2', 'q', 64],
] as const;

const laneOf = (operation: Operation): number => (operation.extra as number[])[0];
/** In a byte of VPSHUFB's control, it gives a zero. */
const NO_LANE = 0x80;

const splat =
  (letter: Letter): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const [value] = operation.args;
    encoder.compute(value);
    const source = values.vectorOperand(value);
    const target = values.takeVector();
    asm.vectorUnary(VectorUnary[`vpbroadcast${letter}`], target, source);
    values.release(value);
    values.hold(operation, target);
  };

const extractInteger =
  (letter: Letter): Rule =>
  (encoder, operation, hint) => {
    const { asm, values } = encoder;
    const [value] = operation.args;
    encoder.compute(value);
    const source = values.vector(value);
    values.release(value);
    const target = values.generalFor(hint);
    asm.vectorUnary(Extract[`vpextr${letter}`], source, target, laneOf(operation));
    values.hold(operation, target);
  };

const extractFloat =
  (words: 1 | 2): Rule =>
  (encoder, operation, hint) => {
    const first = laneOf(operation) * words;
    const order = first | (((first + 1) & 3) << 2);
    inVectors((asm, target, source) => {
      if (first === 0) asm.vectorUnary(VectorUnary.vmovdqu, target, source);
      else asm.vectorUnary(VectorUnaryWithByte.vpshufd, target, source, order);
    })(encoder, operation, hint);
  };

const replace =
  (letter: Letter): Rule =>
  (encoder, operation) => {
    const { asm, values } = encoder;
    const [vector, value] = operation.args;
    const lane = laneOf(operation);
    encoder.compute(vector);
    encoder.compute(value);
    const first = values.vector(vector);
    const isInVector = values.isInVector(value) && (letter === 'd' || letter === 'q');
    const second = isInVector ? values.vector(value) : values.generalOperand(value);
    const target = values.takeVector();
    if (!isInVector) asm.vector(Insert[`vpinsr${letter}`], target, first, second, lane);
    else if (letter === 'd') asm.vector(VectorWithByte.vinsertps, target, first, second, lane << 4);
    else if (lane === 1) asm.vector(Vector.vpunpcklqdq, target, first, second);
    else asm.vector(VectorWithByte.vpblendd, target, first, second, 0b0011);
    values.release(vector);
    values.release(value);
    values.hold(operation, target);
  };

const shuffle: Rule = (encoder, operation, hint) => {
  const lanes = operation.extra as number[];
  const control = (pick: (lane: number) => number): bigint =>
    lanes.reduceRight((all, lane) => (all << 8n) | BigInt(pick(lane)), 0n);
  inVectors((asm, target, first, second) => {
    if (first === second || lanes.every((lane) => lane >> 4 === lanes[0] >> 4)) {
      asm.vector(Vector.vpshufb, target, lanes[0] < 16 ? first : second, asm.constant(control((lane) => lane & 15)));
    } else if (lanes.every((lane, index) => lane === ((lanes[0] + index) & 31))) {
      const [low, high] = lanes[0] < 16 ? [first, second] : [second, first];
      asm.vector(VectorWithByte.vpalignr, target, high, low, lanes[0] & 15);
    } else {
      asm.vector(Vector.vpshufb, TEMPORARY, first, asm.constant(control((lane) => (lane < 16 ? lane : NO_LANE))));
      asm.vector(Vector.vpshufb, target, second, asm.constant(control((lane) => (lane < 16 ? NO_LANE : lane - 16))));
      asm.vector(Vector.vpor, target, target, TEMPORARY);
    }
  })(encoder, operation, hint);
};

function onlyVector(encoder: Encoder, { args: [value] }: Operation): Register {
  encoder.compute(value);
  const register = encoder.values.vector(value);
  encoder.values.release(value);
  return register;
}

const allTrue =
  (letter: Letter): Rule =>
  (encoder, operation, hint) => {
    const { asm } = encoder;
    asm.vector(Vector[`vpcmpeq${letter}`], TEMPORARY, onlyVector(encoder, operation), asm.constant(0n));
    asm.vectorUnary(VectorUnary.vptest, TEMPORARY, TEMPORARY);
    holdTruth(encoder, operation, hint, If.e);
  };

const anyTrue: Rule = (encoder, operation, hint) => {
  const source = onlyVector(encoder, operation);
  encoder.asm.vectorUnary(VectorUnary.vptest, source, source);
  holdTruth(encoder, operation, hint, If.ne);
};

const bitmask =
  (letter: Letter): Rule =>
  (encoder, operation, hint) => {
    const { asm, values } = encoder;
    const source = onlyVector(encoder, operation);
    const target = values.generalFor(hint);
    if (letter === 'w') {
      asm.vector(Vector.vpacksswb, TEMPORARY, source, source);
      asm.vectorUnary(ToGeneral.vpmovmskb, target, TEMPORARY);
      asm.aluImmediate(Alu.and, 4, target, 0xff);
    } else {
      asm.vectorUnary(
        { b: ToGeneral.vpmovmskb, d: ToGeneral.vmovmskps, q: ToGeneral.vmovmskpd }[letter],
        target,
        source,
      );
    }
    values.hold(operation, target);
  };

/** Puts a shift count, taken modulo `bits`, where the host's vector shifts want it. */
export function shiftCount({ asm, values }: Encoder, count: Operation, bits: number): void {
  const register = values.takeGeneral();
  values.copyTo(register, count);
  asm.aluImmediate(Alu.and, 4, register, bits - 1);
  asm.vectorUnary(Transfer.vmovd, TEMPORARY, register);
}

/** The operations that move lanes about, and between vectors and scalars. */
export function laneRules(): Rules {
  const rules: Rules = { 'i8x16.shuffle': shuffle, 'v128.any_true': anyTrue };
  for (const [shape, letter] of INTEGER_SHAPES) {
    rules[`${shape}.splat`] = splat(letter);
    rules[`${shape}.extract`] = extractInteger(letter);
    rules[`${shape}.replace`] = replace(letter);
    rules[`${shape}.all_true`] = allTrue(letter);
    rules[`${shape}.bitmask`] = bitmask(letter);
  }
  for (const [shape, letter, words] of [
    ['f32x4', 'd', 1],
    ['f64x2', 'q', 2],
  ] as const) {
    rules[`${shape}.splat`] = splat(letter);
    rules[`${shape}.extract`] = extractFloat(words);
    rules[`${shape}.replace`] = replace(letter);
  }
  return rules;
}
