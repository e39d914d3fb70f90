import { Errno, type Frame, fail, isMemoryFault, NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';

const PAGES_IN_MIB = 2 ** 20 / PAGE_SIZE;
/** Below this share of free memory, a fault takes only the page that it needs. */
const SCARCE_MEMORY = 1 / 4;
/**
 * A CPU may need a mapping of the host's for each run of frames, and hosts allow only so many. So past this many
 * resident pages a fault takes a whole mebibyte, if the area is larger than a thread's stack.
 */
const MANY_PAGES = 256 * PAGES_IN_MIB;
const LARGE_AREA = 16 * PAGES_IN_MIB;
/** A program that has just filled the pages before these will go on, and each fault is dear. */
const SWEEP_STEP = 64;

/** Zero-filled pages that get their frames when they are first needed. */
export interface ZeroFilledArea {
  readonly first: number;
  readonly end: number;
  /** Of the area's owner, in all. */
  readonly residentPages: number;
  isVacant(page: number): boolean;
  /** Takes over the frames for the pages from `first` on. */
  place(first: number, frames: readonly Frame[]): void;
}

/**
 * Gives zeroed frames to the vacant `page` and to the vacant pages around it, so that the CPU can read across their
 * boundaries at full speed. It keeps within an aligned mebibyte. Fails with ENOMEM.
 */
export function populateAround(physical: PhysicalMemory, area: ZeroFilledArea, page: number): void {
  const step = isScarce(physical) ? 0 : stepFor(area, page, physical.longestRun);
  if (step === 0) {
    populateRun(physical, area, page);
    return;
  }
  const start = page - (page % step);
  const end = Math.min(start + step, area.end);
  for (let next = Math.max(start, area.first); next < end; next++)
    if (area.isVacant(next)) populateRun(physical, area, next);
}

/** How many aligned pages to fill, if that is more than a run. */
function stepFor(area: ZeroFilledArea, page: number, run: number): number {
  if (area.residentPages > MANY_PAGES && area.end - area.first >= LARGE_AREA) return PAGES_IN_MIB;
  const follows = (pages: number): boolean =>
    page - pages >= area.first && !area.isVacant(page - 1) && !area.isVacant(page - pages);
  if (page % PAGES_IN_MIB === 0 && follows(PAGES_IN_MIB)) return PAGES_IN_MIB;
  return page % SWEEP_STEP === 0 && follows(2 * run) ? SWEEP_STEP : 0;
}

/** A run of new frames with the same bytes, or none if memory is scarce. For pages that would soon be copied one by one. */
export function copiesOf(physical: PhysicalMemory, originals: readonly Frame[]): Frame[] {
  // Nothing holds the originals, so no cache may be asked to make room.
  if (isScarce(physical) || physical.freeFrames < originals.length) return [];
  const top = physical.allocate(originals.length);
  const copies = top === NO_FRAME ? [] : originals.map((_, step) => top - step);
  try {
    for (let step = 0; step < copies.length; step++) physical.copyFrame(copies[step], originals[step]);
  } catch (error) {
    // A host file has been cut short, which matters only to whoever touches that very page.
    for (const frame of copies) physical.release(frame);
    if (isMemoryFault(error)) return [];
    throw error;
  }
  return copies;
}

function isScarce(physical: PhysicalMemory): boolean {
  return physical.freeFrames <= physical.totalFrames * SCARCE_MEMORY;
}

function populateRun(physical: PhysicalMemory, area: ZeroFilledArea, page: number): void {
  let first = page;
  let end = page + 1;
  if (!isScarce(physical)) {
    const runStart = page - (page % physical.longestRun);
    const lowest = Math.max(runStart, area.first);
    const highest = Math.min(runStart + physical.longestRun, area.end);
    while (first > lowest && area.isVacant(first - 1)) first--;
    while (end < highest && area.isVacant(end)) end++;
  }
  const top = physical.allocate(end - first);
  if (top === NO_FRAME) {
    area.place(page, [physical.allocate() || fail(Errno.ENOMEM)]);
  } else {
    const frames: Frame[] = [];
    for (let step = 0; step < end - first; step++) frames.push(top - step);
    area.place(first, frames);
  }
}
