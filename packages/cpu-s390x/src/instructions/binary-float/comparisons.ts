import type { Builder } from '../../definition/builder.js';
import { type Condition, condition } from '../../definition/conditions.js';
import { type Instruction, instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { compare, propagateNaN } from '../../ieee/binary-arithmetic.js';
import { guardComparison, inlineDataClass } from '../../ieee/inline/classes.js';
import { compareExtended, condensed, isExtendedNaN, SIGN, signCode } from '../../ieee/inline/extended.js';
import type { Wide } from '../../ieee/inline/wide.js';
import { binaryStatus } from '../../ieee/status.js';
import type { I64, Integer, Value } from '../../ir/value.js';
import { floatOperand, readFloat } from '../float-registers.js';
import { RRE, RRE_PAIRS } from './formats.js';
import { allForms, REGISTER_FORM, registerForm, STORAGE_FORM } from './forms.js';
import { D, deliver, E, type HostFloat, type Precision, X } from './precisions.js';

type Kind = 'quiet' | 'signaling';
type Comparison<Held> = (build: Builder, left: Held, right: Held, kind: Kind) => Condition;

const compareOnHost: Comparison<HostFloat> = (build, left, right, kind) => {
  guardComparison(build, [left, right], kind);
  return condition.float(left, right);
};

const compareWide: Comparison<Wide> = (build, left, right) => condition.code(compareExtended(build, left, right));

function comparison<Held>(
  kind: Kind,
  opcode: number,
  precision: Precision<Held>,
  inline: Comparison<Held>,
): Instruction[] {
  const { letter, format } = precision;
  return allForms(`${kind === 'quiet' ? 'C' : 'K'}${letter}B`, opcode, precision, precision, {
    inline: (build, r1, second) => build.setCondition(inline(build, precision.get(r1), second, kind)),
    exact(cpu, r1, second) {
      const status = binaryStatus(cpu);
      const code = compare(format, readFloat(cpu.registers, format.width, r1), second, status, kind === 'signaling');
      status.trapIfSuppressing(cpu);
      cpu.registers.cc = code;
      status.complete(cpu);
    },
  });
}

function loadAndTest<Held>(
  opcode: number,
  precision: Precision<Held>,
  guard: (build: Builder, value: Held) => void,
): Instruction {
  const { letter, format } = precision;
  return registerForm(`LT${letter}B`, opcode, precision, precision, {
    inline(build, r1, value) {
      guard(build, value);
      precision.set(r1, value);
      build.setCondition(precision.sign(value));
    },
    exact(cpu, r1, value) {
      const status = binaryStatus(cpu);
      deliver(cpu, status, format, r1, propagateNaN(format, status, value) ?? value, true);
    },
  });
}

function testDataClass<Held>(
  opcode: number,
  precision: Precision<Held>,
  bitsOf: (value: Held) => Value<Integer>,
): Instruction {
  const { letter, format } = precision;
  const operands = { r1: floatOperand(format.width, 8), a2: operand.addressBits(16, { index: 12 }) };
  return instruction(`TC${letter}B`, STORAGE_FORM | opcode, operands, (build, { r1, a2 }) =>
    build.setCondition(condition.nonZero(inlineDataClass(format, bitsOf(precision.get(r1))).and(a2))),
  );
}

/** LOAD POSITIVE, NEGATIVE or COMPLEMENT. None is an arithmetic operation, so a signaling NaN passes. */
function signChanges(
  stem: string,
  opcode: number,
  onHost: (value: HostFloat) => HostFloat,
  onBits: (high: I64) => I64,
): Instruction[] {
  const hostRow = ({ letter, get, set, sign }: Precision<HostFloat>, offset: number): Instruction =>
    instruction(`${stem}${letter}BR`, REGISTER_FORM | offset | opcode, RRE, (build, { r1, r2 }) => {
      const result = onHost(get(r2));
      set(r1, result);
      build.setCondition(sign(result));
    });
  const extendedRow = instruction(`${stem}XBR`, REGISTER_FORM | 0x40 | opcode, RRE_PAIRS, (build, { r1, r2 }) => {
    const { high, low } = X.get(r2);
    const result = { high: onBits(high), low };
    X.set(r1, result);
    build.setCondition(condition.code(isExtendedNaN(result).select(3, signCode(result))));
  });
  return [hostRow(E, 0x00), hostRow(D, 0x10), extendedRow];
}

export function comparisonInstructions(): Instruction[] {
  const guardHost = (build: Builder, value: HostFloat): void => guardComparison(build, [value], 'quiet');
  const hostBits = (value: HostFloat): Value<Integer> => value.reinterpret();
  return [
    ...comparison('quiet', 0x09, E, compareOnHost),
    ...comparison('quiet', 0x19, D, compareOnHost),
    ...comparison('quiet', 0x49, X, compareWide),
    ...comparison('signaling', 0x08, E, compareOnHost),
    ...comparison('signaling', 0x18, D, compareOnHost),
    ...comparison('signaling', 0x48, X, compareWide),

    loadAndTest(0x02, E, guardHost),
    loadAndTest(0x12, D, guardHost),
    loadAndTest(0x42, X, (build, value) => build.slowPathIf(isExtendedNaN(value))),

    testDataClass(0x10, E, hostBits),
    testDataClass(0x11, D, hostBits),
    testDataClass(0x12, X, condensed),

    ...signChanges(
      'LP',
      0,
      (value) => value.float('abs'),
      (high) => high.and(~SIGN),
    ),
    ...signChanges(
      'LN',
      1,
      (value) => value.float('abs').float('neg'),
      (high) => high.or(SIGN),
    ),
    ...signChanges(
      'LC',
      3,
      (value) => value.float('neg'),
      (high) => high.xor(SIGN),
    ),
  ];
}
