import type { Instruction } from '../../definition/instruction.js';
import { controlRegisterInstructions } from './control-register.js';
import { moveInstructions } from './moves.js';

export function binaryFloatInstructions(): Instruction[] {
  return [...moveInstructions(), ...controlRegisterInstructions()];
}
