import type { Instruction, Semantics } from '../../definition/instruction.js';
import type { Wide } from '../../ieee/inline/wide.js';
import { simd } from '../../ir/simd.js';
import type { I32, I64, V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { unsignedProductHigh } from '../general/wide.js';
import { FLAGGED_TERNARY } from './formats.js';
import {
  add,
  and,
  BYTE,
  bitsOf,
  DOUBLEWORD,
  filled,
  HALFWORD,
  NARROW_SIZES,
  type NarrowSize,
  or,
  rearrange,
  SIZES,
  type Sign,
  type Size,
  shiftLeft,
  shiftRight,
  WORD,
  widen,
  wider,
  window,
  xor,
  zeros,
} from './lanes.js';
import { addQuadwords, toQuadword, toVector } from './quadword.js';
import { binaryRow, row, ternaryRow } from './rows.js';

type Parity = 'even' | 'odd';
/** Without `addend` it is the plain multiply, and with it the multiply and add. */
type Multiply = (size: NarrowSize, left: V128, right: V128, addend?: V128) => V128;

/** The double-width products of the even or the odd elements. */
function products(size: NarrowSize, sign: Sign, parity: Parity, left: V128, right: V128): V128 {
  if (size === WORD) {
    const gather = (words: V128): V128 =>
      rearrange(WORD, words, words, (i) => 2 * (i & 1) + (parity === 'odd' ? 1 : 0));
    return simd.binary(`i64x2.extmul_low_i32x4_${sign}`, gather(left), gather(right));
  }
  const multiply = size === BYTE ? 'i16x8.mul' : 'i32x4.mul';
  return simd.binary(multiply, widen(size, sign, parity, left), widen(size, sign, parity, right));
}

const wide =
  (sign: Sign, parity: Parity): Multiply =>
  (size, left, right, addend) => {
    const product = products(size, sign, parity, left, right);
    return addend ? add(wider(size), product, addend) : product;
  };

/** The even elements of `even` with the odd elements of `odd`. */
function interleave(size: NarrowSize, even: V128, odd: V128): V128 {
  return simd.bitselect(odd, even, filled(even, wider(size), 2 ** bitsOf(size) - 1));
}

const high =
  (sign: Sign): Multiply =>
  (size, left, right, addend) => {
    const whole = (parity: Parity): V128 =>
      wide(sign, parity)(size, left, right, addend && widen(size, sign, parity, addend));
    return interleave(size, whole('even'), shiftRight(wider(size), 'u', whole('odd'), bitsOf(size)));
  };

function lowProducts(size: NarrowSize, left: V128, right: V128): V128 {
  if (size !== BYTE) return simd.binary(size === HALFWORD ? 'i16x8.mul' : 'i32x4.mul', left, right);
  const even = shiftLeft(HALFWORD, products(BYTE, 'u', 'even', left, right), 8);
  return interleave(BYTE, even, simd.binary('i16x8.mul', left, right));
}

const low: Multiply = (size, left, right, addend) => {
  const product = lowProducts(size, left, right);
  return addend ? add(size, product, addend) : product;
};

/**
 * Products without carries. An ordinary multiply of operands that keep only every fourth bit adds at most eight ones
 * in any place, so no carry reaches the next bit that matters.
 */
function carrylessProducts(size: NarrowSize, parity: Parity, left: V128, right: V128): V128 {
  const combs = [0x11, 0x22, 0x44, 0x88].map((bits) => filled(left, BYTE, bits));
  const [lefts, rights] = [left, right].map((vector) => combs.map((comb) => and(vector, comb)));
  const partAt = (place: number): V128 =>
    lefts.map((part, shift) => products(size, 'u', parity, part, rights[(place - shift) & 3])).reduce(xor);
  return combs.map((comb, place) => and(partAt(place), comb)).reduce(or);
}

/** Karatsuba's three products of words, each summed over both doublewords. */
function galoisSumOfDoublewords(left: V128, right: V128): V128 {
  const bothHalves = (vector: V128): V128 => xor(vector, window(vector, vector, 8));
  const folded = (vector: V128): V128 => xor(vector, shiftRight(DOUBLEWORD, 'u', vector, 32));
  const highs = bothHalves(carrylessProducts(WORD, 'even', left, right));
  const lows = bothHalves(carrylessProducts(WORD, 'odd', left, right));
  const middles = xor(bothHalves(carrylessProducts(WORD, 'odd', folded(left), folded(right))), xor(highs, lows));
  const centred = rearrange(WORD, middles, zeros(left), (index) => (index === 1 || index === 2 ? index - 1 : 4));
  return xor(window(highs, lows, 8), centred);
}

function galoisSum(size: Size, left: V128, right: V128): V128 {
  if (size === DOUBLEWORD) return galoisSumOfDoublewords(left, right);
  return xor(carrylessProducts(size, 'even', left, right), carrylessProducts(size, 'odd', left, right));
}

function fullProduct(left: I64, right: I64, isDoubled: I32): Wide {
  const [high, low] = [unsignedProductHigh(left, right), left.mul(right)];
  return { high: isDoubled.select(high.shl(1).or(low.shrU(63)), high), low: isDoubled.select(low.shl(1), low) };
}

const [DOUBLE_EVEN, DOUBLE_ODD] = [8, 4];

const multiplySum: Semantics<typeof FLAGGED_TERNARY> = (build, { v1, v2, v3, v4, size, flags }) =>
  build.match(size, [DOUBLEWORD], () => {
    const [left, right, addend] = [v2, v3, v4].map((register) => toQuadword(register.vector.get()));
    const even = fullProduct(left.high, right.high, flags.and(DOUBLE_EVEN));
    const odd = fullProduct(left.low, right.low, flags.and(DOUBLE_ODD));
    v1.vector.set(toVector(addQuadwords(addQuadwords(even, odd), addend)));
  });

/** VMx and VMAx. */
function multiplies(suffix: string, opcode: number, multiply: Multiply): Instruction[] {
  return [
    binaryRow(`VM${suffix}`, opcode, NARROW_SIZES, multiply),
    ternaryRow(`VMA${suffix}`, opcode | 8, NARROW_SIZES, multiply),
  ];
}

export function multiplyInstructions(): Instruction[] {
  return [
    ...multiplies('L', 0xe7a2, low),
    ...multiplies('H', 0xe7a3, high('s')),
    ...multiplies('LH', 0xe7a1, high('u')),
    ...multiplies('E', 0xe7a6, wide('s', 'even')),
    ...multiplies('LE', 0xe7a4, wide('u', 'even')),
    ...multiplies('O', 0xe7a7, wide('s', 'odd')),
    ...multiplies('LO', 0xe7a5, wide('u', 'odd')),
    binaryRow('VGFM', 0xe7b4, SIZES, galoisSum),
    ternaryRow('VGFMA', 0xe7bc, SIZES, (size, left, right, addend) => xor(galoisSum(size, left, right), addend)),
    row('VMSL', 0xe7b8, FLAGGED_TERNARY, multiplySum, Facility.vectorEnhancements1),
  ];
}
