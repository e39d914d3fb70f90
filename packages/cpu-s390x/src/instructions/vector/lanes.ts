import { simd } from '../../ir/simd.js';
import type { I32, I64, Input, Integer, V128, Value } from '../../ir/value.js';

/** The element-size control: elements have 2 ** size bytes. */
export type Size = 0 | 1 | 2 | 3;
/** The sizes that have a next wider one. */
export type NarrowSize = 0 | 1 | 2;
export type Sign = 's' | 'u';

export const [BYTE, HALFWORD, WORD, DOUBLEWORD, QUADWORD] = [0, 1, 2, 3, 4] as const;
export const SIZES = [BYTE, HALFWORD, WORD, DOUBLEWORD] as const;
export const NARROW_SIZES = [BYTE, HALFWORD, WORD] as const;
export const WIDE_SIZES = [HALFWORD, WORD, DOUBLEWORD] as const;
export const SHAPES = ['i8x16', 'i16x8', 'i32x4', 'i64x2'] as const;

export const bitsOf = (size: number): number => 8 << size;
export const countOf = (size: number): number => 16 >> size;
export const wider = (size: NarrowSize): Size => (size + 1) as Size;

export const and = (left: V128, right: V128): V128 => simd.binary('v128.and', left, right);
export const andNot = (left: V128, right: V128): V128 => simd.binary('v128.andnot', left, right);
export const or = (left: V128, right: V128): V128 => simd.binary('v128.or', left, right);
export const xor = (left: V128, right: V128): V128 => simd.binary('v128.xor', left, right);
export const not = (vector: V128): V128 => simd.unary('v128.not', vector);

export const add = (size: Size, left: V128, right: V128): V128 => simd.binary(`${SHAPES[size]}.add`, left, right);
export const subtract = (size: Size, left: V128, right: V128): V128 => simd.binary(`${SHAPES[size]}.sub`, left, right);
export const equal = (size: Size, left: V128, right: V128): V128 => simd.binary(`${SHAPES[size]}.eq`, left, right);

/** Counts are taken modulo the element's width. */
export function shiftLeft(size: Size, vector: V128, count: Input<'i32'>): V128 {
  return simd.shift(`${SHAPES[size]}.shl`, vector, count);
}

export function shiftRight(size: Size, sign: Sign, vector: V128, count: Input<'i32'>): V128 {
  return simd.shift(`${SHAPES[size]}.shr_${sign}`, vector, count);
}

export function greater(size: Size, sign: Sign, left: V128, right: V128): V128 {
  if (size !== DOUBLEWORD) return simd.binary(`${SHAPES[size]}.gt_${sign}`, left, right);
  if (sign === 's') return simd.binary('i64x2.gt_s', left, right);
  const signs = filled(left, size, 1n << 63n);
  return simd.binary('i64x2.gt_s', xor(left, signs), xor(right, signs));
}

export function extreme(which: 'min' | 'max', size: Size, sign: Sign, left: V128, right: V128): V128 {
  if (size !== DOUBLEWORD) return simd.binary(`${SHAPES[size]}.${which}_${sign}`, left, right);
  const isGreater = greater(size, sign, left, right);
  return which === 'max' ? simd.bitselect(left, right, isGreater) : simd.bitselect(right, left, isGreater);
}

/** Every element is the low bits of `value`, which is extended with its sign if it is too short. */
export function splat(size: Size, value: Value<Integer>): V128 {
  return size === DOUBLEWORD ? simd.splat('i64x2', value.signExtend()) : simd.splat(SHAPES[size], value.low());
}

/** A constant for the function that `beside` belongs to. */
export function filled(beside: Value, size: Size, element: number | bigint): V128 {
  return splat(size, beside.code.i64(element));
}

export function zeros(beside: Value): V128 {
  return beside.code.input('v128', 0);
}

/** The constant whose byte `index`, from the left, is `byteAt(index)`. */
export function bytes(beside: Value, byteAt: (index: number) => number): V128 {
  let value = 0n;
  for (let index = 0; index < 16; index++) value = (value << 8n) | BigInt(byteAt(index));
  return beside.code.input('v128', value);
}

export const leftHalf = (vector: V128): I64 => simd.extract('i64x2', vector, 1);
export const rightHalf = (vector: V128): I64 => simd.extract('i64x2', vector, 0);

export function fromHalves(left: I64, right: I64): V128 {
  if (left.constant === undefined || right.constant === undefined) {
    return simd.replace('i64x2', simd.splat('i64x2', right), 1, left);
  }
  return left.code.input('v128', (BigInt(left.immediate) << 64n) | BigInt.asUintN(64, BigInt(right.immediate)));
}

/** Element `index` of the result is element `source(index)` of `first` followed by `second`. */
export function rearrange(size: Size, first: V128, second: V128, source: (index: number) => number): V128 {
  const lanes: number[] = [];
  for (let byte = 15; byte >= 0; byte--) {
    const from = (source(byte >> size) << size) | (byte & ((1 << size) - 1));
    lanes.push(31 - from);
  }
  return simd.shuffle(second, first, lanes);
}

/** Byte `index` of the result is the byte of `first` followed by `second` that byte `index` of `control` names. */
export function permute(first: V128, second: V128, control: V128): V128 {
  const lanes = andNot(filled(control, BYTE, 31), control);
  const fromFirst = simd.binary('i8x16.swizzle', first, xor(lanes, filled(control, BYTE, 16)));
  return or(fromFirst, simd.binary('i8x16.swizzle', second, lanes));
}

/** The 16 bytes from `start`, 0 to 16, of `first` followed by `second`. */
export function window(first: V128, second: V128, start: Input<'i32'>): V128 {
  const offset = first.code.input('i32', start);
  const { constant } = offset;
  if (constant !== undefined) return rearrange(BYTE, first, second, (index) => index + constant);
  return permute(first, second, add(BYTE, byteIndexes(first), splat(BYTE, offset)));
}

/** Shifts by -16 to 16 bytes, to the right if negative, and fills with zeros. */
export function shiftBytesLeft(vector: V128, count: I32): V128 {
  const lanes = bytes(vector, (index) => 15 - index);
  return simd.binary('i8x16.swizzle', vector, subtract(BYTE, lanes, splat(BYTE, count)));
}

/** Ones in the leftmost `count` bytes, 0 to 16. */
export function leadingBytes(count: I32): V128 {
  return greater(BYTE, 's', splat(BYTE, count), byteIndexes(count));
}

function byteIndexes(beside: Value): V128 {
  return bytes(beside, (index) => index);
}

/** Without its sign. `index` must be in range. */
export function element(size: Size, vector: V128, index: Input<'i32'>): Value<Integer> {
  const at = vector.code.input('i32', index);
  if (at.constant === undefined) return element(size, shiftBytesLeft(vector, at.shl(size)), 0);
  return simd.extract(SHAPES[size], vector, countOf(size) - 1 - at.constant);
}

export function withElement(size: Size, vector: V128, index: Input<'i32'>, value: Value<Integer>): V128 {
  const at = vector.code.input('i32', index);
  if (at.constant !== undefined) {
    const lane = countOf(size) - 1 - at.constant;
    return simd.replace(SHAPES[size], vector, lane, size === DOUBLEWORD ? value.signExtend() : value.low());
  }
  const owners = bytes(vector, (byte) => byte >> size);
  return simd.bitselect(splat(size, value), vector, equal(BYTE, owners, splat(BYTE, at)));
}

export function replicate(size: Size, vector: V128, index: Input<'i32'>): V128 {
  const at = vector.code.input('i32', index);
  const { constant } = at;
  return constant === undefined
    ? splat(size, element(size, vector, at))
    : rearrange(size, vector, vector, () => constant);
}

/** The leftmost bit of each byte; that of byte 0 has the value 0x8000. */
export function byteSigns(vector: V128): I32 {
  return simd.test('i8x16.bitmask', vector);
}

/** The even or the odd elements, each extended to the next wider size where it stands. */
export function widen(size: NarrowSize, sign: Sign, parity: 'even' | 'odd', vector: V128): V128 {
  const [wide, bits] = [wider(size), bitsOf(size)];
  if (parity === 'even') return shiftRight(wide, sign, vector, bits);
  if (sign === 'u') return and(vector, filled(vector, wide, 2 ** bits - 1));
  return shiftRight(wide, sign, shiftLeft(wide, vector, bits), bits);
}

/** Adds neighbouring unsigned elements of size `from` until they have size `to`. */
export function sumWithin(from: Size, to: Size, vector: V128): V128 {
  if (from === to) return vector;
  if (from === BYTE) return sumWithin(HALFWORD, to, simd.unary('i16x8.extadd_pairwise_i8x16_u', vector));
  if (from === HALFWORD) return sumWithin(WORD, to, simd.unary('i32x4.extadd_pairwise_i16x8_u', vector));
  return add(DOUBLEWORD, widen(WORD, 'u', 'even', vector), widen(WORD, 'u', 'odd', vector));
}
