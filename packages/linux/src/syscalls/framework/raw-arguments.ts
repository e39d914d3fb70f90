import type { Registers } from '@emu390/cpu-s390x';

/** The six doublewords that a system call was given. */
export interface RawArguments {
  /** The low 32 bits, unsigned. */
  low(index: number): number;
  /** Rounded above 2^53. */
  unsigned(index: number): number;
  /** Rounded beyond 2^53. */
  signed(index: number): number;
  /** Unsigned. */
  exact(index: number): bigint;
}

export const MAX_ARGUMENTS = 6;
const FIRST_ARGUMENT_REGISTER = 2;

/** The arguments in r2 to r7. */
export class RegisterArguments implements RawArguments {
  constructor(private readonly registers: Registers) {}

  low(index: number): number {
    return this.registers.gprLow(FIRST_ARGUMENT_REGISTER + index);
  }

  unsigned(index: number): number {
    return this.registers.gprUnsigned(FIRST_ARGUMENT_REGISTER + index);
  }

  signed(index: number): number {
    return this.registers.gprSigned(FIRST_ARGUMENT_REGISTER + index);
  }

  exact(index: number): bigint {
    return this.registers.gpr(FIRST_ARGUMENT_REGISTER + index);
  }
}

/** Arguments that came some other way: from the host, or through socketcall or ipc. Missing ones are 0. */
export function listedArguments(values: readonly (number | bigint)[]): RawArguments {
  const exact = (index: number): bigint => BigInt.asUintN(64, BigInt(values[index] ?? 0));
  return {
    exact,
    low: (index: number): number => Number(BigInt.asUintN(32, exact(index))),
    unsigned: (index: number): number => Number(exact(index)),
    signed: (index: number): number => Number(BigInt.asIntN(64, exact(index))),
  };
}
