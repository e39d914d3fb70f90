import type { Instruction, Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { simd } from '../../ir/simd.js';
import type { I32, Integer, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { BINARY_IMMEDIATE, VRSa } from './formats.js';
import {
  and,
  BYTE,
  bitsOf,
  countOf,
  DOUBLEWORD,
  element,
  equal,
  filled,
  not,
  or,
  replicate,
  SIZES,
  type Sign,
  type Size,
  shiftBytesLeft,
  shiftLeft,
  shiftRight,
  WORD,
  window,
  withElement,
  zeros,
} from './lanes.js';
import { binaryRow, rejectIf, row, wholeRow } from './rows.js';

const ROTATE_AND_INSERT = { ...BINARY_IMMEDIATE, size: operand.mask(32) };

type Shift = 'shl' | 'shrU' | 'shrS' | 'rotl';

function shiftAll(shift: Shift, size: Size, vector: V128, count: I32): V128 {
  if (shift === 'shl') return shiftLeft(size, vector, count);
  if (shift !== 'rotl') return shiftRight(size, shift === 'shrS' ? 's' : 'u', vector, count);
  return or(shiftLeft(size, vector, count), shiftRight(size, 'u', vector, count.not().add(1)));
}

/** WebAssembly shifts all lanes alike. Wide elements go one by one, and narrow ones by each bit of their counts. */
function shiftEach(shift: Shift, size: Size, vector: V128, counts: V128): V128 {
  let result = vector;
  if (size >= WORD) {
    for (let index = 0; index < countOf(size); index++) {
      const shifted: Value<Integer> = element(size, vector, index)[shift](element(size, counts, index));
      result = withElement(size, result, index, shifted);
    }
    return result;
  }
  for (let distance = 1; distance < bitsOf(size); distance *= 2) {
    const stays = equal(size, and(counts, filled(counts, size, distance)), zeros(counts));
    result = simd.bitselect(result, shiftAll(shift, size, result, vector.code.i32(distance)), stays);
  }
  return result;
}

function elementShifts(mnemonic: string, opcode: number, shift: Shift): Instruction[] {
  return [
    row(mnemonic, opcode, VRSa, (build, { v1, v3, a2, size }) => {
      const vector = v3.vector.get();
      build.match(size, SIZES, (known) => v1.vector.set(shiftAll(shift, known, vector, a2)));
    }),
    binaryRow(`${mnemonic}V`, opcode | 0x40, SIZES, (size, vector, counts) => shiftEach(shift, size, vector, counts)),
  ];
}

const rotateAndInsert: Semantics<typeof ROTATE_AND_INSERT> = (build, { v1, v2, v3, i4, size }) => {
  const [old, source, mask] = [v1.vector.get(), v2.vector.get(), v3.vector.get()];
  build.match(size, SIZES, (known) => v1.vector.set(simd.bitselect(shiftAll('rotl', known, source, i4), old, mask)));
};

/** What a shift to the right brings in. */
function fillFor(sign: Sign, vector: V128): V128 {
  return sign === 'u' ? zeros(vector) : replicate(WORD, shiftRight(WORD, 's', vector, 31), 0);
}

// Each byte is shifted by its own count, and takes in bits of its neighbour. Before enhancements 2, all counts had to
// be the same.
function shiftBitsLeft(vector: V128, counts: V128): V128 {
  const neighbours = shiftRight(BYTE, 'u', window(vector, zeros(vector), 1), 1);
  return or(shiftEach('shl', BYTE, vector, counts), shiftEach('shrU', BYTE, neighbours, not(counts)));
}

const shiftBitsRight =
  (sign: Sign) =>
  (vector: V128, counts: V128): V128 => {
    const neighbours = shiftLeft(BYTE, window(fillFor(sign, vector), vector, 15), 1);
    return or(shiftEach('shrU', BYTE, vector, counts), shiftEach('shl', BYTE, neighbours, not(counts)));
  };

const byteCount = (counts: V128): I32 => element(BYTE, counts, 7).low().shrU(3).and(15);
const negated = (count: I32): I32 => count.code.i32(0).sub(count);

/** Each doubleword of `high` followed by that of `low`, shifted left by 0 to 63 bits; the left part. */
function funnel(high: V128, low: V128, count: I32): V128 {
  const entering = shiftRight(DOUBLEWORD, 'u', shiftRight(DOUBLEWORD, 'u', low, 1), count.not());
  return or(shiftLeft(DOUBLEWORD, high, count), entering);
}

const shiftDoubleByBit =
  (direction: 'left' | 'right'): Semantics<typeof BINARY_IMMEDIATE> =>
  (build, { v1, v2, v3, i4 }) => {
    rejectIf(build, i4.gtU(7));
    const [first, second] = [v2.vector.get(), v3.vector.get()];
    const middle = window(first, second, 8);
    if (direction === 'left') v1.vector.set(funnel(first, middle, i4));
    else v1.vector.set(i4.select(funnel(middle, second, negated(i4)), second));
  };

const shiftDoubleByByte: Semantics<typeof BINARY_IMMEDIATE> = (build, { v1, v2, v3, i4 }) => {
  rejectIf(build, i4.gtU(15));
  v1.vector.set(window(v2.vector.get(), v3.vector.get(), i4.and(15)));
};

export function shiftInstructions(): Instruction[] {
  return [
    ...elementShifts('VESL', 0xe730, 'shl'),
    ...elementShifts('VESRL', 0xe738, 'shrU'),
    ...elementShifts('VESRA', 0xe73a, 'shrS'),
    ...elementShifts('VERLL', 0xe733, 'rotl'),
    row('VERIM', 0xe772, ROTATE_AND_INSERT, rotateAndInsert),

    wholeRow('VSL', 0xe774, shiftBitsLeft),
    wholeRow('VSRL', 0xe77c, shiftBitsRight('u')),
    wholeRow('VSRA', 0xe77e, shiftBitsRight('s')),
    wholeRow('VSLB', 0xe775, (vector, counts) => shiftBytesLeft(vector, byteCount(counts))),
    wholeRow('VSRLB', 0xe77d, (vector, counts) => shiftBytesLeft(vector, negated(byteCount(counts)))),
    wholeRow('VSRAB', 0xe77f, (vector, counts) =>
      window(fillFor('s', vector), vector, negated(byteCount(counts)).add(16)),
    ),
    row('VSLDB', 0xe777, BINARY_IMMEDIATE, shiftDoubleByByte),
    row('VSLD', 0xe786, BINARY_IMMEDIATE, shiftDoubleByBit('left'), Facility.vectorEnhancements2),
    row('VSRD', 0xe787, BINARY_IMMEDIATE, shiftDoubleByBit('right'), Facility.vectorEnhancements2),
  ];
}
