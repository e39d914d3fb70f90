import { type Condition, condition } from '../../definition/conditions.js';
import { type Instruction, instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { RIa, RILa, RILb, RR, RRE, RXa, RXYa } from '../formats.js';
import { RIaUnsigned, RILaUnsigned, SI, SIL, SIY } from './formats.js';
import {
  type Action,
  at1,
  at2,
  i2,
  inFacility,
  mapped,
  r1,
  r2,
  type Source,
  signExtended,
  zeroExtended,
} from './operands.js';

const SILUnsigned = { ...SIL, i2: operand.unsigned(32, 16) };

type Comparison<Types extends Integer> = <Type extends Types, A, B>(
  left: Source<A, Type>,
  right: Source<B, NoInfer<Type>>,
) => Action<A & B>;

function comparison<Types extends Integer>(
  of: <Type extends Types>(left: Value<Type>, right: Value<Type>) => Condition,
): Comparison<Types> {
  return (left, right) => (build, operands) =>
    build.setCondition(of(left.read(build, operands), right.read(build, operands)));
}

const compare = comparison<Integer>(condition.signed);
const compareLogical = comparison<Integer>(condition.unsigned);
const testByte = comparison<'i32'>(condition.underMask);
const testWord = comparison<'i32'>(condition.underMaskLeftmost);

const leftHalfwordMask = mapped(i2, (mask) => mask.shl(16));

function signedComparisons(): Instruction[] {
  return [
    instruction('CR', 0x19, RR, compare(r1.low, r2.low)),
    instruction('CGR', 0xb920, RRE, compare(r1.whole, r2.whole)),
    instruction('CGFR', 0xb930, RRE, compare(r1.whole, signExtended(r2.low))),
    instruction('C', 0x59, RXa, compare(r1.low, at2('i32'))),
    instruction('CY', 0xe359, RXYa, compare(r1.low, at2('i32'))),
    instruction('CG', 0xe320, RXYa, compare(r1.whole, at2('i64'))),
    instruction('CGF', 0xe330, RXYa, compare(r1.whole, signExtended(at2('i32')))),
    instruction('CH', 0x49, RXa, compare(r1.low, at2('s16'))),
    instruction('CHY', 0xe379, RXYa, compare(r1.low, at2('s16'))),
    instruction('CHI', 0xa7e, RIa, compare(r1.low, i2)),
    instruction('CGHI', 0xa7f, RIa, compare(r1.whole, signExtended(i2))),
    ...inFacility(Facility.extendedImmediate, [
      instruction('CFI', 0xc2d, RILa, compare(r1.low, i2)),
      instruction('CGFI', 0xc2c, RILa, compare(r1.whole, signExtended(i2))),
    ]),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('CGH', 0xe334, RXYa, compare(r1.whole, signExtended(at2('s16')))),
      instruction('CRL', 0xc6d, RILb, compare(r1.low, at2('i32', 'aligned'))),
      instruction('CGRL', 0xc68, RILb, compare(r1.whole, at2('i64', 'aligned'))),
      instruction('CGFRL', 0xc6c, RILb, compare(r1.whole, signExtended(at2('i32', 'aligned')))),
      instruction('CHRL', 0xc65, RILb, compare(r1.low, at2('s16'))),
      instruction('CGHRL', 0xc64, RILb, compare(r1.whole, signExtended(at2('s16')))),
      instruction('CHHSI', 0xe554, SIL, compare(at1('s16'), i2)),
      instruction('CHSI', 0xe55c, SIL, compare(at1('i32'), i2)),
      instruction('CGHSI', 0xe558, SIL, compare(at1('i64'), signExtended(i2))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('CHHR', 0xb9cd, RRE, compare(r1.high, r2.high)),
      instruction('CHLR', 0xb9dd, RRE, compare(r1.high, r2.low)),
      instruction('CHF', 0xe3cd, RXYa, compare(r1.high, at2('i32'))),
      instruction('CIH', 0xccd, RILa, compare(r1.high, i2)),
    ]),
  ];
}

function logicalComparisons(): Instruction[] {
  return [
    instruction('CLR', 0x15, RR, compareLogical(r1.low, r2.low)),
    instruction('CLGR', 0xb921, RRE, compareLogical(r1.whole, r2.whole)),
    instruction('CLGFR', 0xb931, RRE, compareLogical(r1.whole, zeroExtended(r2.low))),
    instruction('CL', 0x55, RXa, compareLogical(r1.low, at2('i32'))),
    instruction('CLY', 0xe355, RXYa, compareLogical(r1.low, at2('i32'))),
    instruction('CLG', 0xe321, RXYa, compareLogical(r1.whole, at2('i64'))),
    instruction('CLGF', 0xe331, RXYa, compareLogical(r1.whole, zeroExtended(at2('i32')))),
    instruction('CLI', 0x95, SI, compareLogical(at1('u8'), i2)),
    instruction('CLIY', 0xeb55, SIY, compareLogical(at1('u8'), i2)),
    ...inFacility(Facility.extendedImmediate, [
      instruction('CLFI', 0xc2f, RILaUnsigned, compareLogical(r1.low, i2)),
      instruction('CLGFI', 0xc2e, RILaUnsigned, compareLogical(r1.whole, zeroExtended(i2))),
    ]),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('CLRL', 0xc6f, RILb, compareLogical(r1.low, at2('i32', 'aligned'))),
      instruction('CLGRL', 0xc6a, RILb, compareLogical(r1.whole, at2('i64', 'aligned'))),
      instruction('CLGFRL', 0xc6e, RILb, compareLogical(r1.whole, zeroExtended(at2('i32', 'aligned')))),
      instruction('CLHRL', 0xc67, RILb, compareLogical(r1.low, at2('u16'))),
      instruction('CLGHRL', 0xc66, RILb, compareLogical(r1.whole, zeroExtended(at2('u16')))),
      instruction('CLHHSI', 0xe555, SILUnsigned, compareLogical(at1('u16'), i2)),
      instruction('CLFHSI', 0xe55d, SILUnsigned, compareLogical(at1('i32'), i2)),
      instruction('CLGHSI', 0xe559, SILUnsigned, compareLogical(at1('i64'), zeroExtended(i2))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('CLHHR', 0xb9cf, RRE, compareLogical(r1.high, r2.high)),
      instruction('CLHLR', 0xb9df, RRE, compareLogical(r1.high, r2.low)),
      instruction('CLHF', 0xe3cf, RXYa, compareLogical(r1.high, at2('i32'))),
      instruction('CLIH', 0xccf, RILaUnsigned, compareLogical(r1.high, i2)),
    ]),
  ];
}

export function compareInstructions(): Instruction[] {
  return [
    ...signedComparisons(),
    ...logicalComparisons(),
    instruction('TM', 0x91, SI, testByte(at1('u8'), i2)),
    instruction('TMY', 0xeb51, SIY, testByte(at1('u8'), i2)),
    instruction('TMHH', 0xa72, RIaUnsigned, testWord(r1.high, leftHalfwordMask)),
    instruction('TMHL', 0xa73, RIaUnsigned, testWord(r1.high, i2)),
    instruction('TMLH', 0xa70, RIaUnsigned, testWord(r1.low, leftHalfwordMask)),
    instruction('TMLL', 0xa71, RIaUnsigned, testWord(r1.low, i2)),
  ];
}
