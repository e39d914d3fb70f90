import type { PageSource } from './region-graph.js';
import type { Translation } from './translator.js';

/** What is posted to another thread, which knows only the CPU's own rows. */
export interface BackgroundJob {
  readonly facilityBits: readonly number[];
  readonly statistics: boolean;
  readonly pages: readonly PageSource[];
}

/** The answer has one for each page. */
export interface BackgroundResult {
  readonly translation: Translation;
  /** The instructions that had no row there. */
  readonly unknown: readonly number[];
}
