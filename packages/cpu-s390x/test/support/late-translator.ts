import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { translate } from '@emu390/cpu-s390x/translator';

/** Stands in for another thread: it answers a job once it has been asked `delay` times, so the guest runs on first. */
export function lateTranslator(delay: number): BackgroundTranslator {
  let answer: unknown;
  let polls = 0;
  return {
    post(job) {
      answer = translate(structuredClone(job));
      polls = 0;
    },
    poll: () => (++polls < delay ? undefined : structuredClone(answer)),
    dispose() {},
  };
}
