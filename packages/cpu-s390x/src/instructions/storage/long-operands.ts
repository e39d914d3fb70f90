import { condition } from '../../definition/conditions.js';
import {
  type Helper,
  type HelperContext,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { Cursor, runSteps, UNFINISHED, type Width, WORK_LIMIT } from './cursor.js';
import { RR_PAIRS, RRE_PAIRS, RRE_SECOND_PAIR, RS_PADDED, RSY_PADDED } from './formats.js';
import { atMost, bytesToPageEnd, copy, fill, minimum } from './pieces.js';

const order = (first: number, second: number): number => (first === second ? 0 : first < second ? 1 : 2);

/** Moves up to the nearest page boundary. The condition code compares the lengths. */
const moveLongExtended: Semantics<typeof RS_PADDED> = (build, { r1, r3, padding }) => {
  const places = [r1, r1.plus(1), r3, r3.plus(1)].map((register) => register.whole);
  const [to, room, from, available] = places.map((place) => place.get());
  const fits = atMost(room, bytesToPageEnd(to));
  const pads = available.isZero();
  const length = pads.select(fits, minimum(fits, atMost(available, bytesToPageEnd(from))));
  build.when(length, () => {
    const target = build.reach(to, length, 'write');
    build.when(
      pads,
      () => fill(build, target, padding.and(0xff), length),
      () => copy(build, target, build.reach(from, length, 'read'), length),
    );
  });
  const [stored, taken] = [length.zeroExtend(), pads.select(0, length).zeroExtend()];
  const results = [to.add(stored), room.sub(stored), from.add(taken), available.sub(taken)];
  for (const [index, place] of places.entries()) place.set(results[index]);
  const lengthOrder = room.gtU(available).shl(1).or(room.ltU(available));
  build.setCondition(condition.code(room.eq(stored).select(lengthOrder, UNFINISHED)));
};

/** Two operands, of which the shorter is extended with a character. */
interface PaddedOperands {
  readonly first: Cursor;
  readonly second: Cursor;
  readonly padding: number;
  readonly width: Width;
}

function nextLength({ first, second, width }: PaddedOperands): number {
  return Math.min(...[first, second].filter(({ rest }) => rest > 0).map((cursor) => cursor.reachable(width)));
}

function readPadded({ memory }: HelperContext, cursor: Cursor, length: number, operands: PaddedOperands): Uint8Array {
  if (cursor.rest > 0) return memory.read(cursor.address, length);
  const bytes = new Uint8Array(length).fill(operands.padding);
  if (operands.width === 2) for (let index = 0; index < length; index += 2) bytes[index] = operands.padding >> 8;
  return bytes;
}

function advance({ first, second }: PaddedOperands, length: number): void {
  for (const cursor of [first, second]) cursor.done += Math.min(length, cursor.rest);
}

function movePadded(cpu: HelperContext, operands: PaddedOperands): number {
  const { first, second } = operands;
  const code = order(first.rest, second.rest);
  return runSteps([first, second], () => {
    if (first.rest === 0) return code;
    const length = nextLength(operands);
    const bytes = readPadded(cpu, second, length, operands);
    cpu.memory.check(first.address, length, 'write');
    cpu.memory.write(first.address, bytes);
    advance(operands, length);
    return first.rest === 0 ? code : undefined;
  });
}

function comparePadded(cpu: HelperContext, operands: PaddedOperands): number {
  const { first, second, width } = operands;
  return runSteps([first, second], () => {
    if (first.rest === 0 && second.rest === 0) return 0;
    const length = nextLength(operands);
    const [left, right] = [first, second].map((cursor) => readPadded(cpu, cursor, length, operands));
    const unequal = left.findIndex((byte, index) => byte !== right[index]);
    advance(operands, unequal < 0 ? length : unequal - (unequal % width));
    return unequal < 0 ? undefined : order(left[unequal], right[unequal]);
  });
}

type PaddedOperation = typeof movePadded;

const extended =
  (operate: PaddedOperation, width: Width): Helper<typeof RS_PADDED> =>
  (cpu, { r1, r3, padding }) => {
    const { registers } = cpu;
    if (width === 2 && (registers.gprLow(r1 + 1) | registers.gprLow(r3 + 1)) & 1) cpu.raise(Interruption.specification);
    const [first, second] = [r1, r3].map((register) => new Cursor(registers, register));
    registers.cc = operate(cpu, { first, second, padding, width });
  };

/** The original forms have 24-bit lengths, and the padding byte above the second. */
function originalOperands({ registers }: HelperContext, r1: number, r2: number): PaddedOperands {
  const [first, second] = [r1, r2].map(
    (register) => new Cursor(registers, register, { length: registers.gprLow(register + 1) & 0xff_ffff }),
  );
  return { first, second, padding: registers.gprLow(r2 + 1) >>> 24, width: 1 };
}

/** These have no condition code for unfinished work: they are interrupted, and start again. */
function finishOrRepeat({ registers, address }: HelperContext, code: number): void {
  if (code === UNFINISHED) registers.pc = address;
  else registers.cc = code;
}

/** Condition code 3: the operands overlap destructively, and nothing was moved. */
const moveLong: Helper<typeof RR_PAIRS> = (cpu, { r1, r2 }) => {
  const operands = originalOperands(cpu, r1, r2);
  const distance = BigInt.asUintN(64, cpu.registers.gpr(r1) - cpu.registers.gpr(r2));
  if (distance > 0n && distance < Math.min(operands.first.rest, operands.second.rest)) cpu.registers.cc = 3;
  else finishOrRepeat(cpu, movePadded(cpu, operands));
};

const compareLong: Helper<typeof RR_PAIRS> = (cpu, { r1, r2 }) =>
  finishOrRepeat(cpu, comparePadded(cpu, originalOperands(cpu, r1, r2)));

/**
 * Looks for as many equal bytes in a row as register 0 says, and leaves the registers at the first of them.
 * Condition code: 0 found, 1 the operands end in fewer equal bytes, 2 they end in unequal ones.
 */
const compareUntilSubstringEqual: Helper<typeof RRE_PAIRS> = ({ memory, registers }, { r1, r2 }) => {
  const [wanted, padding] = [registers.gprLow(0) & 0xff, registers.gprLow(1) & 0xff];
  const [first, second] = [r1, r2].map(
    (register) => new Cursor(registers, register, { length: Math.max(0, registers.gprSigned(register + 1)) }),
  );
  const byteOf = ({ address, rest }: Cursor, offset: number): number =>
    offset < rest ? memory.readU8(address + offset) : padding;
  registers.cc = runSteps([first, second], () => {
    for (let equal = 0; equal < wanted; equal++) {
      if (equal >= Math.max(first.rest, second.rest)) return equal > 0 ? 1 : 2;
      if (byteOf(first, equal) === byteOf(second, equal)) continue;
      advance({ first, second, padding, width: 1 }, equal + 1);
      return undefined;
    }
    return 0;
  });
};

/** Adds words with an end-around carry. A last, partial word is padded with zeros. */
const checksum: Helper<typeof RRE_SECOND_PAIR> = ({ memory, registers }, { r1, r2 }) => {
  const source = new Cursor(registers, r2);
  source.done = Math.min(source.rest, WORK_LIMIT);
  const words = new DataView(new ArrayBuffer((source.done + 3) & -4));
  memory.readInto(registers.gprUnsigned(r2), new Uint8Array(words.buffer), source.done);
  let sum = registers.gprLow(r1);
  for (let offset = 0; offset < words.byteLength; offset += 4) {
    sum += words.getUint32(offset);
    if (sum > 0xffff_ffff) sum -= 0xffff_ffff;
  }
  source.save();
  registers.setGprLow(r1, sum);
  registers.cc = source.rest === 0 ? 0 : UNFINISHED;
};

/** The instructions whose operands can be of any length. */
export function longOperandInstructions(): Instruction[] {
  const unicode = { facility: Facility.extendedTranslation2 };
  return [
    helperInstruction('MVCL', 0x0e, RR_PAIRS, moveLong),
    instruction('MVCLE', 0xa8, RS_PADDED, moveLongExtended),
    helperInstruction('MVCLU', 0xeb8e, RSY_PADDED, extended(movePadded, 2), unicode),
    helperInstruction('CLCL', 0x0f, RR_PAIRS, compareLong),
    helperInstruction('CLCLE', 0xa9, RS_PADDED, extended(comparePadded, 1)),
    helperInstruction('CLCLU', 0xeb8f, RSY_PADDED, extended(comparePadded, 2), unicode),
    helperInstruction('CUSE', 0xb257, RRE_PAIRS, compareUntilSubstringEqual),
    helperInstruction('CKSM', 0xb241, RRE_SECOND_PAIR, checksum),
  ];
}
