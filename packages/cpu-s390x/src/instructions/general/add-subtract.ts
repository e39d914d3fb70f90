import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { I32 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { RIa, RILa, RR, RRE, RRFa, RSa, RXa, RXYa } from '../formats.js';
import { RILaUnsigned, SIY } from './formats.js';
import {
  at1,
  at2,
  binary,
  i2,
  inFacility,
  type Operation,
  r1,
  r2,
  r3,
  signExtended,
  unary,
  zeroExtended,
} from './operands.js';

const RIEd = { r1: RSa.r1, r3: RSa.r3, i2: RIa.i2 };
const SIYSigned = { ...SIY, i2: operand.signed(8, 8) };

/** The branch mask of condition codes 2 and 3: a carry, or no borrow. */
const CARRY = 3;

export const signedSum: Operation = (left, right) => ({
  result: left.add(right),
  condition: condition.signedSum(left, right),
});
export const logicalSum: Operation = (left, right) => ({
  result: left.add(right),
  condition: condition.logicalSum(left, right),
});

const sumWithCarry: Operation = (left, right, build) => {
  const widen = (bit: I32): typeof left => (left.type === 'i64' ? bit.zeroExtend() : bit) as typeof left;
  const partial = left.add(right);
  const result = partial.add(widen(build.conditionIsIn(build.i32(CARRY))));
  return { result, condition: condition.withCarry(result, widen(partial.ltU(left).or(result.ltU(partial)))) };
};

const add = binary(signedSum);
const addLogical = binary(logicalSum);
const addKeepingCondition = binary((left, right) => ({ result: left.add(right) }));
const addWithCarry = binary(sumWithCarry);
const subtract = binary((left, right) => ({
  result: left.sub(right),
  condition: condition.signedDifference(left, right),
}));
const subtractLogical = binary((left, right) => ({
  result: left.sub(right),
  condition: condition.logicalDifference(left, right),
}));
const subtractWithBorrow = binary((left, right, build) => sumWithCarry(left, right.not(), build));

const loadComplement = unary((value, build) => {
  const zero = build.constant(value.type, 0);
  return { result: zero.sub(value), condition: condition.signedDifference(zero, value) };
});

const loadPositive = unary((value, build) => {
  const [zero, isNegative] = [build.constant(value.type, 0), value.lt(0)];
  return {
    result: isNegative.select(zero.sub(value), value),
    condition: condition.signedDifference(isNegative.select(zero, value), isNegative.select(value, zero)),
  };
});

const loadNegative = unary((value, build) => {
  const result = value.lt(0).select(value, build.constant(value.type, 0).sub(value));
  return { result, condition: condition.signed(result, 0) };
});

function additions(): Instruction[] {
  return [
    instruction('AR', 0x1a, RR, add(r1.low, r2.low)),
    instruction('AGR', 0xb908, RRE, add(r1.whole, r2.whole)),
    instruction('AGFR', 0xb918, RRE, add(r1.whole, signExtended(r2.low))),
    instruction('A', 0x5a, RXa, add(r1.low, at2('i32'))),
    instruction('AY', 0xe35a, RXYa, add(r1.low, at2('i32'))),
    instruction('AG', 0xe308, RXYa, add(r1.whole, at2('i64'))),
    instruction('AGF', 0xe318, RXYa, add(r1.whole, signExtended(at2('i32')))),
    instruction('AH', 0x4a, RXa, add(r1.low, at2('s16'))),
    instruction('AHY', 0xe37a, RXYa, add(r1.low, at2('s16'))),
    instruction('AGH', 0xe338, RXYa, add(r1.whole, signExtended(at2('s16'))), { facility: Facility.miscellaneous2 }),
    instruction('AHI', 0xa7a, RIa, add(r1.low, i2)),
    instruction('AGHI', 0xa7b, RIa, add(r1.whole, signExtended(i2))),
    instruction('ALR', 0x1e, RR, addLogical(r1.low, r2.low)),
    instruction('ALGR', 0xb90a, RRE, addLogical(r1.whole, r2.whole)),
    instruction('ALGFR', 0xb91a, RRE, addLogical(r1.whole, zeroExtended(r2.low))),
    instruction('AL', 0x5e, RXa, addLogical(r1.low, at2('i32'))),
    instruction('ALY', 0xe35e, RXYa, addLogical(r1.low, at2('i32'))),
    instruction('ALG', 0xe30a, RXYa, addLogical(r1.whole, at2('i64'))),
    instruction('ALGF', 0xe31a, RXYa, addLogical(r1.whole, zeroExtended(at2('i32')))),
    instruction('ALCR', 0xb998, RRE, addWithCarry(r1.low, r2.low)),
    instruction('ALCGR', 0xb988, RRE, addWithCarry(r1.whole, r2.whole)),
    instruction('ALC', 0xe398, RXYa, addWithCarry(r1.low, at2('i32'))),
    instruction('ALCG', 0xe388, RXYa, addWithCarry(r1.whole, at2('i64'))),
    ...inFacility(Facility.extendedImmediate, [
      instruction('AFI', 0xc29, RILa, add(r1.low, i2)),
      instruction('AGFI', 0xc28, RILa, add(r1.whole, signExtended(i2))),
      instruction('ALFI', 0xc2b, RILaUnsigned, addLogical(r1.low, i2)),
      instruction('ALGFI', 0xc2a, RILaUnsigned, addLogical(r1.whole, zeroExtended(i2))),
    ]),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('ASI', 0xeb6a, SIYSigned, add(at1('i32'), i2)),
      instruction('AGSI', 0xeb7a, SIYSigned, add(at1('i64'), signExtended(i2))),
      instruction('ALSI', 0xeb6e, SIYSigned, addLogical(at1('i32'), i2)),
      instruction('ALGSI', 0xeb7e, SIYSigned, addLogical(at1('i64'), signExtended(i2))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('ARK', 0xb9f8, RRFa, add(r1.low, r2.low, r3.low)),
      instruction('AGRK', 0xb9e8, RRFa, add(r1.whole, r2.whole, r3.whole)),
      instruction('AHIK', 0xecd8, RIEd, add(r1.low, r3.low, i2)),
      instruction('AGHIK', 0xecd9, RIEd, add(r1.whole, r3.whole, signExtended(i2))),
      instruction('AHHHR', 0xb9c8, RRFa, add(r1.high, r2.high, r3.high)),
      instruction('AHHLR', 0xb9d8, RRFa, add(r1.high, r2.high, r3.low)),
      instruction('AIH', 0xcc8, RILa, add(r1.high, i2)),
      instruction('ALRK', 0xb9fa, RRFa, addLogical(r1.low, r2.low, r3.low)),
      instruction('ALGRK', 0xb9ea, RRFa, addLogical(r1.whole, r2.whole, r3.whole)),
      instruction('ALHSIK', 0xecda, RIEd, addLogical(r1.low, r3.low, i2)),
      instruction('ALGHSIK', 0xecdb, RIEd, addLogical(r1.whole, r3.whole, signExtended(i2))),
      instruction('ALHHHR', 0xb9ca, RRFa, addLogical(r1.high, r2.high, r3.high)),
      instruction('ALHHLR', 0xb9da, RRFa, addLogical(r1.high, r2.high, r3.low)),
      instruction('ALSIH', 0xcca, RILa, addLogical(r1.high, i2)),
      instruction('ALSIHN', 0xccb, RILa, addKeepingCondition(r1.high, i2)),
    ]),
  ];
}

function subtractions(): Instruction[] {
  return [
    instruction('SR', 0x1b, RR, subtract(r1.low, r2.low)),
    instruction('SGR', 0xb909, RRE, subtract(r1.whole, r2.whole)),
    instruction('SGFR', 0xb919, RRE, subtract(r1.whole, signExtended(r2.low))),
    instruction('S', 0x5b, RXa, subtract(r1.low, at2('i32'))),
    instruction('SY', 0xe35b, RXYa, subtract(r1.low, at2('i32'))),
    instruction('SG', 0xe309, RXYa, subtract(r1.whole, at2('i64'))),
    instruction('SGF', 0xe319, RXYa, subtract(r1.whole, signExtended(at2('i32')))),
    instruction('SH', 0x4b, RXa, subtract(r1.low, at2('s16'))),
    instruction('SHY', 0xe37b, RXYa, subtract(r1.low, at2('s16'))),
    instruction('SGH', 0xe339, RXYa, subtract(r1.whole, signExtended(at2('s16'))), {
      facility: Facility.miscellaneous2,
    }),
    instruction('SLR', 0x1f, RR, subtractLogical(r1.low, r2.low)),
    instruction('SLGR', 0xb90b, RRE, subtractLogical(r1.whole, r2.whole)),
    instruction('SLGFR', 0xb91b, RRE, subtractLogical(r1.whole, zeroExtended(r2.low))),
    instruction('SL', 0x5f, RXa, subtractLogical(r1.low, at2('i32'))),
    instruction('SLY', 0xe35f, RXYa, subtractLogical(r1.low, at2('i32'))),
    instruction('SLG', 0xe30b, RXYa, subtractLogical(r1.whole, at2('i64'))),
    instruction('SLGF', 0xe31b, RXYa, subtractLogical(r1.whole, zeroExtended(at2('i32')))),
    instruction('SLBR', 0xb999, RRE, subtractWithBorrow(r1.low, r2.low)),
    instruction('SLBGR', 0xb989, RRE, subtractWithBorrow(r1.whole, r2.whole)),
    instruction('SLB', 0xe399, RXYa, subtractWithBorrow(r1.low, at2('i32'))),
    instruction('SLBG', 0xe389, RXYa, subtractWithBorrow(r1.whole, at2('i64'))),
    ...inFacility(Facility.extendedImmediate, [
      instruction('SLFI', 0xc25, RILaUnsigned, subtractLogical(r1.low, i2)),
      instruction('SLGFI', 0xc24, RILaUnsigned, subtractLogical(r1.whole, zeroExtended(i2))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('SRK', 0xb9f9, RRFa, subtract(r1.low, r2.low, r3.low)),
      instruction('SGRK', 0xb9e9, RRFa, subtract(r1.whole, r2.whole, r3.whole)),
      instruction('SHHHR', 0xb9c9, RRFa, subtract(r1.high, r2.high, r3.high)),
      instruction('SHHLR', 0xb9d9, RRFa, subtract(r1.high, r2.high, r3.low)),
      instruction('SLRK', 0xb9fb, RRFa, subtractLogical(r1.low, r2.low, r3.low)),
      instruction('SLGRK', 0xb9eb, RRFa, subtractLogical(r1.whole, r2.whole, r3.whole)),
      instruction('SLHHHR', 0xb9cb, RRFa, subtractLogical(r1.high, r2.high, r3.high)),
      instruction('SLHHLR', 0xb9db, RRFa, subtractLogical(r1.high, r2.high, r3.low)),
    ]),
  ];
}

function signChanges(): Instruction[] {
  return [
    instruction('LCR', 0x13, RR, loadComplement(r1.low, r2.low)),
    instruction('LCGR', 0xb903, RRE, loadComplement(r1.whole, r2.whole)),
    instruction('LCGFR', 0xb913, RRE, loadComplement(r1.whole, signExtended(r2.low))),
    instruction('LPR', 0x10, RR, loadPositive(r1.low, r2.low)),
    instruction('LPGR', 0xb900, RRE, loadPositive(r1.whole, r2.whole)),
    instruction('LPGFR', 0xb910, RRE, loadPositive(r1.whole, signExtended(r2.low))),
    instruction('LNR', 0x11, RR, loadNegative(r1.low, r2.low)),
    instruction('LNGR', 0xb901, RRE, loadNegative(r1.whole, r2.whole)),
    instruction('LNGFR', 0xb911, RRE, loadNegative(r1.whole, signExtended(r2.low))),
  ];
}

export function addAndSubtractInstructions(): Instruction[] {
  return [...additions(), ...subtractions(), ...signChanges()];
}
