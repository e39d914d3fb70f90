import { standardRowSource } from '@emu390/cpu-s390x/back-end';
import type { BackgroundJob, BackgroundResult } from '../compile/background-job.js';
import { Translator } from '../compile/translator.js';
import { Assembler } from '../x64/assembler.js';

let kept: { readonly key: string; readonly translator: Translator } | undefined;

/** For the other thread of a `BackgroundTranslator`: does a job that was posted to it, and gives the answer. */
export function translate(posted: unknown): unknown {
  const { facilityBits, statistics, pages } = posted as BackgroundJob;
  const key = `${statistics} ${facilityBits}`;
  if (kept?.key !== key)
    kept = { key, translator: new Translator(new Assembler(), standardRowSource(facilityBits), statistics) };
  const { translator } = kept;
  return pages.map((page): BackgroundResult => {
    const translation = translator.translate(page);
    return { translation, unknown: translator.meanings.unknown.splice(0) };
  });
}
