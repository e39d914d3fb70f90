import { setFlagsFromString } from 'node:v8';
import { describe } from 'vitest';
import { compareInlineWithExact, isFused } from './inline-suite.js';

// Later versions of Node have relaxed SIMD without asking.
if (process.versions.node.startsWith('20.')) setFlagsFromString('--experimental-wasm-relaxed-simd');

describe("the host's multiply-add agrees with the exact arithmetic", () => compareInlineWithExact(isFused));
