import { type Helper, type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import type { Format } from '../../definition/operands.js';
import type { Decimal, DecimalFormat } from '../../ieee/decimal-format.js';
import type { FloatStatus } from '../../ieee/status.js';
import { Facility } from '../../models.js';
import { readFloat, writeFloat } from '../float-registers.js';

export function decimalRow<Of extends Format>(
  mnemonic: string,
  opcode: number,
  format: Of,
  helper: Helper<NoInfer<Of>>,
  facility: number = Facility.decimalFloatingPoint,
): Instruction {
  return helperInstruction(mnemonic, opcode, format, helper, { facility });
}

/** As in the mnemonics. */
export const letterOf = ({ width }: DecimalFormat): string => (width === 32 ? 'E' : width === 64 ? 'D' : 'X');

/** The opcode of an extended instruction is 8 more than that of the long one. */
export const opcodeFor = ({ width }: DecimalFormat, longOpcode: number): number => longOpcode + (width === 128 ? 8 : 0);

export function readDecimal({ registers }: HelperContext, format: DecimalFormat, register: number): Decimal {
  return format.decode(readFloat(registers, format.width, register));
}

export function writeDecimal(
  { registers }: HelperContext,
  format: DecimalFormat,
  register: number,
  value: Decimal,
): void {
  writeFloat(registers, format.width, register, format.encode(value));
}

/** Ends an instruction with a decimal result, as far as its exceptions allow. */
export function deliver(
  cpu: HelperContext,
  status: FloatStatus,
  format: DecimalFormat,
  register: number,
  result: Decimal,
  conditionCode?: number,
): void {
  status.trapIfSuppressing(cpu);
  writeDecimal(cpu, format, register, result);
  if (conditionCode !== undefined) cpu.registers.cc = conditionCode;
  status.complete(cpu);
}
