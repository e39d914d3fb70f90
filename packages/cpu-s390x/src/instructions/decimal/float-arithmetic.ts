import type { HelperContext, Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import {
  add,
  compare,
  type DecimalOperation,
  divide,
  multiply,
  passThrough,
  quantize,
  reround,
  roundToIntegral,
  subtract,
} from '../../ieee/decimal-arithmetic.js';
import { conditionCodeOf, type DecimalFormat } from '../../ieee/decimal-format.js';
import { decimalStatus, type FloatStatus, RECOGNIZE_QUANTUM } from '../../ieee/status.js';
import { floatOperand, roundingFormat } from '../float-registers.js';
import { decimalRow, deliver, letterOf, opcodeFor, readDecimal } from './float-rows.js';

/** Where one mask is all an instruction has, the values 1 to 7 also ask for the quantum exception. */
const statusOf = (cpu: HelperContext, mask: number): FloatStatus =>
  decimalStatus(cpu, mask, mask >= 1 && mask <= 7 ? RECOGNIZE_QUANTUM : 0);

export function floatArithmeticInstructions(format: DecimalFormat): Instruction[] {
  const letter = letterOf(format);
  const [r1, r2, r3] = [24, 28, 16].map((start) => floatOperand(format.width, start));
  const m4 = operand.mask(20);

  const dyadic = (stem: string, opcode: number, operation: DecimalOperation): Instruction =>
    decimalRow(
      `${stem}${letter}TR`,
      opcodeFor(format, opcode),
      operation === quantize ? { r1, r3, r2, m4 } : { r1, r2, r3, m4 },
      (cpu, { r1, r2, r3, m4 }) => {
        const status = statusOf(cpu, m4);
        const result = operation(format, readDecimal(cpu, format, r2), readDecimal(cpu, format, r3), status);
        deliver(
          cpu,
          status,
          format,
          r1,
          result,
          operation === add || operation === subtract ? conditionCodeOf(result) : undefined,
        );
      },
    );

  const comparison = (stem: 'C' | 'K', opcode: number): Instruction =>
    decimalRow(`${stem}${letter}TR`, opcodeFor(format, opcode), { r1, r2 }, (cpu, { r1, r2 }) => {
      const status = decimalStatus(cpu);
      const code = compare(readDecimal(cpu, format, r1), readDecimal(cpu, format, r2), status, stem === 'K');
      status.trapIfSuppressing(cpu);
      cpu.registers.cc = code;
      status.complete(cpu);
    });

  return [
    dyadic('M', 0xb3d0, multiply),
    dyadic('D', 0xb3d1, divide),
    dyadic('A', 0xb3d2, add),
    dyadic('S', 0xb3d3, subtract),
    dyadic('QA', 0xb3f5, quantize),
    comparison('K', 0xb3e0),
    comparison('C', 0xb3e4),

    decimalRow(`LT${letter}TR`, opcodeFor(format, 0xb3d6), { r1, r2 }, (cpu, { r1, r2 }) => {
      const status = decimalStatus(cpu);
      const result = passThrough(readDecimal(cpu, format, r2), status);
      deliver(cpu, status, format, r1, result, conditionCodeOf(result));
    }),
    decimalRow(`FI${letter}TR`, opcodeFor(format, 0xb3d7), roundingFormat(r1, r2), (cpu, { r1, m3, r2, m4 }) => {
      const status = decimalStatus(cpu, m3, m4);
      deliver(cpu, status, format, r1, roundToIntegral(readDecimal(cpu, format, r2), status));
    }),
    decimalRow(
      `RR${letter}TR`,
      opcodeFor(format, 0xb3f7),
      { r1, r3, r2: operand.gpr(28), m4 },
      (cpu, { r1, r3, r2, m4 }) => {
        const status = statusOf(cpu, m4);
        const digits = cpu.registers.gprLow(r2) & 63;
        deliver(cpu, status, format, r1, reround(format, readDecimal(cpu, format, r3), digits, status));
      },
    ),
  ];
}
