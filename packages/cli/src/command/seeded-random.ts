import { createHash } from 'node:crypto';
import type { RandomSource } from '@emu390/core';

/** Gives the same bytes in every run that has the same seed and asks for the same amounts. */
export function seededRandom(seed: bigint): RandomSource {
  let requests = 0;
  return {
    fill(target: Uint8Array): void {
      target.set(createHash('shake128', { outputLength: target.length }).update(`${seed} ${requests++}`).digest());
    },
  };
}
