import type { Instruction } from '../definition/instruction.js';
import { binaryFloatInstructions } from './binary-float/index.js';
import { controlFlowInstructions } from './control-flow.js';
import { decimalInstructions } from './decimal/index.js';
import { generalInstructions } from './general/index.js';
import { storageInstructions } from './storage/index.js';
import { vectorInstructions } from './vector/index.js';

/** Rows are made on demand, so that importing the package costs little. */
export function standardInstructions(): Instruction[] {
  return [
    ...controlFlowInstructions(),
    ...generalInstructions(),
    ...storageInstructions(),
    ...binaryFloatInstructions(),
    ...vectorInstructions(),
    ...decimalInstructions(),
  ];
}
