import type { Instruction } from '../../definition/instruction.js';

export function binaryFloatInstructions(): Instruction[] {
  return [];
}
