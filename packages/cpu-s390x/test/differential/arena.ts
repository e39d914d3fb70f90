import { PAGE_SIZE } from '@emu390/core';
import { Random } from './random.js';

// The memory of a case. Nothing is mapped around it. runners/runner.c has the same numbers.

/** Two writable pages. The boundary between them is a multiple of 2^32, so that a lost carry shows. */
export const DATA = 0x123_ffff_f000;
export const DATA_SIZE = 2 * PAGE_SIZE;
export const DATA_MIDDLE = DATA + PAGE_SIZE;
/** One read-only page follows them. */
export const READ_ONLY = DATA + DATA_SIZE;
export const ARENA_END = READ_ONLY + PAGE_SIZE;

/** Around a program these pages hold zeros, an illegal opcode: that is how every case ends. */
export const CODE = DATA - 8 * PAGE_SIZE;
export const CODE_SIZE = 2 * PAGE_SIZE;
/** The guest runner enters a program through the bytes before this address. */
export const FIRST_FREE_CODE = CODE + 16;

/** What the data pages and the read-only page hold where a case stores nothing. */
export const BACKGROUND: Buffer = Buffer.from(new Random('background').bytes(ARENA_END - DATA).buffer);

/** An address in the arena, often aligned, often next to a page boundary, and now and then unusable. */
export function drawAddress(random: Random): number {
  const kind = random.below(100);
  if (kind < 1) return random.pick([DATA - PAGE_SIZE, DATA + 2 ** 32, DATA - 2 ** 32, ARENA_END + 64]);
  if (kind < 3) return READ_ONLY + random.below(PAGE_SIZE / 16) * 16;
  const boundary = kind < 11 ? random.pick([DATA, READ_ONLY, READ_ONLY, ARENA_END]) : DATA_MIDDLE;
  const address = kind < 30 ? boundary + 2 - random.small(300) : DATA + random.below(DATA_SIZE - 256);
  return address - (address % random.pick([1, 1, 1, 4, 8, 8, 16, 16]));
}
