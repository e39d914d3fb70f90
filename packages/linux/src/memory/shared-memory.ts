import { type Disposable, type Frame, NO_FRAME, type PhysicalMemory } from '@emu390/core';
import { populateAround, type ZeroFilledArea } from './frame-runs.js';
import type { Backing, BackingUser } from './mapping.js';

type Description = ReturnType<Backing['describe']>;

/** Zero-filled pages that several mappings can share. They are freed when the last user lets go. */
export class SharedMemory implements Backing {
  readonly identity: object = this;
  private readonly frames = new Map<number, Frame>();
  private readonly users = new Set<BackingUser>();

  constructor(
    private readonly physical: PhysicalMemory,
    private readonly pages: number,
    private readonly description: Description,
    readonly mayWrite = true,
  ) {}

  get residentPages(): number {
    return this.frames.size;
  }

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
    const indexes =
      end - first > this.frames.size
        ? this.frames.keys()
        : Array.from({ length: end - first }, (_, step) => first + step);
    for (const index of indexes) {
      const frame = this.residentFrame(index);
      if (index < first || index >= end || frame === NO_FRAME) continue;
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
    const { frames } = this;
    const area: ZeroFilledArea = {
      first: 0,
      end: this.pages,
      residentPages: frames.size,
      isVacant: (page) => !frames.has(page),
      place(first, run): void {
        for (let step = 0; step < run.length; step++) frames.set(first + step, run[step]);
      },
    };
    populateAround(this.physical, area, index);
    return this.residentFrame(index);
  }
}
