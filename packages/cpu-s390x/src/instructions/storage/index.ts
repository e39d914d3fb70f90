import type { Instruction } from '../../definition/instruction.js';
import { fieldInstructions } from './fields.js';
import { longOperandInstructions } from './long-operands.js';
import { stringInstructions } from './strings.js';
import { translateInstructions } from './translate.js';
import { unicodeInstructions } from './unicode.js';

export function storageInstructions(): Instruction[] {
  return [
    ...fieldInstructions(),
    ...stringInstructions(),
    ...longOperandInstructions(),
    ...translateInstructions(),
    ...unicodeInstructions(),
  ];
}
