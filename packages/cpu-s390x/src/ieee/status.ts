import type { HelperContext } from '../definition/instruction.js';
import { Interruption } from '../program-interruption.js';
import { Exception, Fpc, withExceptionCode } from './fpc.js';
import { FPC_MODE_TO_ROUNDING, isRoundingMask, type RoundingMode } from './rounding.js';

/** The bit of an instruction's M4 field that keeps it from recognising an inexact result. */
export const SUPPRESS_INEXACT = 4;

/** In a data-exception code: rounding raised the magnitude. */
const INCREMENTED = 0x04;

/** The controls that one operation runs under, and the exceptions it has met. */
export class FloatStatus {
  /** Bits of {@link Exception}. */
  exceptions = 0;
  private incremented = false;
  /** The exceptions that trap. An overflow or underflow that traps has a scaled result. */
  readonly traps: number;

  constructor(
    fpc: number,
    readonly rounding: RoundingMode,
    private readonly suppressed = 0,
  ) {
    this.traps = (fpc & Fpc.masks) >>> Fpc.maskShift;
  }

  signal(exceptions: number): void {
    this.exceptions |= exceptions & ~this.suppressed;
  }

  signalInexact(incremented: boolean): void {
    this.signal(Exception.inexact);
    this.incremented = incremented;
  }

  /** Whether the result is scaled because an overflow or underflow traps. */
  get isScaled(): boolean {
    return (this.exceptions & this.traps & (Exception.overflow | Exception.underflow)) !== 0;
  }

  /** Call before delivering the result of a scalar instruction: takes the traps that leave it undelivered. */
  trapIfSuppressing(cpu: HelperContext): void {
    const code = this.exceptions & this.traps & (Exception.invalid | Exception.divideByZero);
    if (code) raiseDataException(cpu, code);
  }

  /** Call after delivering the result of a scalar instruction: sets the flags, and takes any other trap. */
  complete(cpu: HelperContext): void {
    const { exceptions } = this;
    const trapped = exceptions & this.traps;
    const inexactCode = exceptions & Exception.inexact ? Exception.inexact | (this.incremented ? INCREMENTED : 0) : 0;
    if (this.isScaled) raiseDataException(cpu, (trapped & (Exception.overflow | Exception.underflow)) | inexactCode);
    const unflagged = trapped & Exception.inexact ? Exception.inexact | Exception.quantum : trapped;
    cpu.registers.fpc |= (exceptions & ~unflagged) << Fpc.flagShift;
    if (trapped) raiseDataException(cpu, trapped & Exception.inexact ? inexactCode : Exception.quantum);
  }
}

export function raiseDataException(cpu: HelperContext, code: number): never {
  cpu.registers.fpc = withExceptionCode(cpu.registers.fpc, code);
  return cpu.raise(Interruption.data);
}

/**
 * The status that a binary operation starts with. `roundingMask` is the instruction's, where 0 means the FPC's mode
 * and an undefined one is a specification exception. Of `controls`, only {@link SUPPRESS_INEXACT} counts.
 */
export function binaryStatus(cpu: HelperContext, roundingMask = 0, controls = 0): FloatStatus {
  if (!isRoundingMask(roundingMask)) cpu.raise(Interruption.specification);
  const { fpc } = cpu.registers;
  const rounding = (roundingMask || (fpc & Fpc.binaryRounding) ^ FPC_MODE_TO_ROUNDING) as RoundingMode;
  return new FloatStatus(fpc, rounding, controls & SUPPRESS_INEXACT ? Exception.inexact : 0);
}
