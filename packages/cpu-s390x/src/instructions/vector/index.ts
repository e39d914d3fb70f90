import type { Instruction } from '../../definition/instruction.js';
import { arithmeticInstructions } from './arithmetic.js';
import { bitInstructions } from './bits.js';
import { floatArithmeticInstructions } from './float-arithmetic.js';
import { floatComparisonInstructions } from './float-comparisons.js';
import { floatConversionInstructions } from './float-conversions.js';
import { loadStoreInstructions } from './load-store.js';
import { moveInstructions } from './moves.js';
import { multiplyInstructions } from './multiply.js';
import { permuteInstructions } from './permute.js';
import { shiftInstructions } from './shifts.js';
import { stringInstructions } from './strings.js';

export function vectorInstructions(): Instruction[] {
  return [
    ...loadStoreInstructions(),
    ...moveInstructions(),
    ...permuteInstructions(),
    ...arithmeticInstructions(),
    ...bitInstructions(),
    ...shiftInstructions(),
    ...multiplyInstructions(),
    ...stringInstructions(),
    ...floatArithmeticInstructions(),
    ...floatComparisonInstructions(),
    ...floatConversionInstructions(),
  ];
}
