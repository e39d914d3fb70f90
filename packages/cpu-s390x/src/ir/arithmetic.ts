/** A scalar operation: its opcode for each type that has it, and its result for constant integers. */
export interface Arithmetic {
  readonly i32: number;
  readonly i64: number;
  readonly f32: number;
  readonly f64: number;
  /** The operands are signed; the caller wraps the result. */
  readonly fold32?: (left: number, right: number) => number | boolean;
  readonly fold64?: (left: bigint, right: bigint) => bigint | boolean;
}

const NONE = 0;
const unsigned = (value: bigint): bigint => BigInt.asUintN(64, value);

function row(
  [i32, i64, f32 = NONE, f64 = NONE]: readonly number[],
  fold32?: Arithmetic['fold32'],
  fold64?: Arithmetic['fold64'],
): Arithmetic {
  return { i32, i64, f32, f64, fold32, fold64 };
}

const float = (f32: number, f64: number): Arithmetic => row([NONE, NONE, f32, f64]);

/** An operation that counts among the binary digits of its operand. */
function bitCount(opcodes: readonly number[], count: (digits: string) => number): Arithmetic {
  return row(
    opcodes,
    (value) => count((value >>> 0).toString(2).padStart(32, '0')),
    (value) => BigInt(count(unsigned(value).toString(2).padStart(64, '0'))),
  );
}

function rotateLeft64(value: bigint, count: bigint): bigint {
  return (value << (count & 63n)) | (unsigned(value) >> (64n - (count & 63n)));
}

// biome-ignore format: a table
export const ARITHMETIC = {
  add: row([0x6a, 0x7c, 0x92, 0xa0], (a, b) => a + b, (a, b) => a + b),
  sub: row([0x6b, 0x7d, 0x93, 0xa1], (a, b) => a - b, (a, b) => a - b),
  mul: row([0x6c, 0x7e, 0x94, 0xa2], Math.imul, (a, b) => a * b),
  div: row([0x6d, 0x7f, 0x95, 0xa3]),
  divU: row([0x6e, 0x80]),
  rem: row([0x6f, 0x81]),
  remU: row([0x70, 0x82]),
  and: row([0x71, 0x83], (a, b) => a & b, (a, b) => a & b),
  or: row([0x72, 0x84], (a, b) => a | b, (a, b) => a | b),
  xor: row([0x73, 0x85], (a, b) => a ^ b, (a, b) => a ^ b),
  shl: row([0x74, 0x86], (a, b) => a << b, (a, b) => a << (b & 63n)),
  shrS: row([0x75, 0x87], (a, b) => a >> b, (a, b) => a >> (b & 63n)),
  shrU: row([0x76, 0x88], (a, b) => a >>> b, (a, b) => unsigned(a) >> (b & 63n)),
  rotl: row([0x77, 0x89], (a, b) => (a << b) | (a >>> -b), rotateLeft64),

  eq: row([0x46, 0x51, 0x5b, 0x61], (a, b) => a === b, (a, b) => a === b),
  ne: row([0x47, 0x52, 0x5c, 0x62], (a, b) => a !== b, (a, b) => a !== b),
  lt: row([0x48, 0x53, 0x5d, 0x63], (a, b) => a < b, (a, b) => a < b),
  ltU: row([0x49, 0x54], (a, b) => a >>> 0 < b >>> 0, (a, b) => unsigned(a) < unsigned(b)),
  gt: row([0x4a, 0x55, 0x5e, 0x64], (a, b) => a > b, (a, b) => a > b),
  gtU: row([0x4b, 0x56], (a, b) => a >>> 0 > b >>> 0, (a, b) => unsigned(a) > unsigned(b)),
  le: row([0x4c, 0x57, 0x5f, 0x65], (a, b) => a <= b, (a, b) => a <= b),
  leU: row([0x4d, 0x58], (a, b) => a >>> 0 <= b >>> 0, (a, b) => unsigned(a) <= unsigned(b)),
  ge: row([0x4e, 0x59, 0x60, 0x66], (a, b) => a >= b, (a, b) => a >= b),
  geU: row([0x4f, 0x5a], (a, b) => a >>> 0 >= b >>> 0, (a, b) => unsigned(a) >= unsigned(b)),

  clz: bitCount([0x67, 0x79], (digits) => digits.length - digits.replace(/^0+/, '').length),
  ctz: bitCount([0x68, 0x7a], (digits) => digits.length - digits.replace(/0+$/, '').length),
  popcnt: bitCount([0x69, 0x7b], (digits) => digits.replaceAll('0', '').length),
  signExtend8: row([0xc0, 0xc2], (a) => (a << 24) >> 24, (a) => BigInt.asIntN(8, a)),
  signExtend16: row([0xc1, 0xc3], (a) => (a << 16) >> 16, (a) => BigInt.asIntN(16, a)),

  abs: float(0x8b, 0x99),
  neg: float(0x8c, 0x9a),
  ceil: float(0x8d, 0x9b),
  floor: float(0x8e, 0x9c),
  trunc: float(0x8f, 0x9d),
  nearest: float(0x90, 0x9e),
  sqrt: float(0x91, 0x9f),
  min: float(0x96, 0xa4),
  max: float(0x97, 0xa5),
  copysign: float(0x98, 0xa6),
} as const;

const OPPOSITES = [
  ['eq', 'ne'],
  ['lt', 'ge'],
  ['ltU', 'geU'],
  ['gt', 'le'],
  ['gtU', 'leU'],
] as const;

/** By opcode, for integers. */
export const OPPOSITE_COMPARISONS: ReadonlyMap<number, number> = new Map(
  OPPOSITES.flatMap(([one, other]) =>
    (['i32', 'i64'] as const).flatMap((type) => [
      [ARITHMETIC[one][type], ARITHMETIC[other][type]],
      [ARITHMETIC[other][type], ARITHMETIC[one][type]],
    ]),
  ),
);

/** The signed conversion to the first type from the second. The unsigned one follows it. Truncation saturates. */
export const CONVERSIONS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  i32: { f32: 0xfc0000, f64: 0xfc0002 },
  i64: { f32: 0xfc0004, f64: 0xfc0006 },
  f32: { i32: 0xb2, i64: 0xb4 },
  f64: { i32: 0xb7, i64: 0xb9 },
};

/** For each type, the one with the same bits and the opcode that leads there. */
export const REINTERPRETATIONS = {
  f32: { type: 'i32', opcode: 0xbc },
  f64: { type: 'i64', opcode: 0xbd },
  i32: { type: 'f32', opcode: 0xbe },
  i64: { type: 'f64', opcode: 0xbf },
} as const;
