import type { Instruction } from '../../definition/instruction.js';

export function generalInstructions(): Instruction[] {
  return [];
}
