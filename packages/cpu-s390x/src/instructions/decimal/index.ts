import type { Instruction } from '../../definition/instruction.js';

export function decimalInstructions(): Instruction[] {
  return [];
}
