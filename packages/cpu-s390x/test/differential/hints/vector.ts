import type { Family } from './hint.js';

export const vector: Family = {
  hints: [],
  deviations: [],
};
