import type { Builder } from '../../definition/builder.js';
import { type HelperContext, helperInstruction, type Instruction, instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import * as exact from '../../ieee/binary-arithmetic.js';
import { lengthen } from '../../ieee/binary-conversion.js';
import { EXTENDED } from '../../ieee/binary-format.js';
import {
  type InlineBinary,
  type InlineFused,
  inlineAdd,
  inlineDivide,
  inlineMultiply,
  inlineMultiplyAdd,
  inlineMultiplySubtract,
  inlineSquareRoot,
  inlineSubtract,
} from '../../ieee/inline/arithmetic.js';
import {
  addExtended,
  divideExtended,
  extendLong,
  multiplyExtended,
  subtractExtended,
} from '../../ieee/inline/extended.js';
import { lanesOf } from '../../ieee/inline/lanes.js';
import { binaryStatus } from '../../ieee/status.js';
import type { F64 } from '../../ir/value.js';
import { Interruption } from '../../program-interruption.js';
import { readFloat, writeFloat } from '../float-registers.js';
import { RXa } from '../formats.js';
import { RRE_PAIRS } from './formats.js';
import { allForms, loadExact, REGISTER_FORM, STORAGE_FORM } from './forms.js';
import { D, deliver, E, type HostFloat, hostType, type Precision, X } from './precisions.js';

const { fpr, mask } = operand;

type Inline<Held> = (build: Builder, left: Held, right: Held) => Held;

const onHost =
  (operation: InlineBinary): Inline<HostFloat> =>
  (build, left, right) =>
    operation(lanesOf(build, left.type), left, right) as HostFloat;

function dyadic<Held>(
  stem: string,
  opcode: number,
  precision: Precision<Held>,
  inline: Inline<Held>,
  operation: exact.BinaryOperation,
): Instruction[] {
  const { format } = precision;
  const setsCondition = operation === exact.add || operation === exact.subtract;
  return allForms(stem, opcode, precision, precision, {
    inline(build, r1, second) {
      const result = inline(build, precision.get(r1), second);
      precision.set(r1, result);
      if (setsCondition) build.setCondition(precision.sign(result));
    },
    exact(cpu, r1, second) {
      const status = binaryStatus(cpu);
      const result = operation(format, readFloat(cpu.registers, format.width, r1), second, status);
      deliver(cpu, status, format, r1, result, setsCondition);
    },
  });
}

/** A product in the next longer format. */
function multiplyLonger<Held>(
  opcode: number,
  target: Precision<Held>,
  source: Precision<HostFloat>,
  widen: (build: Builder, value: HostFloat) => Held,
  multiply: Inline<Held>,
): Instruction[] {
  const [from, to] = [source.format, target.format];
  return allForms(`M${target.letter}${source.letter}B`, opcode, target, source, {
    inline: (build, r1, second) => target.set(r1, multiply(build, widen(build, source.get(r1)), widen(build, second))),
    exact(cpu, r1, second) {
      const status = binaryStatus(cpu);
      const first = readFloat(cpu.registers, from.width, r1);
      deliver(cpu, status, to, r1, exact.multiply(to, lengthen(from, to, first), lengthen(from, to, second), status));
    },
  });
}

function squareRoot(opcode: number, precision: Precision<HostFloat>): Instruction[] {
  return allForms(`SQ${precision.letter}B`, opcode, precision, precision, {
    inline: (build, r1, value) => precision.set(r1, inlineSquareRoot(lanesOf(build, value.type), value) as HostFloat),
    exact: (cpu, r1, value) => deliverRoot(cpu, precision, r1, value),
  });
}

function deliverRoot(cpu: HelperContext, { format }: Precision<unknown>, r1: number, value: bigint): void {
  const status = binaryStatus(cpu);
  deliver(cpu, status, format, r1, exact.squareRoot(format, value, status));
}

/** The third operand times the second, plus or minus the first. */
function fused(
  stem: string,
  opcode: number,
  precision: Precision<HostFloat>,
  inline: InlineFused,
  operation: exact.FusedOperation,
): Instruction[] {
  const { format, get, set } = precision;
  const semantics = (build: Builder, r1: VectorRegister, r3: VectorRegister, second: HostFloat): void =>
    set(r1, inline(lanesOf(build, second.type), get(r3), second, get(r1)) as HostFloat);
  const read = (cpu: HelperContext, register: number): bigint => readFloat(cpu.registers, format.width, register);
  const helper = (cpu: HelperContext, r1: number, r3: number, second: bigint): void => {
    const status = binaryStatus(cpu);
    deliver(cpu, status, format, r1, operation(format, read(cpu, r3), second, read(cpu, r1), status));
  };
  return [
    instruction(
      `${stem}R`,
      REGISTER_FORM | opcode,
      { r1: fpr(16), r3: fpr(24), r2: fpr(28) },
      (build, { r1, r3, r2 }) => semantics(build, r1, r3, get(r2)),
      { helper: (cpu, { r1, r3, r2 }) => helper(cpu, r1, r3, read(cpu, r2)) },
    ),
    instruction(
      stem,
      STORAGE_FORM | opcode,
      { r1: fpr(32), r3: fpr(8), a2: RXa.a2 },
      (build, { r1, r3, a2 }) => semantics(build, r1, r3, build.load(hostType(precision), a2)),
      { helper: (cpu, { r1, r3, a2 }) => helper(cpu, r1, r3, loadExact(cpu, precision, a2)) },
    ),
  ];
}

function divideToInteger(opcode: number, { letter, format }: Precision<unknown>): Instruction {
  const operands = { r1: fpr(24), r3: fpr(16), r2: fpr(28), m4: mask(20) };
  return helperInstruction(`DI${letter}BR`, REGISTER_FORM | opcode, operands, (cpu, { r1, r3, r2, m4 }) => {
    if (r1 === r2 || r1 === r3 || r2 === r3) cpu.raise(Interruption.specification);
    const { registers } = cpu;
    const [dividend, divisor] = [r1, r2].map((register) => readFloat(registers, format.width, register));
    const status = binaryStatus(cpu);
    const division = exact.divideToInteger(format, dividend, divisor, binaryStatus(cpu, m4).rounding, status);
    status.trapIfSuppressing(cpu);
    writeFloat(registers, format.width, r3, division.quotient);
    registers.cc = division.conditionCode;
    deliver(cpu, status, format, r1, division.remainder);
  });
}

export function arithmeticInstructions(): Instruction[] {
  return [
    ...dyadic('AEB', 0x0a, E, onHost(inlineAdd), exact.add),
    ...dyadic('ADB', 0x1a, D, onHost(inlineAdd), exact.add),
    ...dyadic('AXB', 0x4a, X, addExtended, exact.add),
    ...dyadic('SEB', 0x0b, E, onHost(inlineSubtract), exact.subtract),
    ...dyadic('SDB', 0x1b, D, onHost(inlineSubtract), exact.subtract),
    ...dyadic('SXB', 0x4b, X, subtractExtended, exact.subtract),
    ...dyadic('MEEB', 0x17, E, onHost(inlineMultiply), exact.multiply),
    ...dyadic('MDB', 0x1c, D, onHost(inlineMultiply), exact.multiply),
    ...dyadic('MXB', 0x4c, X, multiplyExtended, exact.multiply),
    ...dyadic('DEB', 0x0d, E, onHost(inlineDivide), exact.divide),
    ...dyadic('DDB', 0x1d, D, onHost(inlineDivide), exact.divide),
    ...dyadic('DXB', 0x4d, X, divideExtended, exact.divide),

    ...multiplyLonger<HostFloat>(0x0c, D, E, (_, value) => value.convert('f64'), onHost(inlineMultiply)),
    ...multiplyLonger(0x07, X, D, (build, value) => extendLong(build, value as F64), multiplyExtended),

    ...fused('MAEB', 0x0e, E, inlineMultiplyAdd, exact.multiplyAdd),
    ...fused('MADB', 0x1e, D, inlineMultiplyAdd, exact.multiplyAdd),
    ...fused('MSEB', 0x0f, E, inlineMultiplySubtract, exact.multiplySubtract),
    ...fused('MSDB', 0x1f, D, inlineMultiplySubtract, exact.multiplySubtract),

    ...squareRoot(0x14, E),
    ...squareRoot(0x15, D),
    helperInstruction('SQXBR', 0xb316, RRE_PAIRS, (cpu, { r1, r2 }) =>
      deliverRoot(cpu, X, r1, readFloat(cpu.registers, EXTENDED.width, r2)),
    ),

    divideToInteger(0x53, E),
    divideToInteger(0x5b, D),
  ];
}
