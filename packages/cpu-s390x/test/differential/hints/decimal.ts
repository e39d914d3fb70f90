import type { Family } from './hint.js';

export const decimal: Family = {
  hints: [],
  deviations: [],
};
