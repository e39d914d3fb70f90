import { type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { BinaryFormat, EXTENDED, LONG, SHORT } from '../../ieee/binary-format.js';
import { binaryToDecimal, decimalToBinary, type RadixResult } from '../../ieee/decimal-conversion.js';
import { DECIMAL32, DECIMAL64, DECIMAL128, DecimalFormat } from '../../ieee/decimal-format.js';
import { withExceptionCode } from '../../ieee/fpc.js';
import {
  binaryStatus,
  decimalStatus,
  type FloatStatus,
  RECOGNIZE_QUANTUM,
  SUPPRESS_INEXACT,
} from '../../ieee/status.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { readFloat, writeFloat } from '../float-registers.js';

/** The flags of the function in general register 0. */
const Flag = {
  test: 0x8000_0000,
  suppressInexact: 0x80,
  /** A trap only sets the exception code and condition code 2. */
  alternateAction: 0x40,
  recognizeQuantum: 0x20,
  preferUnits: 0x10,
} as const;

const CONVERT_RADIX = 1;
const [TARGET_REGISTER, SOURCE_REGISTER] = [0, 4];
const Method = { decimalMode: 0, binaryMode: 1, firstExplicit: 8 } as const;

/** By their codes. Those of the hexadecimal formats, which are left out, are 0 to 2. */
const FORMATS: Readonly<Record<number, BinaryFormat | DecimalFormat>> = {
  5: SHORT,
  6: LONG,
  7: EXTENDED,
  8: DECIMAL32,
  9: DECIMAL64,
  10: DECIMAL128,
};

type Conversion = (bits: bigint, status: FloatStatus) => RadixResult;

function conversionOf(from: unknown, to: unknown, request: number): Conversion | undefined {
  if (from instanceof BinaryFormat && to instanceof DecimalFormat) {
    return (bits, status) => binaryToDecimal(from, to, bits, status, (request & Flag.preferUnits) !== 0);
  }
  if (
    from instanceof DecimalFormat &&
    to instanceof BinaryFormat &&
    !(request & (Flag.recognizeQuantum | Flag.preferUnits))
  ) {
    return (bits, status) => decimalToBinary(to, from.decode(bits), status);
  }
  return undefined;
}

function statusOf(cpu: HelperContext, request: number): FloatStatus | undefined {
  const method = request & 15;
  const controls =
    (request & Flag.suppressInexact ? SUPPRESS_INEXACT : 0) | (request & Flag.recognizeQuantum ? RECOGNIZE_QUANTUM : 0);
  if (method === Method.binaryMode) return decimalStatus(cpu, binaryStatus(cpu).rounding, controls);
  return method === Method.decimalMode || method >= Method.firstExplicit
    ? decimalStatus(cpu, method, controls)
    : undefined;
}

function performOperation(cpu: HelperContext): void {
  const { registers } = cpu;
  const request = registers.gprLow(0);
  const [operation, to, from] = [
    (request >> 24) & 0x7f,
    FORMATS[(request >> 16) & 0xff],
    FORMATS[(request >> 8) & 0xff],
  ];
  const conversion = operation === CONVERT_RADIX ? conversionOf(from, to, request) : undefined;
  const status = statusOf(cpu, request);
  if (request & Flag.test) {
    registers.setGprLow(1, 0);
    registers.cc = conversion && status ? 0 : 3;
  } else if (conversion && status) {
    const result = conversion(readFloat(registers, from.width, SOURCE_REGISTER), status);
    const traps = status.trapCode !== 0;
    if (!(request & Flag.alternateAction)) status.trapIfSuppressing(cpu);
    if (!status.isSuppressed) writeFloat(registers, to.width, TARGET_REGISTER, result.bits);
    registers.setGprLow(1, result.scale);
    registers.cc = traps ? 2 : Number(status.exceptions !== 0);
    if (traps && request & Flag.alternateAction)
      registers.fpc = withExceptionCode(registers.fpc | status.flags, status.trapCode);
    else status.complete(cpu);
  } else {
    cpu.raise(Interruption.specification);
  }
}

export function radixInstructions(): Instruction[] {
  return [
    helperInstruction('PFPO', 0x010a, {}, performOperation, { facility: Facility.performFloatingPointOperation }),
  ];
}
