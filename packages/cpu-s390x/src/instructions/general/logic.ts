import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import type { Place } from '../../ir/code.js';
import type { I64, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { type RIa, RR, RRE, RRFa, RXa, RXYa } from '../formats.js';
import { RIaUnsigned, RILaUnsigned, RREPair, RRFc, SI, SIY } from './formats.js';
import { at1, at2, binary, finish, i2, inFacility, type Operation, r1, r2, r3 } from './operands.js';

type Combine = <Type extends Integer>(left: Value<Type>, right: Value<Type>) => Value<Type>;

const bitwise =
  (combine: Combine): Operation =>
  (left, right) => {
    const result = combine(left, right);
    return { result, condition: condition.nonZero(result) };
  };

export const conjunction = bitwise((left, right) => left.and(right));
export const disjunction = bitwise((left, right) => left.or(right));
export const exclusiveDisjunction = bitwise((left, right) => left.xor(right));

const and = binary(conjunction);
const or = binary(disjunction);
const xor = binary(exclusiveDisjunction);
const nand = binary(bitwise((left, right) => left.and(right).not()));
const nor = binary(bitwise((left, right) => left.or(right).not()));
const notXor = binary(bitwise((left, right) => left.xor(right).not()));
const andWithComplement = binary(bitwise((left, right) => left.and(right.not())));
const orWithComplement = binary(bitwise((left, right) => left.or(right.not())));

/** Works on the halfword that is `shift` bits from the right of the register, and tests only that. */
const onHalfword =
  (operation: 'and' | 'or', shift: number): Semantics<typeof RIa> =>
  (build, { r1, i2 }) => {
    const place: Place<Integer> = shift < 32 ? r1.low : r1.whole;
    const value = place.get();
    const halfword = build.constant(value.type, 0xffff).shl(shift);
    const bits: Value<Integer> = shift < 32 ? i2.shl(shift) : i2.zeroExtend().shl(shift);
    const result = operation === 'and' ? value.and(bits.or(halfword.not())) : value.or(bits);
    finish(build, place, { result, condition: condition.nonZero(result.and(halfword)) });
  };

const findLeftmostOne: Semantics<typeof RREPair> = (build, { r1, r2 }) => {
  const value = r2.whole.get();
  const position = value.unary('clz');
  r1.whole.set(position);
  r1.plus(1).whole.set(value.and(build.i64(2n ** 63n - 1n).shrU(position)));
  build.setCondition(condition.unsigned(value, 0));
};

function onesInEachByte(value: I64): I64 {
  const pairs = value.sub(value.shrU(1).and(0x5555_5555_5555_5555n));
  const nibbles = pairs.and(0x3333_3333_3333_3333n).add(pairs.shrU(2).and(0x3333_3333_3333_3333n));
  return nibbles.add(nibbles.shrU(4)).and(0x0f0f_0f0f_0f0f_0f0fn);
}

const WHOLE_REGISTER = 8;

const populationCount: Semantics<typeof RRFc> = (build, { r1, r2, m3 }) => {
  const value = r2.whole.get();
  r1.whole.set(m3.and(WHOLE_REGISTER).select(value.unary('popcnt'), onesInEachByte(value)));
  build.setCondition(condition.nonZero(value));
};

export function logicInstructions(): Instruction[] {
  return [
    instruction('NR', 0x14, RR, and(r1.low, r2.low)),
    instruction('NGR', 0xb980, RRE, and(r1.whole, r2.whole)),
    instruction('N', 0x54, RXa, and(r1.low, at2('i32'))),
    instruction('NY', 0xe354, RXYa, and(r1.low, at2('i32'))),
    instruction('NG', 0xe380, RXYa, and(r1.whole, at2('i64'))),
    instruction('NI', 0x94, SI, and(at1('u8'), i2)),
    instruction('NIY', 0xeb54, SIY, and(at1('u8'), i2)),
    instruction('NIHH', 0xa54, RIaUnsigned, onHalfword('and', 48)),
    instruction('NIHL', 0xa55, RIaUnsigned, onHalfword('and', 32)),
    instruction('NILH', 0xa56, RIaUnsigned, onHalfword('and', 16)),
    instruction('NILL', 0xa57, RIaUnsigned, onHalfword('and', 0)),

    instruction('OR', 0x16, RR, or(r1.low, r2.low)),
    instruction('OGR', 0xb981, RRE, or(r1.whole, r2.whole)),
    instruction('O', 0x56, RXa, or(r1.low, at2('i32'))),
    instruction('OY', 0xe356, RXYa, or(r1.low, at2('i32'))),
    instruction('OG', 0xe381, RXYa, or(r1.whole, at2('i64'))),
    instruction('OI', 0x96, SI, or(at1('u8'), i2)),
    instruction('OIY', 0xeb56, SIY, or(at1('u8'), i2)),
    instruction('OIHH', 0xa58, RIaUnsigned, onHalfword('or', 48)),
    instruction('OIHL', 0xa59, RIaUnsigned, onHalfword('or', 32)),
    instruction('OILH', 0xa5a, RIaUnsigned, onHalfword('or', 16)),
    instruction('OILL', 0xa5b, RIaUnsigned, onHalfword('or', 0)),

    instruction('XR', 0x17, RR, xor(r1.low, r2.low)),
    instruction('XGR', 0xb982, RRE, xor(r1.whole, r2.whole)),
    instruction('X', 0x57, RXa, xor(r1.low, at2('i32'))),
    instruction('XY', 0xe357, RXYa, xor(r1.low, at2('i32'))),
    instruction('XG', 0xe382, RXYa, xor(r1.whole, at2('i64'))),
    instruction('XI', 0x97, SI, xor(at1('u8'), i2)),
    instruction('XIY', 0xeb57, SIY, xor(at1('u8'), i2)),

    ...inFacility(Facility.extendedImmediate, [
      instruction('NIHF', 0xc0a, RILaUnsigned, and(r1.high, i2)),
      instruction('NILF', 0xc0b, RILaUnsigned, and(r1.low, i2)),
      instruction('OIHF', 0xc0c, RILaUnsigned, or(r1.high, i2)),
      instruction('OILF', 0xc0d, RILaUnsigned, or(r1.low, i2)),
      instruction('XIHF', 0xc06, RILaUnsigned, xor(r1.high, i2)),
      instruction('XILF', 0xc07, RILaUnsigned, xor(r1.low, i2)),
      instruction('FLOGR', 0xb983, RREPair, findLeftmostOne),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('NRK', 0xb9f4, RRFa, and(r1.low, r2.low, r3.low)),
      instruction('NGRK', 0xb9e4, RRFa, and(r1.whole, r2.whole, r3.whole)),
      instruction('ORK', 0xb9f6, RRFa, or(r1.low, r2.low, r3.low)),
      instruction('OGRK', 0xb9e6, RRFa, or(r1.whole, r2.whole, r3.whole)),
      instruction('XRK', 0xb9f7, RRFa, xor(r1.low, r2.low, r3.low)),
      instruction('XGRK', 0xb9e7, RRFa, xor(r1.whole, r2.whole, r3.whole)),
      instruction('POPCNT', 0xb9e1, RRFc, populationCount),
    ]),
    ...inFacility(Facility.miscellaneous3, [
      instruction('NNRK', 0xb974, RRFa, nand(r1.low, r2.low, r3.low)),
      instruction('NNGRK', 0xb964, RRFa, nand(r1.whole, r2.whole, r3.whole)),
      instruction('NORK', 0xb976, RRFa, nor(r1.low, r2.low, r3.low)),
      instruction('NOGRK', 0xb966, RRFa, nor(r1.whole, r2.whole, r3.whole)),
      instruction('NXRK', 0xb977, RRFa, notXor(r1.low, r2.low, r3.low)),
      instruction('NXGRK', 0xb967, RRFa, notXor(r1.whole, r2.whole, r3.whole)),
      instruction('NCRK', 0xb9f5, RRFa, andWithComplement(r1.low, r2.low, r3.low)),
      instruction('NCGRK', 0xb9e5, RRFa, andWithComplement(r1.whole, r2.whole, r3.whole)),
      instruction('OCRK', 0xb975, RRFa, orWithComplement(r1.low, r2.low, r3.low)),
      instruction('OCGRK', 0xb965, RRFa, orWithComplement(r1.whole, r2.whole, r3.whole)),
    ]),
  ];
}
