import type { BackgroundTranslator } from '@emu390/cpu-s390x';
import { translate as toWebAssembly } from '@emu390/cpu-s390x/translator';
import { translate as toMachineCode } from '@emu390/engine-x64/translator';

/** Stands in for another thread: it answers a job once it has been asked `delay` times, so the guest runs on first. */
function answeringLate(translate: (job: unknown) => unknown, delay: number): BackgroundTranslator {
  const answers: unknown[] = [];
  let polls = 0;
  return {
    post: (job) => void answers.push(structuredClone(translate(structuredClone(job)))),
    poll() {
      if (answers.length === 0 || ++polls < delay) return undefined;
      polls = 0;
      return answers.shift();
    },
    dispose() {},
  };
}

export const lateTranslator = (delay: number): BackgroundTranslator => answeringLate(toWebAssembly, delay);
export const lateNativeTranslator = (delay: number): BackgroundTranslator => answeringLate(toMachineCode, delay);
