/** The IEEE exceptions, as bits of the FPC's mask byte, its flag byte and its data-exception code. */
export const Exception = {
  invalid: 0x80,
  divideByZero: 0x40,
  overflow: 0x20,
  underflow: 0x10,
  inexact: 0x08,
  /** Decimal only: the result does not have the preferred exponent. */
  quantum: 0x04,
} as const;

/** The fields of the floating-point control register. */
export const Fpc = {
  maskShift: 24,
  flagShift: 16,
  codeShift: 8,
  masks: 0xfc00_0000,
  flags: 0x00fc_0000,
  code: 0x0000_ff00,
  decimalRounding: 0x0000_0070,
  binaryRounding: 0x0000_0007,
  reserved: 0x0303_0088,
} as const;

export function withExceptionCode(fpc: number, code: number): number {
  return (fpc & ~Fpc.code) | (code << Fpc.codeShift);
}

const BINARY_ROUNDING_MODES = [0, 1, 2, 3, 7];

/** Whether the floating-point control register can hold this value. */
export function isValidFpc(fpc: number): boolean {
  return (fpc & Fpc.reserved) === 0 && BINARY_ROUNDING_MODES.includes(fpc & Fpc.binaryRounding);
}
