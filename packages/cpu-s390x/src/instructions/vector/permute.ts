import type { Instruction, Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { simd } from '../../ir/simd.js';
import type { V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { BINARY, FLAGGED_BINARY, TERNARY } from './formats.js';
import {
  and,
  BYTE,
  bitsOf,
  byteSigns,
  bytes,
  countOf,
  DOUBLEWORD,
  equal,
  extreme,
  filled,
  HALFWORD,
  NARROW_SIZES,
  type NarrowSize,
  not,
  permute,
  rearrange,
  SIZES,
  type Sign,
  type Size,
  shiftLeft,
  shiftRight,
  WIDE_SIZES,
  WORD,
  withElement,
  xor,
  zeros,
} from './lanes.js';
import { binaryRow, row, SET_CONDITION, setConditionByCount, unaryRow, wholeRow } from './rows.js';

const PICK_DOUBLEWORDS = { ...BINARY, m4: operand.mask(32) };

type Half = 'high' | 'low';
type WideSize = (typeof WIDE_SIZES)[number];

const merge =
  (half: Half) =>
  (size: Size, left: V128, right: V128): V128 => {
    const count = countOf(size);
    const first = half === 'high' ? 0 : count / 2;
    return rearrange(size, left, right, (index) => first + (index >> 1) + (index & 1) * count);
  };

const unpack =
  (half: Half, sign: Sign) =>
  (size: NarrowSize, vector: V128): V128 => {
    if (size === BYTE) return simd.unary(`i16x8.extend_${half}_i8x16_${sign}`, vector);
    if (size === HALFWORD) return simd.unary(`i32x4.extend_${half}_i16x8_${sign}`, vector);
    return simd.unary(`i64x2.extend_${half}_i32x4_${sign}`, vector);
  };

/** The right half of every element. Hosts have no such shuffle for the narrow sizes, but they can narrow. */
function pack(size: WideSize, left: V128, right: V128): V128 {
  if (size === DOUBLEWORD) return rearrange(WORD, left, right, (index) => 2 * index + 1);
  const keep = filled(left, size, 2 ** bitsOf(size - 1) - 1);
  const narrow = size === HALFWORD ? 'i8x16.narrow_i16x8_u' : 'i16x8.narrow_i32x4_u';
  return simd.binary(narrow, and(right, keep), and(left, keep));
}

function clamp(size: WideSize, sign: Sign, vector: V128): V128 {
  const range = 2 ** (bitsOf(size - 1) - (sign === 's' ? 1 : 0));
  const capped = extreme('min', size, sign, vector, filled(vector, size, range - 1));
  return sign === 's' ? extreme('max', size, sign, capped, filled(vector, size, -range)) : capped;
}

const packSaturating =
  (sign: Sign): Semantics<typeof FLAGGED_BINARY> =>
  (build, { v1, v2, v3, size, flags }) => {
    const [left, right] = [v2.vector.get(), v3.vector.get()];
    build.match(size, WIDE_SIZES, (known) => {
      const [newLeft, newRight] = [clamp(known, sign, left), clamp(known, sign, right)];
      v1.vector.set(pack(known, newLeft, newRight));
      build.when(flags.and(SET_CONDITION), () => {
        const unchanged = pack(known, equal(known, left, newLeft), equal(known, right, newRight));
        setConditionByCount(build, unchanged, { all: 0, none: 3 });
      });
    });
  };

function signExtendToDoubleword(size: NarrowSize, vector: V128): V128 {
  const spare = 64 - bitsOf(size);
  return shiftRight(DOUBLEWORD, 's', shiftLeft(DOUBLEWORD, vector, spare), spare);
}

const pickDoublewords: Semantics<typeof PICK_DOUBLEWORDS> = (build, { v1, v2, v3, m4 }) => {
  const [left, right] = [v2.vector.get(), v3.vector.get()];
  build.match(m4.and(5), [0, 1, 4, 5], (picks) =>
    v1.vector.set(rearrange(DOUBLEWORD, left, right, (index) => (index === 0 ? picks >> 2 : 2 + (picks & 1)))),
  );
};

/** Halfword 3 gets the 16 bits of `source` that the bytes of `numbers` name; a number over 127 names a zero. */
function permuteBits(source: V128, numbers: V128): V128 {
  const lanes = xor(shiftRight(BYTE, 'u', numbers, 3), filled(source, BYTE, 15));
  const weights = bytes(source, (index) => 1 << (index & 7));
  const masks = simd.binary('i8x16.swizzle', weights, and(numbers, filled(source, BYTE, 7)));
  const bits = and(simd.binary('i8x16.swizzle', source, lanes), masks);
  return withElement(HALFWORD, zeros(source), 3, byteSigns(not(equal(BYTE, bits, zeros(source)))));
}

const ternary =
  (operation: (first: V128, second: V128, control: V128) => V128): Semantics<typeof TERNARY> =>
  (_build, { v1, v2, v3, v4 }) =>
    v1.vector.set(operation(v2.vector.get(), v3.vector.get(), v4.vector.get()));

export function permuteInstructions(): Instruction[] {
  return [
    binaryRow('VMRH', 0xe761, SIZES, merge('high')),
    binaryRow('VMRL', 0xe760, SIZES, merge('low')),
    binaryRow('VPK', 0xe794, WIDE_SIZES, pack),
    row('VPKS', 0xe797, FLAGGED_BINARY, packSaturating('s')),
    row('VPKLS', 0xe795, FLAGGED_BINARY, packSaturating('u')),
    unaryRow('VUPH', 0xe7d7, NARROW_SIZES, unpack('high', 's')),
    unaryRow('VUPL', 0xe7d6, NARROW_SIZES, unpack('low', 's')),
    unaryRow('VUPLH', 0xe7d5, NARROW_SIZES, unpack('high', 'u')),
    unaryRow('VUPLL', 0xe7d4, NARROW_SIZES, unpack('low', 'u')),
    unaryRow('VSEG', 0xe75f, NARROW_SIZES, signExtendToDoubleword),
    row('VPERM', 0xe78c, TERNARY, ternary(permute)),
    row('VSEL', 0xe78d, TERNARY, ternary(simd.bitselect)),
    row('VPDI', 0xe784, PICK_DOUBLEWORDS, pickDoublewords),
    wholeRow('VBPERM', 0xe785, permuteBits, Facility.vectorEnhancements1),
  ];
}
