import type { Family } from './hint.js';

export const general: Family = {
  hints: [],
  deviations: [],
};
