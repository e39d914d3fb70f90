import type { Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { convert, fromInteger, toInteger } from '../../ieee/decimal-conversion.js';
import { conditionCodeOf, type DecimalFormat } from '../../ieee/decimal-format.js';
import { Exception } from '../../ieee/fpc.js';
import { INT32, INT64, type IntegerFormat, integerIn, UINT32, UINT64 } from '../../ieee/integers.js';
import { decimalStatus } from '../../ieee/status.js';
import { floatOperand, roundingFormat, writeInteger } from '../float-registers.js';
import { decimalRow, deliver, letterOf, opcodeFor, readDecimal } from './float-rows.js';

const { fpr, gpr, mask } = operand;

/** The bit of M4 that lets a signaling NaN, and the payload of an infinity, pass. */
const SUPPRESS_INVALID = 8;

/** Between `format` and the next shorter one, and between `format` and integers. */
export function floatConversionInstructions(format: DecimalFormat, shorter: DecimalFormat): Instruction[] {
  const letter = letterOf(format);
  const [r1, r2] = [24, 28].map((start) => floatOperand(format.width, start));

  const withInteger = (letters: string, fixed: IntegerFormat, fromOpcode: number, toOpcode: number): Instruction[] => [
    decimalRow(
      `C${letter}${letters}TR`,
      opcodeFor(format, fromOpcode),
      roundingFormat(r1, gpr(28)),
      (cpu, { r1, m3, r2, m4 }) => {
        const status = decimalStatus(cpu, m3, m4);
        deliver(cpu, status, format, r1, fromInteger(format, integerIn(fixed, cpu.registers.gpr(r2)), status));
      },
    ),
    decimalRow(
      `C${letters}${letter}TR`,
      opcodeFor(format, toOpcode),
      roundingFormat(gpr(24), r2),
      (cpu, { r1, m3, r2, m4 }) => {
        const status = decimalStatus(cpu, m3, m4);
        const value = readDecimal(cpu, format, r2);
        const integer = toInteger(fixed, value, status);
        status.trapIfSuppressing(cpu);
        writeInteger(cpu.registers, fixed, r1, integer);
        cpu.registers.cc = status.exceptions & Exception.invalid ? 3 : conditionCodeOf(value);
        status.complete(cpu);
      },
    ),
  ];

  return [
    decimalRow(
      `L${letter}${letterOf(shorter)}TR`,
      opcodeFor(format, 0xb3d4),
      { r1, r2: fpr(28), m4: mask(20) },
      (cpu, { r1, r2, m4 }) => {
        const status = decimalStatus(cpu);
        const result = convert(shorter, format, readDecimal(cpu, shorter, r2), status, (m4 & SUPPRESS_INVALID) !== 0);
        deliver(cpu, status, format, r1, result);
      },
    ),
    decimalRow(
      `L${letterOf(shorter)}${letter}TR`,
      opcodeFor(format, 0xb3d5),
      roundingFormat(r1, r2),
      (cpu, { r1, m3, r2, m4 }) => {
        const status = decimalStatus(cpu, m3, m4);
        const result = convert(format, shorter, readDecimal(cpu, format, r2), status, (m4 & SUPPRESS_INVALID) !== 0);
        deliver(cpu, status, status.isScaled ? format : shorter, r1, result);
      },
    ),

    ...withInteger('F', INT32, 0xb951, 0xb941),
    ...withInteger('G', INT64, 0xb3f1, 0xb3e1),
    ...withInteger('LF', UINT32, 0xb953, 0xb943),
    ...withInteger('LG', UINT64, 0xb952, 0xb942),
  ];
}
