import { ROUTINES } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import type { Label } from '../x64/operands.js';
import { writeGate } from './gate.js';
import { writeInterpreter } from './interpreting.js';
import { writeLinking } from './linking.js';
import { writeReaching } from './reaching.js';
import { RoutineWriter } from './routine-writer.js';
import { writeSettling } from './settling.js';

/** Writes the code that begins an arena's. @returns Where each of the {@link ROUTINES} starts. */
export function writeRoutines(asm: Assembler): Label[] {
  const writer = new RoutineWriter(asm);
  writeGate(writer, asm.bind());
  writeInterpreter(writer);
  writeReaching(writer);
  writeLinking(writer);
  writeSettling(writer);
  return ROUTINES.map((name) => writer.label(name));
}
