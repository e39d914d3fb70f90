import { ThreadLayout } from '../../state/layout.js';

const KIB = 2 ** 10;
const MIB = 2 ** 20;

/** Words that the engines and their TypeScript side share. They follow the running thread's registers. */
export const Control = {
  /** Instructions left. Every engine leaves once it is negative. */
  budget: ThreadLayout.size,
  /** The running address space's bit in each region's validity word. */
  spaceBit: ThreadLayout.size + 4,
  /** The length of the instruction that asked for a system call, or 0 if none did. */
  syscallLength: ThreadLayout.size + 8,
  syscallNumber: ThreadLayout.size + 12,
  /** Not zero while a copy of a span waits to be written back. */
  hasDirtyCopy: ThreadLayout.size + 16,
  /** The region that last left an instruction to the interpreter, plus one. */
  bailingRegion: ThreadLayout.size + 20,
  interpretedInstructions: ThreadLayout.size + 24,
  compiledInstructions: ThreadLayout.size + 32,
  /** Doublewords that go with a call into TypeScript, or come back from it. */
  argument: ThreadLayout.size + 40,
  secondArgument: ThreadLayout.size + 48,
  /** Not zero while every instruction must go through its handler. */
  stepsOnly: ThreadLayout.size + 56,
  /** The count at which the JIT hears of a block. */
  hotCount: ThreadLayout.size + 60,
  timesPhases: ThreadLayout.size + 64,
} as const;

/** A budget that makes everything leave, and that cannot wrap around on the way out. */
export const LEAVE = -(2 ** 30);
export const MAX_REGIONS = 2 ** 15;

/** The CPU's part of the WebAssembly memory. What is never touched costs nothing. */
export const Area = {
  /** For each first byte of an instruction: u8 shift and u8 mask of the rest of the opcode, and u16 first slot. */
  opcodeGroups: 4 * KIB,
  /** For each opcode, a u16 index in the handler table; 0 until the opcode is first met. */
  handlerSlots: 8 * KIB,
  handlerSlotsEnd: 16 * KIB,
  /** Copies of spans that cross into a frame that is not adjacent. */
  spanCopies: 20 * KIB,
  /** Hashes of the indirect jumps that were already reported. */
  seenJumps: 64 * KIB,
  seenJumpsEnd: 128 * KIB,
  /** For each region, a bit for each address space that it is known to fit. */
  regionValidity: 128 * KIB,
  /** For each region, how many more bails it may take before it is reconsidered. */
  regionPatience: 256 * KIB,
  jumpTables: 1 * MIB,
  jumpTablesEnd: 8 * MIB,
  readTlb: 8 * MIB,
  writeTlb: 12 * MIB,
  codeTlb: 16 * MIB,
  /** Up to the end of the CPU's area: the tables of {@link Slot}s. */
  slotTables: 20 * MIB,
} as const;

/** No machine's memory is smaller. It takes in all of the CPU's part. */
export const LEAST_MEMORY = 96 * MIB;

/**
 * Each TLB is direct-mapped and covers 1 GiB. An entry of the read or write TLB holds the guest address where its
 * frame ends, or the next one if that is adjacent, and the sum of that and the host address of the last byte: frames
 * are mirrored, so that sum is the same for all their bytes. An entry of the code TLB
 * holds the page's address plus {@link CODE_TAG}, the host address where the frame ends, and that of the page's slots.
 */
export const TlbEntry = { size: 16, count: 2 ** 18, guest: 0, host: 8, slots: 12 } as const;

/** Keeps an empty entry from matching page 0. */
export const CODE_TAG = 2;

/**
 * A word for each halfword of a code page. With its sign set, it holds a region and the route into that. Otherwise it
 * holds how often a block began there.
 */
export const Slot = {
  compiled: 1 << 31,
  callTarget: 1,
  routeShift: 1,
  routeMask: 0xfffe,
  regionShift: 16,
  countShift: 1,
  countUnit: 1 << 1,
  largestHotCount: 1 << 29,
  tableSize: 8 * KIB,
} as const;

/** What an interpreter's handler returns. With all but `next`, it has set the thread's pc; `indirect` is a flag. */
export const Outcome = { next: 0, jump: 1, call: 2, indirect: 4 } as const;

/** A region's entry for calls. */
export const ROOT_ENTRY = 0;
/** Tells the dispatcher, in place of {@link ROOT_ENTRY}, that it was not reached by a call. */
export const NOT_A_CALL = 1;
/** In place of an entry: the first block must be interpreted, even if it is compiled. */
export const AFTER_BAIL = -1;
