import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { simd } from '../../ir/simd.js';
import type { I32, I64, Integer, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { checkedIndex, readElement, writeElement } from './elements.js';
import { VRSb, VRX } from './formats.js';
import {
  and,
  BYTE,
  countOf,
  DOUBLEWORD,
  element,
  HALFWORD,
  leadingBytes,
  QUADWORD,
  rearrange,
  SIZES,
  type Size,
  shiftBytesLeft,
  splat,
  WIDE_SIZES,
  WORD,
  withElement,
  zeros,
} from './lanes.js';
import { rejectIf, row } from './rows.js';

const { addressBits, gpr, mask, storage, vectorIndexedStorage, vr } = operand;

const MULTIPLE = { v1: vr(8), v3: vr(12), a2: storage(16), m4: mask(32) };
const VRV = { v1: vr(8), a2: vectorIndexedStorage(16, 12), m3: mask(32) };
const COUNT_TO_BOUNDARY = { r1: gpr(8), a2: addressBits(16, { index: 12 }), m3: mask(32) };

const SCALARS = ['u8', 'u16', 'i32', 'i64'] as const;
const PAGE = 4096;
/** The size control of a word that goes to the left of the register, as a short float does. */
const LEFT_WORD = 6;

/** What happens to the bytes of each element on the way to or from storage. */
type Order = (size: number, vector: V128) => V128;
type Access = Semantics<typeof VRX>;

const reversed: Order = (size, vector) => rearrange(BYTE, vector, vector, (byte) => byte ^ ((1 << size) - 1));
const elementsReversed: Order = (size, vector) => rearrange(size as Size, vector, vector, (i) => countOf(size) - 1 - i);

function inOrder(size: Size, value: Value<Integer>, order?: Order): Value<Integer> {
  return order ? element(size, order(size, splat(size, value)), countOf(size) - 1) : value;
}

function loadInto(build: Builder, register: VectorRegister, size: Size, index: I32, address: I64): void {
  if (index.constant === 0 && size === DOUBLEWORD) register.long.set(build.load('f64', address));
  else if (index.constant === 0 && size === WORD) register.short.set(build.load('f32', address));
  else writeElement(register, size, index, build.load(SCALARS[size], address));
}

function storeFrom(build: Builder, register: VectorRegister, size: Size, index: I32, address: I64): void {
  if (index.constant === 0 && size === DOUBLEWORD) build.store('f64', address, register.long.get());
  else if (index.constant === 0 && size === WORD) build.store('f32', address, register.short.get());
  else build.store(SCALARS[size], address, readElement(register, size, index));
}

type Move = typeof loadInto;

const loadReversedInto: Move = (build, register, size, index, address) =>
  writeElement(register, size, index, inOrder(size, build.load(SCALARS[size], address), reversed));

const storeReversedFrom: Move = (build, register, size, index, address) =>
  build.store(SCALARS[size], address, element(size, reversed(size, register.vector.get()), index));

const oneElement =
  (move: Move, size: Size): Access =>
  (build, { v1, a2, m3 }) =>
    move(build, v1, size, checkedIndex(build, size, m3), a2);

const indexedElement =
  (move: Move, size: Size): Semantics<typeof VRV> =>
  (build, { v1, a2, m3 }) => {
    const index = checkedIndex(build, size, m3);
    move(build, v1, size, index, a2.address.add(readElement(a2.index, size, index).zeroExtend()));
  };

const loadAndReplicate =
  (sizes: readonly Size[], order?: Order): Access =>
  (build, { v1, a2, m3 }) =>
    build.match(m3, sizes, (size) => {
      const vector = splat(size, build.load(SCALARS[size], a2));
      v1.vector.set(order ? order(size, vector) : vector);
    });

const loadAndZero =
  (sizes: readonly Size[], order?: Order): Access =>
  (build, { v1, a2, m3 }) =>
    build.match(m3, [...sizes, LEFT_WORD], (control) => {
      const [size, index] = control === LEFT_WORD ? [WORD, 0] : [control as Size, countOf(control) / 2 - 1];
      const value = inOrder(size, build.load(SCALARS[size], a2), order);
      v1.vector.set(withElement(size, zeros(value), index, value));
    });

const loadOrdered =
  (sizes: readonly number[], order: Order): Access =>
  (build, { v1, a2, m3 }) =>
    build.match(m3, sizes, (size) => v1.vector.set(order(size, build.load('v128', a2))));

const storeOrdered =
  (sizes: readonly number[], order: Order): Access =>
  (build, { v1, a2, m3 }) =>
    build.match(m3, sizes, (size) => build.store('v128', a2, order(size, v1.vector.get())));

/** How many of the 16 bytes at `address` lie beyond the end of its block. */
function overhang(address: I32, blockSize: I32): I32 {
  const excess = address.and(blockSize.sub(1)).add(16).sub(blockSize);
  return excess.gt(0).select(excess, 0);
}

function blockSizeOf(build: Builder, code: I32): I32 {
  rejectIf(build, code.gtU(6));
  return build.i32(64).shl(code);
}

const loadToBoundary: Access = (build, { v1, a2, m3 }) => {
  const back = overhang(a2.low(), blockSizeOf(build, m3));
  v1.vector.set(shiftBytesLeft(build.load('v128', a2.sub(back.zeroExtend())), back));
};

const countToBoundary: Semantics<typeof COUNT_TO_BOUNDARY> = (build, { r1, a2, m3 }) => {
  const missing = overhang(a2, blockSizeOf(build, m3));
  r1.low.set(build.i32(16).sub(missing));
  build.setCondition(condition.underMask(missing.ne(0), 1));
};

/**
 * An operand of 1 to 16 bytes is reached as a whole vector, which starts `back` bytes early where that keeps it off
 * a page that the operand does not touch.
 */
function partialOperand(address: I64, highestIndex: I32): { start: I64; back: I32; wanted: V128 } {
  const length = highestIndex.ltU(15).select(highestIndex, 15).add(1);
  const excess = overhang(address.low(), address.code.i32(PAGE));
  const back = excess.add(length).gt(16).select(0, excess);
  return { start: address.sub(back.zeroExtend()), back, wanted: leadingBytes(length) };
}

const loadWithLength: Semantics<typeof VRSb> = (build, { v1, r3, a2 }) => {
  const { start, back, wanted } = partialOperand(a2, r3.low.get());
  v1.vector.set(and(shiftBytesLeft(build.load('v128', start), back), wanted));
};

/** The neighbouring bytes are written back as they were, which no guest can see: one thread runs at a time. */
const storeWithLength: Semantics<typeof VRSb> = (build, { v1, r3, a2 }) => {
  const { start, back, wanted } = partialOperand(a2, r3.low.get());
  const span = build.reach(start, 16, 'write');
  const right = build.i32(0).sub(back);
  span.store(
    'v128',
    simd.bitselect(shiftBytesLeft(v1.vector.get(), right), span.load('v128'), shiftBytesLeft(wanted, right)),
  );
};

const multiple =
  (access: 'read' | 'write'): Semantics<typeof MULTIPLE> =>
  (build, { v1, v3, a2 }) => {
    const last = v3.number.sub(v1.number);
    rejectIf(build, last.gtU(15));
    const count = last.and(15).add(1);
    const span = build.reach(a2, count.shl(4), access);
    build.repeat(count, (index) => {
      const { vector } = v1.plus(index);
      if (access === 'read') vector.set(span.load('v128', index.shl(4)));
      else span.store('v128', vector.get(), index.shl(4));
    });
  };

function reversingInstructions(): Instruction[] {
  const reversing = (mnemonic: string, opcode: number, semantics: Access): Instruction =>
    row(mnemonic, opcode, VRX, semantics, Facility.vectorEnhancements2);
  return [
    reversing('VLEBRH', 0xe601, oneElement(loadReversedInto, HALFWORD)),
    reversing('VLEBRF', 0xe603, oneElement(loadReversedInto, WORD)),
    reversing('VLEBRG', 0xe602, oneElement(loadReversedInto, DOUBLEWORD)),
    reversing('VSTEBRH', 0xe609, oneElement(storeReversedFrom, HALFWORD)),
    reversing('VSTEBRF', 0xe60b, oneElement(storeReversedFrom, WORD)),
    reversing('VSTEBRG', 0xe60a, oneElement(storeReversedFrom, DOUBLEWORD)),
    reversing('VLLEBRZ', 0xe604, loadAndZero(WIDE_SIZES, reversed)),
    reversing('VLBRREP', 0xe605, loadAndReplicate(WIDE_SIZES, reversed)),
    reversing('VLBR', 0xe606, loadOrdered([...WIDE_SIZES, QUADWORD], reversed)),
    reversing('VSTBR', 0xe60e, storeOrdered([...WIDE_SIZES, QUADWORD], reversed)),
    reversing('VLER', 0xe607, loadOrdered(WIDE_SIZES, elementsReversed)),
    reversing('VSTER', 0xe60f, storeOrdered(WIDE_SIZES, elementsReversed)),
  ];
}

export function loadStoreInstructions(): Instruction[] {
  return [
    // The mask of these four only hints at the alignment.
    row('VL', 0xe706, VRX, (build, { v1, a2 }) => v1.vector.set(build.load('v128', a2))),
    row('VST', 0xe70e, VRX, (build, { v1, a2 }) => build.store('v128', a2, v1.vector.get())),
    row('VLM', 0xe736, MULTIPLE, multiple('read')),
    row('VSTM', 0xe73e, MULTIPLE, multiple('write')),

    row('VLEB', 0xe700, VRX, oneElement(loadInto, BYTE)),
    row('VLEH', 0xe701, VRX, oneElement(loadInto, HALFWORD)),
    row('VLEF', 0xe703, VRX, oneElement(loadInto, WORD)),
    row('VLEG', 0xe702, VRX, oneElement(loadInto, DOUBLEWORD)),
    row('VSTEB', 0xe708, VRX, oneElement(storeFrom, BYTE)),
    row('VSTEH', 0xe709, VRX, oneElement(storeFrom, HALFWORD)),
    row('VSTEF', 0xe70b, VRX, oneElement(storeFrom, WORD)),
    row('VSTEG', 0xe70a, VRX, oneElement(storeFrom, DOUBLEWORD)),
    row('VGEF', 0xe713, VRV, indexedElement(loadInto, WORD)),
    row('VGEG', 0xe712, VRV, indexedElement(loadInto, DOUBLEWORD)),
    row('VSCEF', 0xe71b, VRV, indexedElement(storeFrom, WORD)),
    row('VSCEG', 0xe71a, VRV, indexedElement(storeFrom, DOUBLEWORD)),
    instruction('VLLEZ', 0xe704, VRX, loadAndZero(SIZES), {
      facility: Facility.vector,
      enhancement: { facility: Facility.vectorEnhancements1, isUsed: ({ m3 }) => m3.eq(LEFT_WORD) },
    }),
    row('VLREP', 0xe705, VRX, loadAndReplicate(SIZES)),

    row('VLBB', 0xe707, VRX, loadToBoundary),
    row('LCBB', 0xe727, COUNT_TO_BOUNDARY, countToBoundary),
    row('VLL', 0xe737, VRSb, loadWithLength),
    row('VSTL', 0xe73f, VRSb, storeWithLength),
    ...reversingInstructions(),
  ];
}
