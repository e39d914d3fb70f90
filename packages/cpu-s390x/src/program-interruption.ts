/** Program-interruption codes: the `code` of a CPU exit of kind `exception`. */
export const Interruption = {
  operation: 0x01,
  privilegedOperation: 0x02,
  execute: 0x03,
  specification: 0x06,
  /** The data-exception code (DXC) in byte 2 of the FPC says more. */
  data: 0x07,
  fixedPointOverflow: 0x08,
  fixedPointDivide: 0x09,
  decimalOverflow: 0x0a,
  decimalDivide: 0x0b,
  specialOperation: 0x13,
  operand: 0x15,
  /** The vector-exception code (VXC) in byte 2 of the FPC says more. */
  vectorProcessing: 0x1b,
} as const;

export type InterruptionCode = (typeof Interruption)[keyof typeof Interruption];

/** Thrown through the engines to end an instruction. It is no `Error`, whose stack trace would be slow. */
export class ProgramInterruption {
  constructor(readonly code: InterruptionCode) {}
}
