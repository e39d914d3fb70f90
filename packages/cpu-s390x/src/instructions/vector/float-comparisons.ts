import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Helper, type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { compare, propagateNaN } from '../../ieee/binary-arithmetic.js';
import { type BinaryFormat, EXTENDED } from '../../ieee/binary-format.js';
import { Exception } from '../../ieee/fpc.js';
import { guardComparison, inlineDataClass } from '../../ieee/inline/classes.js';
import { compareExtended, condensed } from '../../ieee/inline/extended.js';
import type { FloatStatus } from '../../ieee/status.js';
import { simd } from '../../ir/simd.js';
import type { Float, I32, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { computeElements, elementOf, formatOf, mapElements } from './float-exact.js';
import { byForm, FORMAT_AND_FLAGS, floatRow, type HostForm, leaveToHelper, SINGLE_ELEMENT } from './float-forms.js';
import { BINARY, UNARY } from './formats.js';
import { DOUBLEWORD, splat, WORD } from './lanes.js';
import { toQuadword } from './quadword.js';
import { rejectIf, SET_CONDITION, setConditionByCount } from './rows.js';

const { mask, unsigned } = operand;

const COMPARE = { ...BINARY, ...FORMAT_AND_FLAGS, options: mask(24) };
const COMPARE_SCALAR = { ...UNARY, ...FORMAT_AND_FLAGS };
const TEST_CLASS = { ...UNARY, classes: unsigned(16, 12), ...FORMAT_AND_FLAGS };

/** The flag that makes a quiet NaN invalid too. */
const SIGNAL_ON_QUIET = 4;
const [EQUAL, LOW, HIGH] = [0, 1, 2];
const RELATIONS = { eq: [EQUAL], gt: [HIGH], ge: [EQUAL, HIGH] };

const shapeOf = ({ size }: HostForm): 'f32x4' | 'f64x2' => (size === WORD ? 'f32x4' : 'f64x2');

function rejectNaNs({ lanes }: HostForm, left: Value, right: Value): void {
  lanes.build.slowPathIf(lanes.any(lanes.or(lanes.ne(left, left), lanes.ne(right, right))));
}

function compareWide(build: Builder, left: VectorRegister, right: VectorRegister): I32 {
  return compareExtended(build, toQuadword(left.vector.get()), toQuadword(right.vector.get()));
}

/** Condition code 0 if `truth` is 1, else 3. */
function setConditionByTruth(build: Builder, truth: I32): void {
  build.setCondition(condition.underMask(truth.isZero(), 1));
}

const fillWith = (register: VectorRegister, truth: I32): void => register.vector.set(splat(WORD, truth.select(-1, 0)));

function comparison(mnemonic: string, opcode: number, relation: keyof typeof RELATIONS): Instruction {
  const semantics: Semantics<typeof COMPARE> = (build, { v1, v2, v3, options, ...controls }) => {
    rejectIf(build, options.and(~SET_CONDITION));
    const single = (form: HostForm, left: Value<Float>, right: Value<Float>): void => {
      const guard = (kind: 'quiet' | 'signaling') => (): void => guardComparison(build, [left, right], kind);
      build.when(controls.flags.and(SIGNAL_ON_QUIET), guard('signaling'), guard('quiet'));
      const truth = left[relation](right);
      form.setIntegers(v1, [form.maskOf(truth)]);
      build.when(options, () => setConditionByTruth(build, truth));
    };
    const all = (form: HostForm, left: V128, right: V128): void => {
      rejectNaNs(form, left, right);
      const truths = simd.binary(`${shapeOf(form)}.${relation}`, left, right);
      v1.vector.set(truths);
      build.when(options, () => setConditionByCount(build, truths, { all: 0, none: 3 }));
    };
    byForm(build, controls, SIGNAL_ON_QUIET, {
      host: (form) => (form.isSingle ? single : all)(form, form.get(v2) as never, form.get(v3) as never),
      extended() {
        const order = compareWide(build, v2, v3);
        const truth = relation === 'ge' ? order.ne(LOW) : order.eq(RELATIONS[relation][0]);
        fillWith(v1, truth);
        build.when(options, () => setConditionByTruth(build, truth));
      },
    });
  };
  const helper: Helper<typeof COMPARE> = (cpu, fields) => {
    const isSignaling = (fields.flags & SIGNAL_ON_QUIET) !== 0;
    const masks = mapElements(cpu, fields, [fields.v2, fields.v3], (format, [left, right], status) =>
      RELATIONS[relation].includes(compare(format, left, right, status, isSignaling)) ? -1n : 0n,
    );
    if (fields.options) cpu.registers.cc = masks.every(Boolean) ? 0 : masks.some(Boolean) ? 1 : 3;
  };
  return floatRow(mnemonic, opcode, COMPARE, semantics, helper, {
    facility: Facility.vectorEnhancements1,
    isUsed: ({ size, flags }) => size.ne(DOUBLEWORD).or(flags.and(SIGNAL_ON_QUIET)),
  });
}

function scalarComparison(mnemonic: string, opcode: number, kind: 'quiet' | 'signaling'): Instruction {
  const semantics: Semantics<typeof COMPARE_SCALAR> = (build, { v1, v2, size, flags }) => {
    rejectIf(build, flags);
    byForm(build, { size, flags: build.i32(SINGLE_ELEMENT) }, 0, {
      host(form) {
        const [[left], [right]] = [form.floats(v1), form.floats(v2)];
        guardComparison(build, [left, right], kind);
        build.setCondition(condition.float(left, right));
      },
      extended: () => build.setCondition(condition.code(compareWide(build, v1, v2))),
    });
  };
  return floatRow(mnemonic, opcode, COMPARE_SCALAR, semantics, (cpu, fields) => {
    const [left, right] = [fields.v1, fields.v2].map((register) => elementOf(cpu, register, fields.size, 0));
    [cpu.registers.cc] = computeElements(cpu, fields, [0], (_, status) =>
      compare(formatOf(fields.size), left, right, status, kind === 'signaling'),
    );
  });
}

const testDataClass: Semantics<typeof TEST_CLASS> = (build, { v1, v2, classes, ...controls }) =>
  byForm(build, controls, 0, {
    host(form) {
      const truths = form.integers(v2).map((bits) => inlineDataClass(form.scalar.format, bits).and(classes).ne(0));
      const count = truths.reduce((sum, truth) => sum.add(truth));
      form.setIntegers(
        v1,
        truths.map((truth) => form.maskOf(truth)),
      );
      if (form.isSingle) setConditionByTruth(build, count);
      else build.setCondition(condition.code(count.select(count.ne(truths.length), 3)));
    },
    extended() {
      const truth = inlineDataClass(EXTENDED, condensed(toQuadword(v2.vector.get()))).and(classes);
      fillWith(v1, truth);
      setConditionByTruth(build, truth);
    },
  });

/** Whose minimum and maximum to follow. They differ for NaNs and zeros. */
const Rule = { ieee: 0, java: 1, cMacro: 2, cpp: 3, fmin: 4 } as const;
/** Added to a rule: go by magnitude. */
const BY_MAGNITUDE = 8;

type Extreme = 'min' | 'max';

function extremeWithNaN(format: BinaryFormat, rule: number, left: bigint, right: bigint, status: FloatStatus): bigint {
  if (rule === Rule.cMacro || rule === Rule.cpp) {
    status.signal(Exception.invalid);
    return rule === Rule.cpp ? left : right;
  }
  const nan = propagateNaN(format, status, left, right) as bigint;
  const isSignaling = format.isSignaling(left) || format.isSignaling(right);
  if (rule === Rule.java || (rule === Rule.ieee && isSignaling)) return nan;
  return format.isNaN(right) ? left : right;
}

function exactExtreme(
  which: Extreme,
  options: number,
  format: BinaryFormat,
  operands: bigint[],
  status: FloatStatus,
): bigint {
  const rule = options & ~BY_MAGNITUDE;
  const magnitudes = options & BY_MAGNITUDE ? operands.map((bits) => format.magnitude(bits)) : operands;
  // IEEE's rule compares magnitudes but keeps the sign. The others drop it.
  const [left, right] = rule === Rule.ieee ? operands : magnitudes;
  if (format.isNaN(left) || format.isNaN(right)) return extremeWithNaN(format, rule, left, right, status);
  const order = compare(format, magnitudes[0], magnitudes[1], status, false);
  if (order !== EQUAL) return order === (which === 'min' ? LOW : HIGH) ? left : right;
  if (rule === Rule.cMacro || rule === Rule.cpp) return rule === Rule.cpp ? left : right;
  return format.isNegative(left) === (which === 'min') ? left : right;
}

function hostExtreme(which: Extreme, form: HostForm, rule: I32, left: Value, right: Value): Value {
  const { build, lt } = form.lanes;
  const wins = (one: Value, other: Value): Value => (which === 'min' ? lt(one, other) : lt(other, one));
  const pick = (first: Value, otherwise: Value): Value =>
    form.isSingle
      ? (wins(first, otherwise) as I32).select(first, otherwise)
      : simd.bitselect(first as V128, otherwise as V128, wins(first, otherwise) as V128);
  const signed = (): Value =>
    form.isSingle ? left.float(which, right) : simd.binary(`${shapeOf(form)}.${which}`, left as V128, right as V128);
  return build.choose(
    rule.eq(Rule.cMacro),
    () => pick(left, right),
    () => build.choose(rule.eq(Rule.cpp), () => pick(right, left), signed),
  );
}

function extreme(mnemonic: string, opcode: number, which: Extreme): Instruction {
  const semantics: Semantics<typeof COMPARE> = (build, { v1, v2, v3, options, ...controls }) => {
    rejectIf(build, options.and(~BY_MAGNITUDE).gtU(Rule.fmin));
    byForm(build, controls, 0, {
      host(form) {
        const [left, right] = [form.get(v2), form.get(v3)];
        build.slowPathIf(options.and(BY_MAGNITUDE));
        rejectNaNs(form, left, right);
        form.set(v1, hostExtreme(which, form, options, left, right));
      },
      extended: leaveToHelper(build),
    });
  };
  return instruction(mnemonic, opcode, COMPARE, semantics, {
    facility: Facility.vectorEnhancements1,
    helper: (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2, fields.v3], (...args) => exactExtreme(which, fields.options, ...args)),
  });
}

export function floatComparisonInstructions(): Instruction[] {
  return [
    comparison('VFCE', 0xe7e8, 'eq'),
    comparison('VFCH', 0xe7eb, 'gt'),
    comparison('VFCHE', 0xe7ea, 'ge'),
    scalarComparison('WFC', 0xe7cb, 'quiet'),
    scalarComparison('WFK', 0xe7ca, 'signaling'),
    floatRow('VFTCI', 0xe74a, TEST_CLASS, testDataClass),
    extreme('VFMIN', 0xe7ee, 'min'),
    extreme('VFMAX', 0xe7ef, 'max'),
  ];
}
