import { type Disposable, Errno, type Frame, fail, NO_FRAME, type PhysicalMemory } from '@emu390/core';
import type { Backing, BackingUser } from './mapping.js';

type Description = ReturnType<Backing['describe']>;

/** Zero-filled pages that several mappings can share. They are freed when the last user lets go. */
export class SharedMemory implements Backing {
  readonly identity: object = this;
  readonly mayWrite = true;
  private readonly frames = new Map<number, Frame>();
  private readonly users = new Set<BackingUser>();

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly pages: number,
    private readonly description: Description,
  ) {}

  describe(): Description {
    return this.description;
  }

  frame(index: number): Frame {
    if (index >= this.pages) return NO_FRAME;
    return this.frames.get(index) ?? this.allocateAround(index);
  }

  residentFrame(index: number): Frame {
    return this.frames.get(index) ?? NO_FRAME;
  }

  remove(first: number, end: number): void {
    for (const user of this.users) user.revoke(first, end, false);
    for (const [index, frame] of this.frames) {
      if (index < first || index >= end) continue;
      this.frames.delete(index);
      this.physical.release(frame);
    }
  }

  attach(user: BackingUser): Disposable {
    this.users.add(user);
    return {
      dispose: (): void => {
        if (this.users.delete(user) && this.users.size === 0) this.remove(0, this.pages);
      },
    };
  }

  /** Keeps the pages, even while nothing maps them, until the result is disposed of. */
  pin(): Disposable {
    return this.attach({ revoke(): void {}, protect(): void {} });
  }

  private allocateAround(index: number): Frame {
    const { first, frames } = allocateRun(this.physical, index, (page) => page < this.pages && !this.frames.has(page));
    for (const [step, frame] of frames.entries()) this.frames.set(first + step, frame);
    return frames[index - first];
  }
}

/** Below this share of free memory, a fault takes only the page that it needs. */
const SCARCE_MEMORY = 1 / 4;

/**
 * Zeroed frames for `page` and for the vacant pages next to it in its aligned run, so that the CPU can read across
 * their boundaries at full speed. Fails with ENOMEM.
 */
export function allocateRun(
  physical: PhysicalMemory,
  page: number,
  isVacant: (page: number) => boolean,
): { readonly first: number; readonly frames: readonly Frame[] } {
  const runStart = page - (page % physical.longestRun);
  let [first, end] = [page, page + 1];
  if (physical.freeFrames > physical.totalFrames * SCARCE_MEMORY) {
    while (first > runStart && isVacant(first - 1)) first--;
    while (end < runStart + physical.longestRun && isVacant(end)) end++;
  }
  const top = physical.allocate(end - first);
  if (top === NO_FRAME) return { first: page, frames: [physical.allocate() || fail(Errno.ENOMEM)] };
  const frames: Frame[] = [];
  for (let step = 0; step < end - first; step++) frames.push(top - step);
  return { first, frames };
}
