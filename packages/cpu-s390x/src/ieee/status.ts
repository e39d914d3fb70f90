import type { HelperContext } from '../definition/instruction.js';
import { Interruption } from '../program-interruption.js';
import { Exception, Fpc, withExceptionCode } from './fpc.js';
import { decimalRounding, FPC_MODE_TO_ROUNDING, isRoundingMask, type RoundingMode } from './rounding.js';

/** The bit of an instruction's M4 field that keeps it from recognising an inexact result. */
export const SUPPRESS_INEXACT = 4;
/** The bit of a decimal instruction's M4 field without which it does not recognise a change of quantum. */
export const RECOGNIZE_QUANTUM = 1;

/** In a data-exception code: rounding raised the magnitude. */
const INCREMENTED = 0x04;
const SUPPRESSING = Exception.invalid | Exception.divideByZero;
const SCALING = Exception.overflow | Exception.underflow;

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
    return (this.exceptions & this.traps & SCALING) !== 0;
  }

  /** Whether there is no result because an invalid operation or a division by zero traps. */
  get isSuppressed(): boolean {
    return (this.exceptions & this.traps & SUPPRESSING) !== 0;
  }

  /** The data-exception code of the trap that is due, or 0. */
  get trapCode(): number {
    const trapped = this.exceptions & this.traps;
    if (this.isSuppressed) return trapped & SUPPRESSING;
    const inexact = this.exceptions & Exception.inexact ? Exception.inexact | (this.incremented ? INCREMENTED : 0) : 0;
    if (this.isScaled) return (trapped & SCALING) | inexact;
    return trapped & Exception.inexact ? inexact : trapped;
  }

  /** The FPC's flags to set: those of the exceptions that are more urgent than any that traps. */
  get flags(): number {
    const trapped = this.exceptions & this.traps;
    return (this.exceptions & (-1 << (32 - Math.clz32(trapped)))) << Fpc.flagShift;
  }

  /** Call before delivering the result of a scalar instruction: takes the traps that leave it undelivered. */
  trapIfSuppressing(cpu: HelperContext): void {
    if (this.isSuppressed) raiseDataException(cpu, this.trapCode);
  }

  /** Call after delivering the result of a scalar instruction: sets the flags, and takes any other trap. */
  complete(cpu: HelperContext): void {
    cpu.registers.fpc |= this.flags;
    if (this.exceptions & this.traps) raiseDataException(cpu, this.trapCode);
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

/** Like {@link binaryStatus}. Every mask is defined, and {@link RECOGNIZE_QUANTUM} counts too. */
export function decimalStatus({ registers: { fpc } }: HelperContext, roundingMask = 0, controls = 0): FloatStatus {
  const inexact = controls & SUPPRESS_INEXACT ? Exception.inexact : 0;
  const quantum = controls & RECOGNIZE_QUANTUM ? 0 : Exception.quantum;
  return new FloatStatus(fpc, decimalRounding(roundingMask, fpc), inexact | quantum);
}
