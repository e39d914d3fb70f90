import { entriesOf, rangesOf } from '../region.js';
import type { PageSource } from './region-graph.js';
import type { Translation, Translator } from './translator.js';

/** A page, and where on it regions should start. It survives the structured clone. */
export interface PageJob extends PageSource {
  readonly roots: readonly number[];
}

/** It changes the job's slots. A root that lies in the region of an earlier one gets none of its own. */
export function translatePage(translator: Translator, job: PageJob): Translation[] {
  const translations: Translation[] = [];
  const isCovered = new Uint8Array(job.slots.length);
  for (const root of job.roots) {
    if (job.slots[root >> 1] < 0 || isCovered[root >> 1]) continue;
    const translation = translator.translate(job, root);
    for (const offset of entriesOf(translation.region)) job.slots[offset >> 1] = -1;
    const ranges = rangesOf(translation.region);
    for (let index = 0; index < ranges.length; index += 2)
      isCovered.fill(1, ranges[index] >> 1, ranges[index + 1] >> 1);
    translations.push(translation);
  }
  return translations;
}
