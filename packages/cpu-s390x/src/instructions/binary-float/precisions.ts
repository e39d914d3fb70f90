import { type Condition, condition } from '../../definition/conditions.js';
import type { HelperContext } from '../../definition/instruction.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { type BinaryFormat, EXTENDED, LONG, SHORT } from '../../ieee/binary-format.js';
import { signCode } from '../../ieee/inline/extended.js';
import type { Wide } from '../../ieee/inline/wide.js';
import type { FloatStatus } from '../../ieee/status.js';
import type { Float, Value } from '../../ir/value.js';
import { writeFloat } from '../float-registers.js';

/** How the instructions of one binary format hold a number in line. */
export interface Precision<Held> {
  /** As in the mnemonics. */
  readonly letter: 'E' | 'D' | 'X';
  readonly format: BinaryFormat;
  get(register: VectorRegister): Held;
  set(register: VectorRegister, value: Held): void;
  /** 0 zero, 1 negative, 2 positive. Only a host format can give 3 for a NaN. */
  sign(value: Held): Condition;
}

export type HostFloat = Value<Float>;

function hostPrecision(letter: 'E' | 'D', format: BinaryFormat, part: 'short' | 'long'): Precision<HostFloat> {
  return {
    letter,
    format,
    get: (register) => register[part].get(),
    set: (register, value) => register[part].set(value as never),
    sign: (value) => condition.float(value, 0),
  };
}

export const E = hostPrecision('E', SHORT, 'short');
export const D = hostPrecision('D', LONG, 'long');
export const X: Precision<Wide> = {
  letter: 'X',
  format: EXTENDED,
  get: (register) => ({ high: register.long.get().reinterpret(), low: register.plus(2).long.get().reinterpret() }),
  set(register, { high, low }) {
    register.long.set(high.reinterpret());
    register.plus(2).long.set(low.reinterpret());
  },
  sign: (value) => condition.code(signCode(value)),
};

export const hostType = ({ format }: Precision<unknown>): Float => (format === SHORT ? 'f32' : 'f64');

/** Ends a helper with a floating-point result, as far as its exceptions allow. */
export function deliver(
  cpu: HelperContext,
  status: FloatStatus,
  format: BinaryFormat,
  register: number,
  result: bigint,
  setsCondition = false,
): void {
  status.trapIfSuppressing(cpu);
  writeFloat(cpu.registers, format.width, register, result);
  if (setsCondition) cpu.registers.cc = format.conditionCode(result);
  status.complete(cpu);
}
