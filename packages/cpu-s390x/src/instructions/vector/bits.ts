import { condition } from '../../definition/conditions.js';
import type { Enhancement, Instruction, Semantics } from '../../definition/instruction.js';
import { simd } from '../../ir/simd.js';
import type { V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { type SIZED_UNARY, UNARY } from './formats.js';
import {
  add,
  and,
  andNot,
  BYTE,
  bitsOf,
  filled,
  not,
  or,
  SIZES,
  type Size,
  shiftRight,
  sumWithin,
  xor,
} from './lanes.js';
import { row, unaryRow, wholeRow } from './rows.js';

function countOnes(size: Size, vector: V128): V128 {
  return sumWithin(BYTE, size, simd.unary('i8x16.popcnt', vector));
}

function countLeadingZeros(size: Size, vector: V128): V128 {
  let smeared = vector;
  for (let distance = 1; distance < bitsOf(size); distance *= 2) {
    smeared = or(smeared, shiftRight(size, 'u', smeared, distance));
  }
  return countOnes(size, not(smeared));
}

function countTrailingZeros(size: Size, vector: V128): V128 {
  return countOnes(size, andNot(add(size, vector, filled(vector, size, -1)), vector));
}

const testUnderMask: Semantics<typeof UNARY> = (build, { v1, v2 }) => {
  const [bits, mask] = [v1.vector.get(), v2.vector.get()];
  const hasOne = simd.test('v128.any_true', and(mask, bits));
  const hasZero = simd.test('v128.any_true', andNot(mask, bits));
  build.setCondition(condition.code(hasOne.select(hasZero.select(1, 3), 0)));
};

const widerThanBytes: Enhancement<typeof SIZED_UNARY> = {
  facility: Facility.vectorEnhancements1,
  isUsed: ({ size }) => size,
};

export function bitInstructions(): Instruction[] {
  return [
    wholeRow('VN', 0xe768, and),
    wholeRow('VNC', 0xe769, andNot),
    wholeRow('VO', 0xe76a, or),
    wholeRow('VX', 0xe76d, xor),
    wholeRow('VNO', 0xe76b, (left, right) => not(or(left, right))),
    wholeRow('VNN', 0xe76e, (left, right) => not(and(left, right)), Facility.vectorEnhancements1),
    wholeRow('VNX', 0xe76c, (left, right) => not(xor(left, right)), Facility.vectorEnhancements1),
    wholeRow('VOC', 0xe76f, (left, right) => or(left, not(right)), Facility.vectorEnhancements1),
    { ...unaryRow('VPOPCT', 0xe750, SIZES, countOnes), enhancement: widerThanBytes },
    unaryRow('VCLZ', 0xe753, SIZES, countLeadingZeros),
    unaryRow('VCTZ', 0xe752, SIZES, countTrailingZeros),
    row('VTM', 0xe7d8, UNARY, testUnderMask),
  ];
}
