export const Opcode = {
  unreachable: 0x00,
  block: 0x02,
  loop: 0x03,
  if: 0x04,
  else: 0x05,
  end: 0x0b,
  br: 0x0c,
  brIf: 0x0d,
  brTable: 0x0e,
  return: 0x0f,
  call: 0x10,
  callIndirect: 0x11,
  returnCall: 0x12,
  returnCallIndirect: 0x13,
  drop: 0x1a,
  select: 0x1b,
  localGet: 0x20,
  localSet: 0x21,
  localTee: 0x22,
  i32Const: 0x41,
  i64Const: 0x42,
  f32Const: 0x43,
  f64Const: 0x44,
  i32Eqz: 0x45,
  i64Eqz: 0x50,
  i64Add: 0x7c,
  wrap: 0xa7,
  extendSigned: 0xac,
  extendUnsigned: 0xad,
  demote: 0xb6,
  promote: 0xbb,
  v128Const: 0xfd000c,
  shuffle: 0xfd000d,
  /** No instruction: the node's value is that of its argument. */
  copy: -1,
} as const;

/** What a processor has and WebAssembly lacks. Only code that is `forMachineCode` may use these. */
export const MachineOpcode = {
  /** Of an `i32` or an `i64`. */
  reverseBytes: 0xe0,
  productHigh: 0xe1,
  productHighU: 0xe2,
  /** Of a high part, a low part and a divisor that is greater than the high part. */
  divideWide: 0xe3,
  /** Of two factors and an addend, all `f32` or all `f64`. */
  multiplyAdd: 0xe4,
} as const;

export const SIMD_PREFIX = 0xfd0000;

/** What can be loaded and stored. The narrow kinds are extended to `i32`. */
export const SCALARS = {
  u8: { type: 'i32', size: 1, load: 0x2d, store: 0x3a },
  s8: { type: 'i32', size: 1, load: 0x2c, store: 0x3a },
  u16: { type: 'i32', size: 2, load: 0x2f, store: 0x3b },
  s16: { type: 'i32', size: 2, load: 0x2e, store: 0x3b },
  i32: { type: 'i32', size: 4, load: 0x28, store: 0x36 },
  i64: { type: 'i64', size: 8, load: 0x29, store: 0x37 },
  f32: { type: 'f32', size: 4, load: 0x2a, store: 0x38 },
  f64: { type: 'f64', size: 8, load: 0x2b, store: 0x39 },
  v128: { type: 'v128', size: 16, load: 0xfd0000, store: 0xfd000b },
} as const;

export type Scalar = keyof typeof SCALARS;
export type TypeOf<Kind extends Scalar> = (typeof SCALARS)[Kind]['type'];

const FIRST_MEMORY_OPCODE = SCALARS.i32.load;
const LAST_MEMORY_OPCODE = 0x3e;
const { load: VECTOR_LOAD, store: VECTOR_STORE } = SCALARS.v128;

export function accessesMemory(opcode: number): boolean {
  return opcode <= LAST_MEMORY_OPCODE
    ? opcode >= FIRST_MEMORY_OPCODE
    : opcode === VECTOR_LOAD || opcode === VECTOR_STORE;
}
