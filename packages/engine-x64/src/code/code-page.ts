import { type Frame, NO_FRAME } from '@emu390/core';

/** A frame of code at one guest address. Every process that maps it there shares its counts and compiled code. */
export class CodePage {
  /** The offsets in the arena of its regions. */
  regions: number[] = [];
  /** For each page that its code jumps straight to: pairs of the end of a jump, and the distance that it had before. */
  readonly links = new Map<CodePage, number[]>();
  readonly linkedFrom = new Set<CodePage>();
  /** How often its code was dropped because the frame was written. */
  version = 0;
  /** How often its code has turned hot since then, and how many writes to the rest of the frame were let through. */
  requests = 0;
  sparedWrites = 0;
  /** The regions that the cache on disk does not have yet, as they were before they were installed. */
  unsaved: Uint8Array[] = [];
  /** Whether those take the place of all that the cache has. */
  supersedesCache = false;
  /** Whether its frame had another user when it first ran, and whether the cache knew it as hot then. */
  wasShared = false;
  wasHotBefore = false;
  isGone = false;
  /** How often the interpreter had been at the entries that were translated in this run. */
  readonly entryCounts = new Map<number, number>();
  /** How often a thread's budget ran out on it, and how often its regions were made into one. */
  samples = 0;
  merges = 0;
  /** The entries that a merged region turned out to lack. */
  readonly needed: number[] = [];
  /** How often its blocks have been reported since it last went to the translator, and how things stood then. */
  heat = 0;
  following: Frame = NO_FRAME;
  expectsUsualFloats = false;

  constructor(
    readonly address: number,
    readonly frame: Frame,
    /** The offset in the arena of its slots. */
    readonly table: number,
    readonly slots: Int32Array,
  ) {}
}
