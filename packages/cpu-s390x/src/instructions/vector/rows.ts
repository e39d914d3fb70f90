import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import type { Format } from '../../definition/operands.js';
import type { I32, V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { BINARY, SIZED_BINARY, SIZED_TERNARY, SIZED_UNARY } from './formats.js';
import { byteSigns } from './lanes.js';

/** The flag that asks for a condition code. */
export const SET_CONDITION = 1;

export function row<Of extends Format>(
  mnemonic: string,
  opcode: number,
  format: Of,
  semantics: Semantics<NoInfer<Of>>,
  facility: number = Facility.vector,
): Instruction {
  return instruction(mnemonic, opcode, format, semantics, { facility });
}

/** V1 becomes a function of V2 and V3. */
export function wholeRow(
  mnemonic: string,
  opcode: number,
  operation: (left: V128, right: V128) => V128,
  facility?: number,
): Instruction {
  const semantics: Semantics<typeof BINARY> = (_build, { v1, v2, v3 }) =>
    v1.vector.set(operation(v2.vector.get(), v3.vector.get()));
  return row(mnemonic, opcode, BINARY, semantics, facility);
}

export function unaryRow<Size extends number>(
  mnemonic: string,
  opcode: number,
  sizes: readonly Size[],
  operation: (size: Size, vector: V128) => V128,
): Instruction {
  return row(mnemonic, opcode, SIZED_UNARY, (build, { v1, v2, size }) => {
    const vector = v2.vector.get();
    build.match(size, sizes, (known) => v1.vector.set(operation(known, vector)));
  });
}

export function binaryRow<Size extends number>(
  mnemonic: string,
  opcode: number,
  sizes: readonly Size[],
  operation: (size: Size, left: V128, right: V128) => V128,
): Instruction {
  return row(mnemonic, opcode, SIZED_BINARY, (build, { v1, v2, v3, size }) => {
    const [left, right] = [v2.vector.get(), v3.vector.get()];
    build.match(size, sizes, (known) => v1.vector.set(operation(known, left, right)));
  });
}

export function ternaryRow<Size extends number>(
  mnemonic: string,
  opcode: number,
  sizes: readonly Size[],
  operation: (size: Size, left: V128, right: V128, third: V128) => V128,
): Instruction {
  return row(mnemonic, opcode, SIZED_TERNARY, (build, { v1, v2, v3, v4, size }) => {
    const [left, right, third] = [v2.vector.get(), v3.vector.get(), v4.vector.get()];
    build.match(size, sizes, (known) => v1.vector.set(operation(known, left, right, third)));
  });
}

export function rejectIf(build: Builder, isInvalid: I32): void {
  build.raiseIf(isInvalid, Interruption.specification);
}

/** Sets the condition code by how many elements of `truths` are ones: all, some (code 1) or none. */
export function setConditionByCount(build: Builder, truths: V128, codes: { all: number; none: number }): void {
  const signs = byteSigns(truths);
  build.setCondition(condition.code(signs.select(signs.eq(0xffff).select(codes.all, 1), codes.none)));
}
