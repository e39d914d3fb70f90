import type { Assembler } from '../x64/assembler.js';
import { writeGate } from './gate.js';
import { writeInterpreter } from './interpreting.js';
import { writeLinking } from './linking.js';
import { writeReaching } from './reaching.js';
import { RoutineWriter } from './routine-writer.js';
import { writeSettling } from './settling.js';
import { writeStitching } from './stitching.js';

/** Writes the code that begins an arena's. */
export function writeRoutines(asm: Assembler): RoutineWriter {
  const writer = new RoutineWriter(asm);
  writeGate(writer, asm.bind());
  writeInterpreter(writer);
  writeStitching(writer);
  writeReaching(writer);
  writeLinking(writer);
  writeSettling(writer);
  return writer;
}
