import { Opcode, SIMD_PREFIX } from './opcodes.js';
import type { I32, Input, V128, Value } from './value.js';

// biome-ignore format: a table
const UNARY = {
  'v128.not': 0x4d, 'f32x4.demote_f64x2_zero': 0x5e, 'f64x2.promote_low_f32x4': 0x5f,
  'i8x16.abs': 0x60, 'i8x16.neg': 0x61, 'i8x16.popcnt': 0x62, 'i16x8.abs': 0x80, 'i16x8.neg': 0x81,
  'i32x4.abs': 0xa0, 'i32x4.neg': 0xa1, 'i64x2.abs': 0xc0, 'i64x2.neg': 0xc1,
  'i16x8.extadd_pairwise_i8x16_s': 0x7c, 'i16x8.extadd_pairwise_i8x16_u': 0x7d,
  'i32x4.extadd_pairwise_i16x8_s': 0x7e, 'i32x4.extadd_pairwise_i16x8_u': 0x7f,
  'i16x8.extend_low_i8x16_s': 0x87, 'i16x8.extend_high_i8x16_s': 0x88,
  'i16x8.extend_low_i8x16_u': 0x89, 'i16x8.extend_high_i8x16_u': 0x8a,
  'i32x4.extend_low_i16x8_s': 0xa7, 'i32x4.extend_high_i16x8_s': 0xa8,
  'i32x4.extend_low_i16x8_u': 0xa9, 'i32x4.extend_high_i16x8_u': 0xaa,
  'i64x2.extend_low_i32x4_s': 0xc7, 'i64x2.extend_high_i32x4_s': 0xc8,
  'i64x2.extend_low_i32x4_u': 0xc9, 'i64x2.extend_high_i32x4_u': 0xca,
  'f32x4.ceil': 0x67, 'f32x4.floor': 0x68, 'f32x4.trunc': 0x69, 'f32x4.nearest': 0x6a,
  'f64x2.ceil': 0x74, 'f64x2.floor': 0x75, 'f64x2.trunc': 0x7a, 'f64x2.nearest': 0x94,
  'f32x4.abs': 0xe0, 'f32x4.neg': 0xe1, 'f32x4.sqrt': 0xe3, 'f64x2.abs': 0xec, 'f64x2.neg': 0xed, 'f64x2.sqrt': 0xef,
  'i32x4.trunc_sat_f32x4_s': 0xf8, 'i32x4.trunc_sat_f32x4_u': 0xf9,
  'f32x4.convert_i32x4_s': 0xfa, 'f32x4.convert_i32x4_u': 0xfb,
  'f64x2.convert_low_i32x4_s': 0xfe, 'f64x2.convert_low_i32x4_u': 0xff,
} as const;

// biome-ignore format: a table
const BINARY = {
  'i8x16.swizzle': 0x0e, 'v128.and': 0x4e, 'v128.andnot': 0x4f, 'v128.or': 0x50, 'v128.xor': 0x51,
  'i8x16.eq': 0x23, 'i8x16.ne': 0x24, 'i8x16.lt_s': 0x25, 'i8x16.lt_u': 0x26, 'i8x16.gt_s': 0x27, 'i8x16.gt_u': 0x28,
  'i16x8.eq': 0x2d, 'i16x8.ne': 0x2e, 'i16x8.lt_s': 0x2f, 'i16x8.lt_u': 0x30, 'i16x8.gt_s': 0x31, 'i16x8.gt_u': 0x32,
  'i32x4.eq': 0x37, 'i32x4.ne': 0x38, 'i32x4.lt_s': 0x39, 'i32x4.lt_u': 0x3a, 'i32x4.gt_s': 0x3b, 'i32x4.gt_u': 0x3c,
  'i64x2.eq': 0xd6, 'i64x2.ne': 0xd7, 'i64x2.lt_s': 0xd8, 'i64x2.gt_s': 0xd9,
  'f32x4.eq': 0x41, 'f32x4.ne': 0x42, 'f32x4.lt': 0x43, 'f32x4.gt': 0x44, 'f32x4.le': 0x45, 'f32x4.ge': 0x46,
  'f64x2.eq': 0x47, 'f64x2.ne': 0x48, 'f64x2.lt': 0x49, 'f64x2.gt': 0x4a, 'f64x2.le': 0x4b, 'f64x2.ge': 0x4c,
  'i8x16.narrow_i16x8_s': 0x65, 'i8x16.narrow_i16x8_u': 0x66, 'i16x8.narrow_i32x4_s': 0x85, 'i16x8.narrow_i32x4_u': 0x86,
  'i8x16.add': 0x6e, 'i8x16.sub': 0x71, 'i8x16.avgr_u': 0x7b,
  'i16x8.add': 0x8e, 'i16x8.sub': 0x91, 'i16x8.mul': 0x95, 'i16x8.avgr_u': 0x9b,
  'i32x4.add': 0xae, 'i32x4.sub': 0xb1, 'i32x4.mul': 0xb5, 'i64x2.add': 0xce, 'i64x2.sub': 0xd1, 'i64x2.mul': 0xd5,
  'i8x16.min_s': 0x76, 'i8x16.min_u': 0x77, 'i8x16.max_s': 0x78, 'i8x16.max_u': 0x79,
  'i16x8.min_s': 0x96, 'i16x8.min_u': 0x97, 'i16x8.max_s': 0x98, 'i16x8.max_u': 0x99,
  'i32x4.min_s': 0xb6, 'i32x4.min_u': 0xb7, 'i32x4.max_s': 0xb8, 'i32x4.max_u': 0xb9,
  'i16x8.extmul_low_i8x16_s': 0x9c, 'i16x8.extmul_high_i8x16_s': 0x9d,
  'i16x8.extmul_low_i8x16_u': 0x9e, 'i16x8.extmul_high_i8x16_u': 0x9f,
  'i32x4.extmul_low_i16x8_s': 0xbc, 'i32x4.extmul_high_i16x8_s': 0xbd,
  'i32x4.extmul_low_i16x8_u': 0xbe, 'i32x4.extmul_high_i16x8_u': 0xbf,
  'i64x2.extmul_low_i32x4_s': 0xdc, 'i64x2.extmul_high_i32x4_s': 0xdd,
  'i64x2.extmul_low_i32x4_u': 0xde, 'i64x2.extmul_high_i32x4_u': 0xdf,
  'f32x4.add': 0xe4, 'f32x4.sub': 0xe5, 'f32x4.mul': 0xe6, 'f32x4.div': 0xe7, 'f32x4.min': 0xe8, 'f32x4.max': 0xe9,
  'f64x2.add': 0xf0, 'f64x2.sub': 0xf1, 'f64x2.mul': 0xf2, 'f64x2.div': 0xf3, 'f64x2.min': 0xf4, 'f64x2.max': 0xf5,
} as const;

// biome-ignore format: a table
const SHIFTS = {
  'i8x16.shl': 0x6b, 'i8x16.shr_s': 0x6c, 'i8x16.shr_u': 0x6d, 'i16x8.shl': 0x8b, 'i16x8.shr_s': 0x8c, 'i16x8.shr_u': 0x8d,
  'i32x4.shl': 0xab, 'i32x4.shr_s': 0xac, 'i32x4.shr_u': 0xad, 'i64x2.shl': 0xcb, 'i64x2.shr_s': 0xcc, 'i64x2.shr_u': 0xcd,
} as const;

// biome-ignore format: a table
const TESTS = {
  'v128.any_true': 0x53, 'i8x16.all_true': 0x63, 'i16x8.all_true': 0x83, 'i32x4.all_true': 0xa3, 'i64x2.all_true': 0xc3,
  'i8x16.bitmask': 0x64, 'i16x8.bitmask': 0x84, 'i32x4.bitmask': 0xa4, 'i64x2.bitmask': 0xc4,
} as const;

/** Narrow lanes are extracted without their sign. */
const SHAPES = {
  i8x16: { type: 'i32', splat: 0x0f, extract: 0x16, replace: 0x17 },
  i16x8: { type: 'i32', splat: 0x10, extract: 0x19, replace: 0x1a },
  i32x4: { type: 'i32', splat: 0x11, extract: 0x1b, replace: 0x1c },
  i64x2: { type: 'i64', splat: 0x12, extract: 0x1d, replace: 0x1e },
  f32x4: { type: 'f32', splat: 0x13, extract: 0x1f, replace: 0x20 },
  f64x2: { type: 'f64', splat: 0x14, extract: 0x21, replace: 0x22 },
} as const;

const BITSELECT = 0x52;

/** The opcodes of the operations below, by name. */
export function simdOpcodes(): Record<string, number> {
  const ofShapes = Object.entries(SHAPES).flatMap(([shape, opcodes]) =>
    (['splat', 'extract', 'replace'] as const).map((name) => [`${shape}.${name}`, opcodes[name]]),
  );
  const all = [
    ...Object.entries({ ...UNARY, ...BINARY, ...SHIFTS, ...TESTS, 'v128.bitselect': BITSELECT }),
    ...ofShapes,
  ];
  return Object.fromEntries(all.map(([name, opcode]) => [name, SIMD_PREFIX | (opcode as number)]));
}

export type Shape = keyof typeof SHAPES;
export type LaneType<Of extends Shape> = (typeof SHAPES)[Of]['type'];

function withTrailer<Result extends Value>(value: Result, trailer: readonly number[]): Result {
  value.extra = trailer;
  return value;
}

/**
 * WebAssembly's SIMD operations, by their own names. A vector register is one little-endian 128-bit number, so the
 * architecture's element 0 is the highest lane.
 */
export const simd = {
  unary(name: keyof typeof UNARY, vector: V128): V128 {
    return vector.code.pure('v128', SIMD_PREFIX | UNARY[name], [vector]);
  },
  binary(name: keyof typeof BINARY, left: V128, right: Input<'v128'>): V128 {
    return left.code.pure('v128', SIMD_PREFIX | BINARY[name], [left, left.code.input('v128', right)]);
  },
  shift(name: keyof typeof SHIFTS, vector: V128, count: Input<'i32'>): V128 {
    return vector.code.pure('v128', SIMD_PREFIX | SHIFTS[name], [vector, vector.code.input('i32', count)]);
  },
  test(name: keyof typeof TESTS, vector: V128): I32 {
    return vector.code.pure('i32', SIMD_PREFIX | TESTS[name], [vector]);
  },
  bitselect(ifSet: V128, ifClear: V128, mask: V128): V128 {
    return mask.code.pure('v128', SIMD_PREFIX | BITSELECT, [ifSet, ifClear, mask]);
  },
  /** Lanes 0 to 15 are the bytes of `first`, and 16 to 31 those of `second`. */
  shuffle(first: V128, second: V128, lanes: readonly number[]): V128 {
    return withTrailer(first.code.pure('v128', Opcode.shuffle, [first, second]), lanes);
  },
  splat<Of extends Shape>(shape: Of, value: Value<LaneType<Of>>): V128 {
    return value.code.pure('v128', SIMD_PREFIX | SHAPES[shape].splat, [value]);
  },
  extract<Of extends Shape>(shape: Of, vector: V128, lane: number): Value<LaneType<Of>> {
    const { type, extract, replace } = SHAPES[shape];
    if (vector.opcode === (SIMD_PREFIX | replace) && vector.extra?.[0] === lane) {
      const value = vector.args[1] as Value<LaneType<Of>>;
      return shape === 'i8x16' ? value.and(0xff) : shape === 'i16x8' ? value.and(0xffff) : value;
    }
    return withTrailer(vector.code.pure(type as LaneType<Of>, SIMD_PREFIX | extract, [vector]), [lane]);
  },
  replace<Of extends Shape>(shape: Of, vector: V128, lane: number, value: Input<LaneType<Of>>): V128 {
    const { type, replace } = SHAPES[shape];
    return withTrailer(vector.code.pure('v128', SIMD_PREFIX | replace, [vector, vector.code.input(type, value)]), [
      lane,
    ]);
  },
};
