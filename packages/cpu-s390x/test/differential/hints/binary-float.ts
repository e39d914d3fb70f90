import type { Family } from './hint.js';

export const binaryFloat: Family = {
  hints: [],
  deviations: [],
};
