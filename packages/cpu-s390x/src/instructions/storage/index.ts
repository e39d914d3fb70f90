import type { Instruction } from '../../definition/instruction.js';

export function storageInstructions(): Instruction[] {
  return [];
}
