import { rowsDigest, standardInstructionList } from '@emu390/cpu-s390x/back-end';
import { Translator } from './compile/translator.js';
import { HandlerLowering } from './interpreter/handler-lowering.js';
import { writeStitcher } from './interpreter/stitcher.js';
import { ROUTINES } from './layout.js';
import { writeFeatureTest } from './routines/features.js';
import { writeRoutines } from './routines/index.js';
import { writeSignalHandler } from './routines/signal-handler.js';
import { stitchingRoutines } from './routines/stitching.js';
import { Assembler } from './x64/assembler.js';

/** The build supplies it: a hash of this file with all the code that it uses, for which the arguments count too. */
declare const prebuiltDigest: ((...used: unknown[]) => string) | undefined;

// The build replaces each function here with its result.

export interface Image {
  /** What begins the code of every arena. */
  readonly code: Uint8Array;
  /** Offsets in it, in the order of `ROUTINES` and of the CPU's standard rows. */
  readonly routines: readonly number[];
  readonly handlers: readonly number[];
  /** Of the rows that the handlers were made from. */
  readonly rowsDigest: string;
  /** Changes whenever the translator's output may. */
  readonly digest: string;
}

export function image(): Image {
  const asm = new Assembler();
  const writer = writeRoutines(asm);
  const forStitching = stitchingRoutines(writer);
  const lowering = new HandlerLowering(asm);
  const handlers = standardInstructionList().map((row) => lowering.handler(row, writeStitcher(asm, forStitching, row)));
  const code = asm.finish();
  return {
    code,
    routines: ROUTINES.map((name) => asm.finalOffset(writer.label(name).position)),
    handlers: handlers.map(({ position }) => position),
    rowsDigest: rowsDigest(),
    digest: typeof prebuiltDigest === 'function' ? prebuiltDigest(Translator) : '',
  };
}

/** The page that a process needs once: its signal handler, and at `featureTest` the test of its processor. */
export function processImage(): { readonly code: Uint8Array; readonly featureTest: number } {
  const asm = new Assembler();
  writeSignalHandler(asm);
  const featureTest = asm.position;
  writeFeatureTest(asm);
  return { code: asm.finish(), featureTest };
}
