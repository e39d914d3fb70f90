/**
 * Where a thread's registers lie, in bytes. The running thread's are at these addresses of the WebAssembly memory;
 * a waiting thread's are at these offsets of its own buffer. All are little-endian, a vector register as a whole.
 */
export const ThreadLayout = {
  generalRegisters: 0,
  pc: 128,
  /** The condition code is kept as the way to compute it and two operands: see conditions.ts. */
  conditionLeft: 136,
  conditionRight: 144,
  conditionKind: 152,
  fpc: 156,
  programMask: 160,
  accessRegisters: 192,
  vectorRegisters: 256,
  /** Doublewords that plugins reserve. */
  extensions: 768,
  size: 1024,
} as const;

/** The two words of the PSW's mask: translation and interruptions on, problem state, 64-bit addresses. */
export const Psw = {
  firstWord: 0x0705_0001,
  secondWord: 0x8000_0000,
  conditionShift: 12,
  programMaskShift: 8,
} as const;

/** Floating-point register n is the left half of vector register n. */
export const FLOAT_REGISTER_OFFSET = 8;

/** The bit of the program mask that makes a fixed-point overflow interrupt. */
export const FIXED_POINT_OVERFLOW_MASK = 8;

/** The FPC's trap masks, inexact flag and binary rounding mode. */
export const FLOAT_MODE_BITS = 0xfc08_0007;
export const USUAL_FLOAT_MODE = 0x0008_0000;

/** Whether the FPC rounds to nearest, enables no trap and already has the inexact flag. */
export function isUsualFloatMode(fpc: number): boolean {
  return (fpc & FLOAT_MODE_BITS) === USUAL_FLOAT_MODE;
}
