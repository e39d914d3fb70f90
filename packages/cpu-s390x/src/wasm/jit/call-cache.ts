import type { I32, I64 } from '../../ir/value.js';

// Indirect calls go through a direct-mapped cache, one to a module. Each entry is a tag in memory, which is the guest
// address, and an entry of the module's table.

export const CALL_CACHE_ENTRIES = 512;
export const TAG_SIZE = 8;

export interface CallCache {
  /** The host address of the tags. */
  readonly tags: number;
  /** Where its entries begin in the module's table. */
  readonly firstLink: number;
}

/** A free tag is zero. The first is never free, or it would match a call of address 0. */
export function emptyTags(): Uint16Array {
  const tags = new Uint16Array((CALL_CACHE_ENTRIES * TAG_SIZE) / Uint16Array.BYTES_PER_ELEMENT);
  tags[0] = TAG_SIZE;
  return tags;
}

export function tagOffsetOf(target: I64): I32 {
  return target.low().and((CALL_CACHE_ENTRIES - 1) * TAG_SIZE);
}
