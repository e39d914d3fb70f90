import type { Builder } from '../../definition/builder.js';
import { type Helper, helperInstruction, type Instruction, instruction } from '../../definition/instruction.js';
import { type Operand, operand } from '../../definition/operands.js';
import type { GeneralRegister, VectorRegister } from '../../definition/register-operands.js';
import { roundToIntegral } from '../../ieee/binary-arithmetic.js';
import { convert, fromInteger, toInteger } from '../../ieee/binary-conversion.js';
import { Exception } from '../../ieee/fpc.js';
import {
  inlineFromIntegers,
  inlineLengthen,
  inlineRoundToIntegral,
  inlineShorten,
  inlineToIntegers,
  type RoundingFields,
} from '../../ieee/inline/conversion.js';
import { extendInteger, extendLong, roundToLong, truncateExtended } from '../../ieee/inline/extended.js';
import { lanesOf } from '../../ieee/inline/lanes.js';
import { INT32, INT64, type IntegerFormat, integerIn, UINT32, UINT64 } from '../../ieee/integers.js';
import { binaryStatus } from '../../ieee/status.js';
import type { Place } from '../../ir/code.js';
import type { F32, F64, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import {
  floatOperand,
  type RoundingFormat,
  readFloat,
  roundingFormat,
  type Width,
  writeInteger,
} from '../float-registers.js';
import { allForms, REGISTER_FORM } from './forms.js';
import { D, deliver, E, type HostFloat, hostType, type Precision, X } from './precisions.js';

type FloatRegister = Operand<VectorRegister, number>;
type FloatToFloat = RoundingFormat<FloatRegister, FloatRegister>;
type Inline<From, To> = (build: Builder, value: From, fields: RoundingFields) => To;

const floatToFloat = (width: Width): FloatToFloat => roundingFormat(floatOperand(width, 24), floatOperand(width, 28));

function loadLengthened<Held>(
  opcode: number,
  to: Precision<Held>,
  from: Precision<HostFloat>,
  inline: (build: Builder, value: HostFloat) => Held,
): Instruction[] {
  return allForms(`L${to.letter}${from.letter}B`, opcode, to, from, {
    inline: (build, r1, value) => to.set(r1, inline(build, value)),
    exact(cpu, r1, value) {
      const status = binaryStatus(cpu);
      deliver(cpu, status, to.format, r1, convert(from.format, to.format, value, status));
    },
  });
}

/** LOAD ROUNDED, or LOAD FP INTEGER if the two formats are the same. */
function rounding<From, To>(
  mnemonic: string,
  opcode: number,
  to: Precision<To>,
  from: Precision<From>,
  inline?: Inline<From, To>,
): Instruction {
  const [source, target] = [from.format, to.format];
  const operands = floatToFloat(source.width);
  const helper: Helper<FloatToFloat> = (cpu, { r1, m3, r2, m4 }) => {
    const status = binaryStatus(cpu, m3, m4);
    const value = readFloat(cpu.registers, source.width, r2);
    const result = source === target ? roundToIntegral(source, value, status) : convert(source, target, value, status);
    deliver(cpu, status, status.isScaled ? source : target, r1, result);
  };
  if (!inline) return helperInstruction(mnemonic, opcode, operands, helper);
  return instruction(
    mnemonic,
    opcode,
    operands,
    (build, { r1, m3, r2, m4 }) => to.set(r1, inline(build, from.get(r2), { mask: m3, controls: m4 })),
    { helper },
  );
}

const placeOf = (register: GeneralRegister, { width }: IntegerFormat): Place<Integer> =>
  width === 32 ? register.low : register.whole;

interface IntegerConversions<Held> {
  readonly precision: Precision<Held>;
  fromInteger(build: Builder, from: IntegerFormat, integer: Value<Integer>, fields: RoundingFields): Held;
  toInteger(build: Builder, to: IntegerFormat, value: Held, fields: RoundingFields): Value<Integer>;
}

function onHost(precision: Precision<HostFloat>): IntegerConversions<HostFloat> {
  const type = hostType(precision);
  return {
    precision,
    fromInteger: (build, from, integer, fields) =>
      inlineFromIntegers(lanesOf(build, type), from, [integer], fields)[0] as HostFloat,
    toInteger: (build, to, value, fields) => inlineToIntegers(lanesOf(build, type), to, [value], fields)[0],
  };
}

/** CONVERT FROM and TO FIXED or LOGICAL. `letters` name the integer format in the mnemonics. */
function integerConversions<Held>(
  letters: string,
  fixed: IntegerFormat,
  fromOpcode: number,
  toOpcode: number,
  inline: IntegerConversions<Held>,
): Instruction[] {
  const { letter, format, get, set, sign } = inline.precision;
  const facility = fixed.sign === 'unsigned' ? Facility.floatingPointExtension : undefined;
  const from = instruction(
    `C${letter}${letters}BR`,
    REGISTER_FORM | fromOpcode,
    roundingFormat(floatOperand(format.width, 24), operand.gpr(28)),
    (build, { r1, m3, r2, m4 }) =>
      set(r1, inline.fromInteger(build, fixed, placeOf(r2, fixed).get(), { mask: m3, controls: m4 })),
    {
      facility,
      helper(cpu, { r1, m3, r2, m4 }) {
        const status = binaryStatus(cpu, m3, m4);
        deliver(cpu, status, format, r1, fromInteger(format, integerIn(fixed, cpu.registers.gpr(r2)), status));
      },
    },
  );
  const to = instruction(
    `C${letters}${letter}BR`,
    REGISTER_FORM | toOpcode,
    roundingFormat(operand.gpr(24), floatOperand(format.width, 28)),
    (build, { r1, m3, r2, m4 }) => {
      const value = get(r2);
      placeOf(r1, fixed).set(inline.toInteger(build, fixed, value, { mask: m3, controls: m4 }));
      build.setCondition(sign(value));
    },
    {
      facility,
      helper(cpu, { r1, m3, r2, m4 }) {
        const status = binaryStatus(cpu, m3, m4);
        const value = readFloat(cpu.registers, format.width, r2);
        const integer = toInteger(format, fixed, value, status);
        status.trapIfSuppressing(cpu);
        writeInteger(cpu.registers, fixed, r1, integer);
        cpu.registers.cc = status.exceptions & Exception.invalid ? 3 : format.conditionCode(value);
        status.complete(cpu);
      },
    },
  );
  return [from, to];
}

/** The opcodes of the three binary formats follow one another. */
function withEveryInteger<Held>(offset: number, inline: IntegerConversions<Held>): Instruction[] {
  return [
    ...integerConversions('F', INT32, 0x94 + offset, 0x98 + offset, inline),
    ...integerConversions('G', INT64, 0xa4 + offset, 0xa8 + offset, inline),
    ...integerConversions('LF', UINT32, 0x90 + offset, 0x9c + offset, inline),
    ...integerConversions('LG', UINT64, 0xa0 + offset, 0xac + offset, inline),
  ];
}

export function conversionInstructions(): Instruction[] {
  const integral: Inline<HostFloat, HostFloat> = (build, value, fields) =>
    inlineRoundToIntegral(lanesOf(build, value.type), value, fields) as HostFloat;
  const shorten: Inline<HostFloat, HostFloat> = (build, value, fields) =>
    inlineShorten(lanesOf(build, 'f32'), [value as F64], fields)[0];
  return [
    ...loadLengthened<HostFloat>(0x04, D, E, (build, value) => inlineLengthen(build, value as F32)),
    ...loadLengthened(0x05, X, D, (build, value) => extendLong(build, value as F64)),
    ...loadLengthened(0x06, X, E, (build, value) => extendLong(build, value.convert('f64'))),

    rounding('LEDBR', 0xb344, E, D, shorten),
    rounding('LDXBR', 0xb345, D, X, roundToLong),
    rounding('LEXBR', 0xb346, E, X),
    rounding('FIEBR', 0xb357, E, E, integral),
    rounding('FIDBR', 0xb35f, D, D, integral),
    rounding('FIXBR', 0xb347, X, X),

    ...withEveryInteger(0, onHost(E)),
    ...withEveryInteger(1, onHost(D)),
    ...withEveryInteger(2, { precision: X, fromInteger: extendInteger, toInteger: truncateExtended }),
  ];
}
