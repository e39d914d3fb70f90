import type { Instruction } from '../definition/instruction.js';
import { binaryFloatInstructions } from './binary-float/index.js';
import { controlFlowInstructions } from './control-flow.js';
import { decimalInstructions } from './decimal/index.js';
import { GENERAL_FAMILIES } from './general/index.js';
import { storageInstructions } from './storage/index.js';
import { vectorInstructions } from './vector/index.js';

/** Rows are made a family at a time, on demand, so that starting costs little. Wrapped, a family is not even loaded before. */
export const INSTRUCTION_FAMILIES: readonly (() => Instruction[])[] = [
  () => controlFlowInstructions(),
  ...GENERAL_FAMILIES,
  () => storageInstructions(),
  () => binaryFloatInstructions(),
  () => vectorInstructions(),
  () => decimalInstructions(),
];

export function standardInstructions(): Instruction[] {
  return INSTRUCTION_FAMILIES.flatMap((family) => family());
}
