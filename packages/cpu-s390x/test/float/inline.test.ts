import { describe, vi } from 'vitest';
import { compareInlineWithExact } from './inline-suite.js';

vi.mock(import('../../src/ieee/inline/host-fused.js'), async (original) => ({
  ...(await original()),
  hostFusesMultiplyAdd: () => false,
}));

describe('in-line floating point agrees with the exact arithmetic', () => compareInlineWithExact(() => true));
