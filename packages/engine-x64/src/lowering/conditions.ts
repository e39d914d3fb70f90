import type { Operation } from '@emu390/cpu-s390x/back-end';
import { Alu, General, Predicate, Transfer, VectorUnary, VectorWithByte } from '../x64/instructions.js';
import { If, opposite, type Size } from '../x64/operands.js';
import type { Encoder } from './encoder.js';
import { immediateOf, isConstant, Op } from './operation.js';
import { NOWHERE, TEMPORARY } from './values.js';

interface Comparison {
  readonly size: Size;
  readonly isFloat: boolean;
  readonly condition: number;
  /** The condition with the operands swapped. */
  readonly mirrored: number;
}

// biome-ignore format: a table
const RELATIONS = {
  eq: [If.e, If.e], ne: [If.ne, If.ne], lt: [If.l, If.g], gt: [If.g, If.l], le: [If.le, If.ge], ge: [If.ge, If.le],
  ltU: [If.b, If.a], gtU: [If.a, If.b], leU: [If.be, If.ae], geU: [If.ae, If.be],
};

const COMPARISONS: (Comparison | undefined)[] = new Array(256).fill(undefined);
for (const type of ['i32', 'i64', 'f32', 'f64']) {
  for (const [name, [condition, mirrored]] of Object.entries(RELATIONS)) {
    const opcode = Op[`${type}.${name}`];
    if (opcode)
      COMPARISONS[opcode] = { size: type.endsWith('32') ? 4 : 8, isFloat: type[0] === 'f', condition, mirrored };
  }
}

const [I32_AND, I64_AND] = [Op['i32.and'], Op['i64.and']];
const { i32Eqz: I32_EQZ, i64Eqz: I64_EQZ } = Op;

export const isComparison = (opcode: number): boolean =>
  opcode === I32_EQZ || opcode === I64_EQZ || (opcode > 0 && opcode < 256 && COMPARISONS[opcode] !== undefined);

/** Whether a value is still to be computed, for its only use. */
export const isPending = (value: Operation): boolean =>
  value.uses === 1 && value.local === NOWHERE && !isConstant(value);

/** Sets the flags, and releases the value. @returns The condition that holds if the value is not zero. */
export function test(encoder: Encoder, value: Operation, size: Size = 4): number {
  if (isPending(value) && isComparison(value.opcode)) {
    value.uses = 0;
    return compare(encoder, value);
  }
  const { asm, values } = encoder;
  if (isPending(value) && (value.opcode === I32_AND || value.opcode === I64_AND)) {
    value.uses = 0;
    testBits(encoder, value.args[0], value.args[1], size);
  } else {
    encoder.compute(value);
    asm.compareWithZero(size, values.generalOperand(value));
    values.release(value);
  }
  values.unlock();
  return If.ne;
}

/** Sets the flags for a comparison, and releases its operands. @returns The condition that holds if it does. */
export function compare(encoder: Encoder, { opcode, args }: Operation): number {
  if (opcode === I32_EQZ || opcode === I64_EQZ) return opposite(test(encoder, args[0], opcode === I32_EQZ ? 4 : 8));
  const comparison = COMPARISONS[opcode] as Comparison;
  const isSwapped = isConstant(args[0]);
  const left = args[isSwapped ? 1 : 0];
  const right = args[isSwapped ? 0 : 1];
  const condition = isSwapped ? comparison.mirrored : comparison.condition;
  const { size } = comparison;
  if (comparison.isFloat) return compareFloats(encoder, args[0], args[1], comparison);
  const immediate = immediateOf(right, size);
  if (immediate === 0 && condition === If.ne) return test(encoder, left, size);
  if (immediate === 0 && condition === If.e) return opposite(test(encoder, left, size));
  const { asm, values } = encoder;
  encoder.compute(right);
  encoder.compute(left);
  if (immediate === undefined) {
    const second = values.generalOperand(right);
    asm.alu(Alu.cmp, size, typeof second === 'number' ? values.generalOperand(left) : values.general(left), second);
  } else if (immediate === 0) {
    asm.compareWithZero(size, values.generalOperand(left));
  } else {
    asm.aluImmediate(Alu.cmp, size, values.generalOperand(left), immediate);
  }
  values.release(left);
  values.release(right);
  values.unlock();
  return condition;
}

function testBits(encoder: Encoder, value: Operation, mask: Operation, size: Size): void {
  const { asm, values } = encoder;
  encoder.compute(mask);
  encoder.compute(value);
  const immediate = immediateOf(mask, size);
  const operand = values.generalOperand(value);
  if (immediate === undefined) asm.general(General.test, size, values.general(mask), operand);
  else
    asm.testImmediate(immediate >= 0 && immediate < 256 && typeof operand === 'number' ? 1 : size, operand, immediate);
  values.release(value);
  values.release(mask);
}

/** A NaN sets the flags for "below", "equal" and "parity" at once, so only "above" excludes it. */
function compareFloats(encoder: Encoder, left: Operation, right: Operation, { size, condition }: Comparison): number {
  const { asm, values } = encoder;
  encoder.compute(right);
  encoder.compute(left);
  const isEquality = condition === If.e || condition === If.ne;
  const isSwapped = condition === If.l || condition === If.le;
  const first = values.vector(isSwapped ? right : left);
  const second = left === right ? first : values.vectorOperand(isSwapped ? left : right);
  let result: number = condition === If.l || condition === If.g ? If.a : If.ae;
  if (isEquality && left !== right) {
    const mask = values.takeGeneral();
    asm.vector(size === 4 ? VectorWithByte.vcmpss : VectorWithByte.vcmpsd, TEMPORARY, first, second, Predicate.eq);
    asm.vectorUnary(Transfer.vmovdStore, TEMPORARY, mask);
    asm.compareWithZero(4, mask);
    result = opposite(condition);
  } else {
    asm.vectorUnary(size === 4 ? VectorUnary.vucomiss : VectorUnary.vucomisd, first, second);
    if (isEquality) result = condition === If.e ? If.np : If.p;
  }
  values.release(left);
  values.release(right);
  values.unlock();
  return result;
}
