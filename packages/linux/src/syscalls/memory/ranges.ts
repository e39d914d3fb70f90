import { Errno, fail } from '@emu390/core';
import type { Mapping } from '../../memory/mapping.js';
import { isPageAligned, pageUp } from '../../memory/pages.js';
import type { ProcessMemory } from '../../memory/process-memory.js';
import type { AddressRange } from '../../memory/program-image.js';
import { Layout } from '../../s390x/address-layout.js';

/** Whole pages. Fails with EINVAL if `address` is not aligned, or with `tooHigh`. */
export function pageRange(address: number, length: number, tooHigh: number): AddressRange {
  // Only rounding gives 2^64, as of the address -1.
  if (!isPageAligned(address) || address === 2 ** 64) fail(Errno.EINVAL);
  const end = address + pageUp(length);
  return end <= Layout.end ? { start: address, end } : fail(tooHigh);
}

export function covers(parts: readonly Mapping[], start: number, end: number): boolean {
  return parts.reduce((bytes, part) => bytes + part.end - part.start, 0) === end - start;
}

/** The parts of mappings that make up a range. Fails with ENOMEM if it has a hole. */
export function mappedRange(memory: ProcessMemory, start: number, end: number): Mapping[] {
  const parts = memory.mappings.within(start, end);
  return covers(parts, start, end) ? parts : fail(Errno.ENOMEM);
}
