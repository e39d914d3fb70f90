import { condition } from '../../definition/conditions.js';
import type { Instruction, Semantics } from '../../definition/instruction.js';
import { simd } from '../../ir/simd.js';
import type { I32, Integer, V128, Value } from '../../ir/value.js';
import { FLAGGED_BINARY, SIZED_UNARY } from './formats.js';
import {
  add,
  and,
  BYTE,
  bitsOf,
  countOf,
  DOUBLEWORD,
  element,
  equal,
  extreme,
  filled,
  greater,
  HALFWORD,
  type NarrowSize,
  not,
  or,
  QUADWORD,
  SHAPES,
  SIZES,
  type Sign,
  type Size,
  shiftRight,
  subtract,
  sumWithin,
  WORD,
  withElement,
  xor,
  zeros,
} from './lanes.js';
import { addQuadwords, extended, inverted, toQuadword, toVector } from './quadword.js';
import { binaryRow, row, SET_CONDITION, setConditionByCount, ternaryRow, unaryRow, wholeRow } from './rows.js';

const ALL_SIZES = [...SIZES, QUADWORD] as const;

type Operation = (size: Size, left: V128, right: V128) => V128;
type QuadwordOperation = (left: V128, right: V128, carry: I32) => V128;

/** A subtraction adds the complement, and a carry of one means no borrow. */
const quadword =
  (direction: 'add' | 'subtract', result: 'value' | 'carry'): QuadwordOperation =>
  (left, right, carry) => {
    const addend = toQuadword(right);
    const sum = addQuadwords(toQuadword(left), direction === 'add' ? addend : inverted(addend), carry);
    return toVector(result === 'value' ? sum : extended(sum.carry.zeroExtend()));
  };

const anySize =
  (narrow: Operation, wide: QuadwordOperation, carry: 0 | 1) =>
  (size: (typeof ALL_SIZES)[number], left: V128, right: V128): V128 =>
    size === QUADWORD ? wide(left, right, left.code.i32(carry)) : narrow(size, left, right);

const withCarry =
  (operation: QuadwordOperation) =>
  (_size: number, left: V128, right: V128, carry: V128): V128 =>
    operation(left, right, element(WORD, carry, 3).low().and(1));

const onesToOne = (size: Size, truths: V128): V128 => simd.unary(`${SHAPES[size]}.neg`, truths);
const carryOut: Operation = (size, left, right) => onesToOne(size, greater(size, 'u', left, not(right)));
const noBorrow: Operation = (size, left, right) => onesToOne(size, not(greater(size, 'u', right, left)));

/** Rounds up. */
const average =
  (sign: Sign): Operation =>
  (size, left, right) =>
    sign === 'u' && (size === BYTE || size === HALFWORD)
      ? simd.binary(`${SHAPES[size]}.avgr_u`, left, right)
      : subtract(size, or(left, right), shiftRight(size, sign, xor(left, right), 1));

const pick =
  (which: 'min' | 'max', sign: Sign): Operation =>
  (size, left, right) =>
    extreme(which, size, sign, left, right);

/** Adds up the elements within each wider one, and the rightmost of them in `addends`. */
const sumAcross =
  (wide: Size) =>
  (size: NarrowSize, vector: V128, addends: V128): V128 =>
    add(wide, sumWithin(size, wide, vector), and(addends, filled(addends, wide, 2 ** bitsOf(size) - 1)));

function sumAcrossQuadword(size: Size, vector: V128, addends: V128): V128 {
  const { high, low } = toQuadword(sumWithin(size, DOUBLEWORD, vector));
  const addend = element(size, addends, countOf(size) - 1).zeroExtend();
  return toVector(addQuadwords(addQuadwords(extended(high), extended(low)), extended(addend)));
}

/** Word 1 gets the sum, with end-around carry, of all words and word 1 of `previous`. */
function checksum(vector: V128, previous: V128): V128 {
  const { high, low } = toQuadword(sumWithin(WORD, DOUBLEWORD, vector));
  const sum = high.add(low).add(element(WORD, previous, 1).zeroExtend());
  const folded = sum.low().zeroExtend().add(sum.shrU(32));
  return withElement(WORD, zeros(vector), 1, folded.low().add(folded.high()));
}

const compare =
  (relation: Operation): Semantics<typeof FLAGGED_BINARY> =>
  (build, { v1, v2, v3, size, flags }) => {
    const [left, right] = [v2.vector.get(), v3.vector.get()];
    build.match(size, SIZES, (known) => {
      const truths = relation(known, left, right);
      v1.vector.set(truths);
      build.when(flags.and(SET_CONDITION), () => setConditionByCount(build, truths, { all: 0, none: 3 }));
    });
  };

const higher =
  (sign: Sign): Operation =>
  (size, left, right) =>
    greater(size, sign, left, right);

/** Compares the rightmost elements of the left halves. */
const compareElement =
  (sign: 'signed' | 'unsigned'): Semantics<typeof SIZED_UNARY> =>
  (build, { v1, v2, size }) =>
    build.match(size, SIZES, (known) => {
      const read = (vector: V128): Value<Integer> =>
        element(known, vector, countOf(known) / 2 - 1).shl(known < WORD ? 32 - bitsOf(known) : 0);
      build.setCondition(condition[sign](read(v1.vector.get()), read(v2.vector.get())));
    });

export function arithmeticInstructions(): Instruction[] {
  const [sum, carry] = [quadword('add', 'value'), quadword('add', 'carry')];
  const [difference, borrow] = [quadword('subtract', 'value'), quadword('subtract', 'carry')];
  return [
    binaryRow('VA', 0xe7f3, ALL_SIZES, anySize(add, sum, 0)),
    binaryRow('VACC', 0xe7f1, ALL_SIZES, anySize(carryOut, carry, 0)),
    binaryRow('VS', 0xe7f7, ALL_SIZES, anySize(subtract, difference, 1)),
    binaryRow('VSCBI', 0xe7f5, ALL_SIZES, anySize(noBorrow, borrow, 1)),
    ternaryRow('VAC', 0xe7bb, [QUADWORD], withCarry(sum)),
    ternaryRow('VACCC', 0xe7b9, [QUADWORD], withCarry(carry)),
    ternaryRow('VSBI', 0xe7bf, [QUADWORD], withCarry(difference)),
    ternaryRow('VSBCBI', 0xe7bd, [QUADWORD], withCarry(borrow)),
    unaryRow('VLC', 0xe7de, SIZES, (size, vector) => simd.unary(`${SHAPES[size]}.neg`, vector)),
    unaryRow('VLP', 0xe7df, SIZES, (size, vector) => simd.unary(`${SHAPES[size]}.abs`, vector)),

    binaryRow('VAVG', 0xe7f2, SIZES, average('s')),
    binaryRow('VAVGL', 0xe7f0, SIZES, average('u')),
    binaryRow('VMX', 0xe7ff, SIZES, pick('max', 's')),
    binaryRow('VMXL', 0xe7fd, SIZES, pick('max', 'u')),
    binaryRow('VMN', 0xe7fe, SIZES, pick('min', 's')),
    binaryRow('VMNL', 0xe7fc, SIZES, pick('min', 'u')),

    binaryRow('VSUM', 0xe764, [BYTE, HALFWORD], sumAcross(WORD)),
    binaryRow('VSUMG', 0xe765, [HALFWORD, WORD], sumAcross(DOUBLEWORD)),
    binaryRow('VSUMQ', 0xe767, [WORD, DOUBLEWORD], sumAcrossQuadword),
    wholeRow('VCKSM', 0xe766, checksum),

    row('VCEQ', 0xe7f8, FLAGGED_BINARY, compare(equal)),
    row('VCH', 0xe7fb, FLAGGED_BINARY, compare(higher('s'))),
    row('VCHL', 0xe7f9, FLAGGED_BINARY, compare(higher('u'))),
    row('VEC', 0xe7db, SIZED_UNARY, compareElement('signed')),
    row('VECL', 0xe7d9, SIZED_UNARY, compareElement('unsigned')),
  ];
}
