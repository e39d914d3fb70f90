import type { Instruction, Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { I32, I64 } from '../../ir/value.js';
import { checkedIndex, readElement, writeElement } from './elements.js';
import { UNARY, VRIa, VRSa } from './formats.js';
import {
  BYTE,
  bitsOf,
  countOf,
  DOUBLEWORD,
  fromHalves,
  HALFWORD,
  replicate,
  SIZES,
  type Size,
  splat,
  WORD,
} from './lanes.js';
import { row } from './rows.js';

const { addressBits, gpr, mask, unsigned, vr } = operand;

const BYTE_MASK = { v1: vr(8), i2: unsigned(16, 16) };
const BIT_RANGE = { v1: vr(8), i2: unsigned(16, 8), i3: unsigned(24, 8), size: mask(32) };
const REPLICATE = { v1: vr(8), v3: vr(12), i2: unsigned(16, 16), size: mask(32) };
const TO_GENERAL = { r1: gpr(8), v3: VRSa.v3, a2: addressBits(16), size: mask(32) };
const FROM_GENERAL = { v1: vr(8), r3: gpr(12), a2: addressBits(16), size: mask(32) };
const FROM_PAIR = { v1: vr(8), r2: gpr(12), r3: gpr(16) };

/** Each of the low eight bits becomes a byte of ones or zeros. */
function bitsToBytes(bits: I32): I64 {
  const isolated = bits.and(0xff).zeroExtend().mul(0x0101_0101_0101_0101n).and(0x8040_2010_0804_0201n);
  return isolated.add(0x7f7f_7f7f_7f7f_7f7fn).shrU(7).and(0x0101_0101_0101_0101n).mul(0xff);
}

const generateByteMask: Semantics<typeof BYTE_MASK> = (_build, { v1, i2 }) =>
  v1.vector.set(fromHalves(bitsToBytes(i2.shrU(8)), bitsToBytes(i2)));

/** Ones from bit I2 to bit I3 of each element, wrapping around. */
const generateMask: Semantics<typeof BIT_RANGE> = (build, { v1, i2, i3, size }) =>
  build.match(size, SIZES, (known) => {
    const bits = bitsOf(known);
    const [first, last] = [i2.and(bits - 1), i3.and(bits - 1)];
    const ones = build.i64(-1).shrU(64 - bits);
    const [fromFirst, toLast] = [ones.shrU(first), ones.shrU(last).shrU(1).not()];
    v1.vector.set(splat(known, first.le(last).select(fromFirst.and(toLast), fromFirst.or(toLast))));
  });

const loadImmediate =
  (size: Size): Semantics<typeof VRIa> =>
  (build, { v1, i2, m3 }) =>
    writeElement(v1, size, checkedIndex(build, size, m3), i2);

const replicateImmediate: Semantics<typeof VRIa> = (build, { v1, i2, m3 }) =>
  build.match(m3, SIZES, (size) => v1.vector.set(splat(size, i2)));

const replicateElement: Semantics<typeof REPLICATE> = (build, { v1, v3, i2, size }) =>
  build.match(size, SIZES, (known) => {
    const index = checkedIndex(build, known, i2);
    const isScalar = index.constant === 0 && known >= WORD;
    v1.vector.set(isScalar ? splat(known, readElement(v3, known, index)) : replicate(known, v3.vector.get(), index));
  });

// An index beyond the last element has an unpredictable result. Here it wraps around.
const toGeneral: Semantics<typeof TO_GENERAL> = (build, { r1, v3, a2, size }) =>
  build.match(size, SIZES, (known) => r1.whole.set(readElement(v3, known, a2.and(countOf(known) - 1)).zeroExtend()));

const fromGeneral: Semantics<typeof FROM_GENERAL> = (build, { v1, r3, a2, size }) =>
  build.match(size, SIZES, (known) =>
    writeElement(v1, known, a2.and(countOf(known) - 1), known === DOUBLEWORD ? r3.whole.get() : r3.low.get()),
  );

export function moveInstructions(): Instruction[] {
  return [
    row('VLR', 0xe756, UNARY, (_build, { v1, v2 }) => v1.vector.set(v2.vector.get())),
    row('VGBM', 0xe744, BYTE_MASK, generateByteMask),
    row('VGM', 0xe746, BIT_RANGE, generateMask),
    row('VLEIB', 0xe740, VRIa, loadImmediate(BYTE)),
    row('VLEIH', 0xe741, VRIa, loadImmediate(HALFWORD)),
    row('VLEIF', 0xe743, VRIa, loadImmediate(WORD)),
    row('VLEIG', 0xe742, VRIa, loadImmediate(DOUBLEWORD)),
    row('VREPI', 0xe745, VRIa, replicateImmediate),
    row('VREP', 0xe74d, REPLICATE, replicateElement),
    row('VLGV', 0xe721, TO_GENERAL, toGeneral),
    row('VLVG', 0xe722, FROM_GENERAL, fromGeneral),
    row('VLVGP', 0xe762, FROM_PAIR, (_build, { v1, r2, r3 }) =>
      v1.vector.set(fromHalves(r2.whole.get(), r3.whole.get())),
    ),
  ];
}
