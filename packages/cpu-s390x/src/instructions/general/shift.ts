import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { Place } from '../../ir/code.js';
import type { I32, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { type Action, finish, inFacility, type Outcome, r1, r3, type Source, type Target } from './operands.js';

const { addressBits, gpr, gprPair, unsigned } = operand;

const RSaShift = { r1: gpr(8), count: addressBits(16) };
const RSaShiftPair = { ...RSaShift, r1: gprPair(8) };
const RSYaShift = { r1: gpr(8), r3: gpr(12), count: addressBits(16, { long: true }) };
const RIEf = { r1: gpr(8), r2: gpr(12), i3: unsigned(16, 8), i4: unsigned(24, 8), i5: unsigned(32, 8) };

type Shift = <Type extends Integer, A, B>(
  target: Target<A, Type>,
  source: Source<B, NoInfer<Type>>,
) => Action<A & B & { readonly count: I32 }>;

/** `count` is from 0 to 63 whatever the width. */
function shift(operation: <Type extends Integer>(value: Value<Type>, count: I32) => Outcome<Type>): Shift {
  return (target, source) => (build, operands) =>
    finish(build, target.locate(build, operands), operation(source.read(build, operands), operands.count.and(63)));
}

const logical = (direction: 'shl' | 'shrU'): Shift =>
  shift((value, count) => {
    const shifted = value[direction](count);
    return { result: value.type === 'i64' ? shifted : count.ltU(32).select(shifted, 0) };
  });

const left = logical('shl');
const right = logical('shrU');
const rotate = shift((value, count) => ({ result: value.rotl(count) }));

const rightArithmetic = shift((value, count) => {
  const result = value.shrS(value.type === 'i64' ? count : count.ltU(32).select(count, 31));
  return { result, condition: condition.signed(result, 0) };
});

const SIGN = -(2n ** 63n);

/** The sign stays, and shifting out a bit unlike it is an overflow. A word is shifted as the left of a doubleword. */
const leftArithmetic = shift((value, count) => {
  const wide = value.zeroExtend().shl(value.type === 'i32' ? 32 : 0);
  const shifted = wide.shl(count);
  const result = wide.and(SIGN).or(shifted.and(~SIGN));
  const code = shifted
    .shrS(count)
    .ne(wide)
    .select(3, result.gt(0).shl(1).or(result.lt(0)));
  return {
    result: (value.type === 'i32' ? result.high() : result) as typeof value,
    condition: condition.codeWithOverflow(code),
  };
});

/** In I3 it asks for the condition code alone; in I4, for zeros in the bits that are not selected. */
const FLAG = 0x80;

/** Ones from bit `start` to bit `end`, counted from the left modulo the width, and wrapping around. */
function selectedBits<Type extends Integer>(build: Builder, type: Type, start: I32, end: I32): Value<Type> {
  const last = type === 'i32' ? 31 : 63;
  const [ones, from, to] = [build.constant(type, -1), start.and(last), end.and(last)];
  const [fromStart, toEnd] = [ones.shrU(from), ones.shl(to.xor(last))];
  return from.leU(to).select(fromStart.and(toEnd), fromStart.or(toEnd));
}

const rotateThenInsert =
  (part: 'low' | 'high' | 'whole', code?: 'sets-condition'): Semantics<typeof RIEf> =>
  (build, { r1, r2, i3, i4, i5 }) => {
    const place: Place<Integer> = r1[part];
    const rotated = r2.whole.get().rotl(i5.and(63));
    const source: Value<Integer> = part === 'whole' ? rotated : rotated[part]();
    const bits = selectedBits(build, source.type, i3, i4);
    const result = source.and(bits).or(i4.and(FLAG).select(0, place.get().and(bits.not())));
    finish(build, place, { result, condition: code && condition.signed(result, 0) });
  };

const rotateThen =
  (operation: 'and' | 'or' | 'xor'): Semantics<typeof RIEf> =>
  (build, { r1, r2, i3, i4, i5 }) => {
    const [value, rotated] = [r1.whole.get(), r2.whole.get().rotl(i5.and(63))];
    const bits = selectedBits(build, 'i64', i3, i4);
    const result = value[operation](operation === 'and' ? rotated.or(bits.not()) : rotated.and(bits));
    r1.whole.set(i3.and(FLAG).select(value, result));
    build.setCondition(condition.nonZero(result.and(bits)));
  };

export function shiftInstructions(): Instruction[] {
  return [
    instruction('SLL', 0x89, RSaShift, left(r1.low, r1.low)),
    instruction('SLLG', 0xeb0d, RSYaShift, left(r1.whole, r3.whole)),
    instruction('SLDL', 0x8d, RSaShiftPair, left(r1.lowPair, r1.lowPair)),
    instruction('SRL', 0x88, RSaShift, right(r1.low, r1.low)),
    instruction('SRLG', 0xeb0c, RSYaShift, right(r1.whole, r3.whole)),
    instruction('SRDL', 0x8c, RSaShiftPair, right(r1.lowPair, r1.lowPair)),
    instruction('SLA', 0x8b, RSaShift, leftArithmetic(r1.low, r1.low)),
    instruction('SLAG', 0xeb0b, RSYaShift, leftArithmetic(r1.whole, r3.whole)),
    instruction('SLDA', 0x8f, RSaShiftPair, leftArithmetic(r1.lowPair, r1.lowPair)),
    instruction('SRA', 0x8a, RSaShift, rightArithmetic(r1.low, r1.low)),
    instruction('SRAG', 0xeb0a, RSYaShift, rightArithmetic(r1.whole, r3.whole)),
    instruction('SRDA', 0x8e, RSaShiftPair, rightArithmetic(r1.lowPair, r1.lowPair)),
    instruction('RLL', 0xeb1d, RSYaShift, rotate(r1.low, r3.low)),
    instruction('RLLG', 0xeb1c, RSYaShift, rotate(r1.whole, r3.whole)),
    instruction('RISBGN', 0xec59, RIEf, rotateThenInsert('whole'), { facility: Facility.miscellaneous1 }),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('RISBG', 0xec55, RIEf, rotateThenInsert('whole', 'sets-condition')),
      instruction('RNSBG', 0xec54, RIEf, rotateThen('and')),
      instruction('ROSBG', 0xec56, RIEf, rotateThen('or')),
      instruction('RXSBG', 0xec57, RIEf, rotateThen('xor')),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('SLLK', 0xebdf, RSYaShift, left(r1.low, r3.low)),
      instruction('SRLK', 0xebde, RSYaShift, right(r1.low, r3.low)),
      instruction('SLAK', 0xebdd, RSYaShift, leftArithmetic(r1.low, r3.low)),
      instruction('SRAK', 0xebdc, RSYaShift, rightArithmetic(r1.low, r3.low)),
      instruction('RISBHG', 0xec5d, RIEf, rotateThenInsert('high')),
      instruction('RISBLG', 0xec51, RIEf, rotateThenInsert('low')),
    ]),
  ];
}
