import type { Instruction } from '../../definition/instruction.js';
import { arithmeticInstructions } from './arithmetic.js';
import { comparisonInstructions } from './comparisons.js';
import { controlRegisterInstructions } from './control-register.js';
import { conversionInstructions } from './conversions.js';
import { moveInstructions } from './moves.js';

export function binaryFloatInstructions(): Instruction[] {
  return [
    ...moveInstructions(),
    ...controlRegisterInstructions(),
    ...arithmeticInstructions(),
    ...comparisonInstructions(),
    ...conversionInstructions(),
  ];
}
