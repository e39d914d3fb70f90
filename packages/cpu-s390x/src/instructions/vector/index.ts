import type { Instruction } from '../../definition/instruction.js';

export function vectorInstructions(): Instruction[] {
  return [];
}
