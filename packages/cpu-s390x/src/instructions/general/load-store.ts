import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction } from '../../definition/instruction.js';
import { MachineOpcode } from '../../ir/opcodes.js';
import type { I32, I64, Integer } from '../../ir/value.js';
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
  type Target,
  unary,
  zeroExtended,
} from './operands.js';

const move = unary((result) => ({ result }));
const loadAndTest = unary((result) => ({ result, condition: condition.signed(result, 0) }));

const address: Source<{ readonly a2: I64 }, 'i64'> = { read: (_build, { a2 }) => a2 };

const signedByte = mapped(r2.low, (value) => value.unary('signExtend8'));
const signedHalfword = mapped(r2.low, (value) => value.unary('signExtend16'));

function masked<Needs, Type extends Integer>(source: Source<Needs, Type>, bits: number): Source<Needs, Type> {
  return mapped(source, (value) => value.and(bits));
}

const shiftedImmediate = (count: number): Source<{ readonly i2: I32 }, 'i64'> =>
  mapped(i2, (value) => value.zeroExtend().shl(count));

const ALL_BUT_RIGHTMOST_BYTE = -0x100;
const THIRTY_ONE_BITS = 0x7fff_ffff;

/** Replaces the `bits` of a word with those of the source, moved `shift` to the left. */
function insert<A, B>(target: Target<A, 'i32'>, source: Source<B, 'i32'>, bits: number, shift = 0): Action<A & B> {
  return (build, operands) => {
    const value = source.read(build, operands);
    const place = target.locate(build, operands);
    place.set(
      place
        .get()
        .and(~(bits << shift))
        .or(value.shl(shift)),
    );
  };
}

/** The result is in the low half; the high half is zero. */
const reverseHalfword = (value: I32): I32 => value.and(0xff).shl(8).or(value.shrU(8).and(0xff));

function reverseWord(value: I32): I32 {
  if (value.code.forMachineCode) return value.code.pure('i32', MachineOpcode.reverseBytes, [value]);
  return value.rotl(8).and(0x00ff_00ff).or(value.and(0x00ff_00ff).rotl(24));
}

function reverseDoubleword(value: I64): I64 {
  if (value.code.forMachineCode) return value.code.pure('i64', MachineOpcode.reverseBytes, [value]);
  const swap = (from: I64, bits: bigint, distance: number): I64 =>
    from.and(bits).shl(distance).or(from.shrU(distance).and(bits));
  return swap(swap(value, 0x00ff_00ff_00ff_00ffn, 8), 0x0000_ffff_0000_ffffn, 16).rotl(32);
}

function loads(): Instruction[] {
  return [
    instruction('LR', 0x18, RR, move(r1.low, r2.low)),
    instruction('LGR', 0xb904, RRE, move(r1.whole, r2.whole)),
    instruction('LGFR', 0xb914, RRE, move(r1.whole, signExtended(r2.low))),
    instruction('L', 0x58, RXa, move(r1.low, at2('i32'))),
    instruction('LY', 0xe358, RXYa, move(r1.low, at2('i32'))),
    instruction('LG', 0xe304, RXYa, move(r1.whole, at2('i64'))),
    instruction('LGF', 0xe314, RXYa, move(r1.whole, signExtended(at2('i32')))),
    instruction('LH', 0x48, RXa, move(r1.low, at2('s16'))),
    instruction('LHY', 0xe378, RXYa, move(r1.low, at2('s16'))),
    instruction('LGH', 0xe315, RXYa, move(r1.whole, signExtended(at2('s16')))),
    instruction('LB', 0xe376, RXYa, move(r1.low, at2('s8'))),
    instruction('LGB', 0xe377, RXYa, move(r1.whole, signExtended(at2('s8')))),
    instruction('LHI', 0xa78, RIa, move(r1.low, i2)),
    instruction('LGHI', 0xa79, RIa, move(r1.whole, signExtended(i2))),
    instruction('LA', 0x41, RXa, move(r1.whole, address)),
    instruction('LAY', 0xe371, RXYa, move(r1.whole, address)),
    instruction('LARL', 0xc00, RILb, move(r1.whole, address)),
    instruction('LTR', 0x12, RR, loadAndTest(r1.low, r2.low)),
    instruction('LTGR', 0xb902, RRE, loadAndTest(r1.whole, r2.whole)),
    instruction('LTGFR', 0xb912, RRE, loadAndTest(r1.whole, signExtended(r2.low))),
    ...inFacility(Facility.extendedImmediate, [
      instruction('LBR', 0xb926, RRE, move(r1.low, signedByte)),
      instruction('LGBR', 0xb906, RRE, move(r1.whole, signExtended(signedByte))),
      instruction('LHR', 0xb927, RRE, move(r1.low, signedHalfword)),
      instruction('LGHR', 0xb907, RRE, move(r1.whole, signExtended(signedHalfword))),
      instruction('LGFI', 0xc01, RILa, move(r1.whole, signExtended(i2))),
      instruction('LT', 0xe312, RXYa, loadAndTest(r1.low, at2('i32'))),
      instruction('LTG', 0xe302, RXYa, loadAndTest(r1.whole, at2('i64'))),
    ]),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('LRL', 0xc4d, RILb, move(r1.low, at2('i32', 'aligned'))),
      instruction('LGRL', 0xc48, RILb, move(r1.whole, at2('i64', 'aligned'))),
      instruction('LGFRL', 0xc4c, RILb, move(r1.whole, signExtended(at2('i32', 'aligned')))),
      instruction('LHRL', 0xc45, RILb, move(r1.low, at2('s16'))),
      instruction('LGHRL', 0xc44, RILb, move(r1.whole, signExtended(at2('s16')))),
      instruction('LTGF', 0xe332, RXYa, loadAndTest(r1.whole, signExtended(at2('i32')))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('LFH', 0xe3ca, RXYa, move(r1.high, at2('i32'))),
      instruction('LHH', 0xe3c4, RXYa, move(r1.high, at2('s16'))),
      instruction('LBH', 0xe3c0, RXYa, move(r1.high, at2('s8'))),
    ]),
    ...inFacility(Facility.loadStoreOnCondition2, [
      instruction('LZRF', 0xe33b, RXYa, move(r1.low, masked(at2('i32'), ALL_BUT_RIGHTMOST_BYTE))),
      instruction('LZRG', 0xe32a, RXYa, move(r1.whole, masked(at2('i64'), ALL_BUT_RIGHTMOST_BYTE))),
      instruction('LLZRGF', 0xe33a, RXYa, move(r1.whole, zeroExtended(masked(at2('i32'), ALL_BUT_RIGHTMOST_BYTE)))),
    ]),
  ];
}

function logicalLoads(): Instruction[] {
  return [
    instruction('LLGFR', 0xb916, RRE, move(r1.whole, zeroExtended(r2.low))),
    instruction('LLGTR', 0xb917, RRE, move(r1.whole, masked(r2.whole, THIRTY_ONE_BITS))),
    instruction('LLGF', 0xe316, RXYa, move(r1.whole, zeroExtended(at2('i32')))),
    instruction('LLGT', 0xe317, RXYa, move(r1.whole, zeroExtended(masked(at2('i32'), THIRTY_ONE_BITS)))),
    instruction('LLGH', 0xe391, RXYa, move(r1.whole, zeroExtended(at2('u16')))),
    instruction('LLGC', 0xe390, RXYa, move(r1.whole, zeroExtended(at2('u8')))),
    instruction('LLIHH', 0xa5c, RIaUnsigned, move(r1.whole, shiftedImmediate(48))),
    instruction('LLIHL', 0xa5d, RIaUnsigned, move(r1.whole, shiftedImmediate(32))),
    instruction('LLILH', 0xa5e, RIaUnsigned, move(r1.whole, shiftedImmediate(16))),
    instruction('LLILL', 0xa5f, RIaUnsigned, move(r1.whole, zeroExtended(i2))),
    ...inFacility(Facility.extendedImmediate, [
      instruction('LLCR', 0xb994, RRE, move(r1.low, masked(r2.low, 0xff))),
      instruction('LLGCR', 0xb984, RRE, move(r1.whole, zeroExtended(masked(r2.low, 0xff)))),
      instruction('LLHR', 0xb995, RRE, move(r1.low, masked(r2.low, 0xffff))),
      instruction('LLGHR', 0xb985, RRE, move(r1.whole, zeroExtended(masked(r2.low, 0xffff)))),
      instruction('LLC', 0xe394, RXYa, move(r1.low, at2('u8'))),
      instruction('LLH', 0xe395, RXYa, move(r1.low, at2('u16'))),
      instruction('LLIHF', 0xc0e, RILaUnsigned, move(r1.whole, shiftedImmediate(32))),
      instruction('LLILF', 0xc0f, RILaUnsigned, move(r1.whole, zeroExtended(i2))),
    ]),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('LLGFRL', 0xc4e, RILb, move(r1.whole, zeroExtended(at2('i32', 'aligned')))),
      instruction('LLHRL', 0xc42, RILb, move(r1.low, at2('u16'))),
      instruction('LLGHRL', 0xc46, RILb, move(r1.whole, zeroExtended(at2('u16')))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('LLHH', 0xe3c6, RXYa, move(r1.high, at2('u16'))),
      instruction('LLCH', 0xe3c2, RXYa, move(r1.high, at2('u8'))),
    ]),
  ];
}

function inserts(): Instruction[] {
  return [
    instruction('IC', 0x43, RXa, insert(r1.low, at2('u8'), 0xff)),
    instruction('ICY', 0xe373, RXYa, insert(r1.low, at2('u8'), 0xff)),
    instruction('IIHH', 0xa50, RIaUnsigned, insert(r1.high, i2, 0xffff, 16)),
    instruction('IIHL', 0xa51, RIaUnsigned, insert(r1.high, i2, 0xffff)),
    instruction('IILH', 0xa52, RIaUnsigned, insert(r1.low, i2, 0xffff, 16)),
    instruction('IILL', 0xa53, RIaUnsigned, insert(r1.low, i2, 0xffff)),
    ...inFacility(Facility.extendedImmediate, [
      instruction('IIHF', 0xc08, RILaUnsigned, move(r1.high, i2)),
      instruction('IILF', 0xc09, RILaUnsigned, move(r1.low, i2)),
    ]),
  ];
}

function stores(): Instruction[] {
  return [
    instruction('ST', 0x50, RXa, move(at2('i32'), r1.low)),
    instruction('STY', 0xe350, RXYa, move(at2('i32'), r1.low)),
    instruction('STG', 0xe324, RXYa, move(at2('i64'), r1.whole)),
    instruction('STH', 0x40, RXa, move(at2('u16'), r1.low)),
    instruction('STHY', 0xe370, RXYa, move(at2('u16'), r1.low)),
    instruction('STC', 0x42, RXa, move(at2('u8'), r1.low)),
    instruction('STCY', 0xe372, RXYa, move(at2('u8'), r1.low)),
    instruction('MVI', 0x92, SI, move(at1('u8'), i2)),
    instruction('MVIY', 0xeb52, SIY, move(at1('u8'), i2)),
    ...inFacility(Facility.generalInstructionsExtension, [
      instruction('STRL', 0xc4f, RILb, move(at2('i32', 'aligned'), r1.low)),
      instruction('STGRL', 0xc4b, RILb, move(at2('i64', 'aligned'), r1.whole)),
      instruction('STHRL', 0xc47, RILb, move(at2('u16'), r1.low)),
      instruction('MVHHI', 0xe544, SIL, move(at1('u16'), i2)),
      instruction('MVHI', 0xe54c, SIL, move(at1('i32'), i2)),
      instruction('MVGHI', 0xe548, SIL, move(at1('i64'), signExtended(i2))),
    ]),
    ...inFacility(Facility.distinctOperands, [
      instruction('STFH', 0xe3cb, RXYa, move(at2('i32'), r1.high)),
      instruction('STHH', 0xe3c7, RXYa, move(at2('u16'), r1.high)),
      instruction('STCH', 0xe3c3, RXYa, move(at2('u8'), r1.high)),
    ]),
  ];
}

function reversals(): Instruction[] {
  return [
    instruction('LRVR', 0xb91f, RRE, move(r1.low, mapped(r2.low, reverseWord))),
    instruction('LRVGR', 0xb90f, RRE, move(r1.whole, mapped(r2.whole, reverseDoubleword))),
    instruction('LRVH', 0xe31f, RXYa, insert(r1.low, mapped(at2('u16'), reverseHalfword), 0xffff)),
    instruction('LRV', 0xe31e, RXYa, move(r1.low, mapped(at2('i32'), reverseWord))),
    instruction('LRVG', 0xe30f, RXYa, move(r1.whole, mapped(at2('i64'), reverseDoubleword))),
    instruction('STRVH', 0xe33f, RXYa, move(at2('u16'), mapped(r1.low, reverseHalfword))),
    instruction('STRV', 0xe33e, RXYa, move(at2('i32'), mapped(r1.low, reverseWord))),
    instruction('STRVG', 0xe32f, RXYa, move(at2('i64'), mapped(r1.whole, reverseDoubleword))),
  ];
}

export function loadAndStoreInstructions(): Instruction[] {
  return [...loads(), ...logicalLoads(), ...inserts(), ...stores(), ...reversals()];
}
