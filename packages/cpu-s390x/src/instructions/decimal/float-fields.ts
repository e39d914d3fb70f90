import type { Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { type Decimal, type DecimalFormat, digitCount, isNotANumber, tenTo } from '../../ieee/decimal-format.js';
import { floatOperand } from '../float-registers.js';
import { decimalRow, letterOf, opcodeFor, readDecimal, writeDecimal } from './float-rows.js';

// The instructions that look at or change the parts of a number. None raises an IEEE exception.

const { gpr, addressBits } = operand;
const ADDRESS_BITS = addressBits(16, { index: 12 });

/** What stands for the exponent or the significance of an infinity or a NaN. */
const SPECIAL_NUMBERS = { infinity: -1, quietNaN: -2, signalingNaN: -3 } as const;

/** Counts from the left of the mask, which has two bits for each class: plus, then minus. */
function dataClass(format: DecimalFormat, value: Decimal): number {
  if (value.kind !== 'finite') return 2 - SPECIAL_NUMBERS[value.kind];
  return value.coefficient === 0n ? 0 : format.isSubnormal(value) ? 1 : 2;
}

function dataGroup(format: DecimalFormat, { kind, coefficient, exponent }: Decimal): number {
  if (kind !== 'finite') return 5;
  const isExtreme = exponent === format.leastExponent || exponent === format.greatestExponent;
  if (coefficient === 0n) return isExtreme ? 1 : 0;
  return isExtreme ? 2 : digitCount(coefficient) < format.precision ? 3 : 4;
}

export function dataTestInstructions(format: DecimalFormat, opcode: number): Instruction[] {
  const operands = { r1: floatOperand(format.width, 8), a2: ADDRESS_BITS };
  const test = (stem: string, offset: number, classify: typeof dataClass): Instruction =>
    decimalRow(`${stem}${letterOf(format)}T`, opcode + offset, operands, (cpu, { r1, a2 }) => {
      const value = readDecimal(cpu, format, r1);
      cpu.registers.cc = (a2 >> (11 - 2 * classify(format, value) - Number(value.negative))) & 1;
    });
  return [test('TDC', 0, dataClass), test('TDG', 1, dataGroup)];
}

function compareExponents(left: Decimal, right: Decimal): number {
  if (isNotANumber(left) && isNotANumber(right)) return 0;
  if (left.kind !== right.kind) return 3;
  return left.exponent === right.exponent ? 0 : left.exponent < right.exponent ? 1 : 2;
}

function withBiasedExponent(format: DecimalFormat, value: Decimal, biased: number): Decimal {
  const exponent = biased + format.leastExponent;
  if (biased >= 0 && exponent <= format.greatestExponent) return { ...value, kind: 'finite', exponent };
  const nan = biased === SPECIAL_NUMBERS.signalingNaN ? 'signalingNaN' : 'quietNaN';
  return format.truncate({ ...value, kind: biased === SPECIAL_NUMBERS.infinity ? 'infinity' : nan });
}

export function fieldInstructions(format: DecimalFormat): Instruction[] {
  const letter = letterOf(format);
  const [r1, r2, r3] = [24, 28, 16].map((start) => floatOperand(format.width, start));

  const extract = (stem: string, opcode: number, field: (value: Decimal) => number): Instruction =>
    decimalRow(`${stem}${letter}TR`, opcodeFor(format, opcode), { r1: gpr(24), r2 }, (cpu, { r1, r2 }) => {
      const value = readDecimal(cpu, format, r2);
      cpu.registers.setGpr(r1, value.kind === 'finite' ? field(value) : SPECIAL_NUMBERS[value.kind]);
    });

  const shiftOperands = { r1: floatOperand(format.width, 32), r3: floatOperand(format.width, 8), a2: ADDRESS_BITS };
  const shift = (stem: string, opcode: number, move: (coefficient: bigint, power: bigint) => bigint): Instruction =>
    decimalRow(`${stem}${letter}T`, opcodeFor(format, opcode), shiftOperands, (cpu, { r1, r3, a2 }) => {
      const value = readDecimal(cpu, format, r3);
      writeDecimal(
        cpu,
        format,
        r1,
        format.truncate({ ...value, coefficient: move(value.coefficient, tenTo(a2 & 63)) }),
      );
    });

  return [
    extract('EE', 0xb3e5, ({ exponent }) => exponent - format.leastExponent),
    extract('ES', 0xb3e7, ({ coefficient }) => digitCount(coefficient)),
    shift('SL', 0xed40, (coefficient, power) => coefficient * power),
    shift('SR', 0xed41, (coefficient, power) => coefficient / power),
    decimalRow(`CE${letter}TR`, opcodeFor(format, 0xb3f4), { r1, r2 }, (cpu, { r1, r2 }) => {
      cpu.registers.cc = compareExponents(readDecimal(cpu, format, r1), readDecimal(cpu, format, r2));
    }),
    decimalRow(`IE${letter}TR`, opcodeFor(format, 0xb3f6), { r1, r3, r2: gpr(28) }, (cpu, { r1, r3, r2 }) =>
      writeDecimal(
        cpu,
        format,
        r1,
        withBiasedExponent(format, readDecimal(cpu, format, r3), cpu.registers.gprSigned(r2)),
      ),
    ),
  ];
}
