import { PAGE_SIZE } from '@emu390/core';
import type { TranslationCache } from '../cache/translation-cache.js';
import type { PageSource } from '../compile/region-graph.js';
import type { Translator } from '../compile/translator.js';

const MOST_PAGES = 256;
const LONGEST_CATCH_UP_SECONDS = 0.5;

/**
 * Hot pages that went before they were translated. A short program loses that race each time, and so would never fill the
 * cache. Translating as the machine ends pays only for a page that will run again, which is likely once it has been hot
 * in two runs. So the first run only marks it.
 */
export class Leftovers {
  private readonly waiting: { readonly source: PageSource; readonly heat: number }[] = [];

  constructor(private readonly cache: TranslationCache) {}

  mark(contents: Uint8Array): void {
    this.cache.add(contents, [], false);
  }

  add(source: PageSource, heat: number): void {
    if (this.waiting.length < MOST_PAGES) this.waiting.push({ source, heat });
  }

  catchUp(makeTranslator: () => Translator): void {
    if (this.waiting.length === 0) return;
    const translator = makeTranslator();
    const deadline = process.uptime() + LONGEST_CATCH_UP_SECONDS;
    for (const { source } of this.waiting.splice(0).sort((first, second) => second.heat - first.heat)) {
      if (process.uptime() > deadline) return;
      const { region } = translator.translate(source);
      // An unknown instruction may be a plugin's.
      if (translator.meanings.unknown.splice(0).length === 0)
        this.cache.add(source.bytes.subarray(0, PAGE_SIZE), [region], false);
    }
  }
}
