import { ThreadLayout } from '@emu390/cpu-s390x/back-end';
import {
  at,
  type Memory,
  NO_REGISTER,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  RBP,
  RBX,
  RDI,
  type Register,
  RSI,
} from './x64/operands.js';

const KIB = 2 ** 10;
const MIB = 2 ** 20;

/**
 * A machine's generated code, and all that it uses but the guest's memory, lie in one *arena*. Offsets count from the
 * running thread's registers, which are this far into it.
 */
export const THREAD_START = 128;
/** RBP points this far past them, so that the fields in most use have one-byte displacements. */
export const BASE_BIAS = 64;

export function field(offset: number, index: Register = NO_REGISTER, shift = 0): Memory {
  return at(RBP, offset - BASE_BIAS, index, shift);
}

const AFTER_THREAD = ThreadLayout.size;

/** Doublewords, unless they say otherwise. */
export const Control = {
  /** Tells the signal handler that this is an arena. */
  magic: -64,
  /** A signed word: about how many instructions are left. Everything leaves once it is negative. */
  budget: -56,
  /** Guest addresses below this go through the window. */
  limit: -48,
  /** The address of the routine `missJump`. */
  missJump: -40,
  /** The interpreter goes straight on below this guest address. */
  runEnd: -32,
  /** What a stitched block reads in place of register 0 in an address. */
  zero: -24,
  /** Sixteen bytes that make VPSHUFB reverse a vector. */
  reversal: -16,

  window: AFTER_THREAD,
  /** The host address of the running space's table of code pages. */
  codeTlb: AFTER_THREAD + 8,
  /** The host address of the file of frames. */
  frames: AFTER_THREAD + 16,
  hostStack: AFTER_THREAD + 24,
  ownStack: AFTER_THREAD + 32,
  /** What goes with a request, and comes back. */
  argument: AFTER_THREAD + 40,
  secondArgument: AFTER_THREAD + 48,
  bits: AFTER_THREAD + 56,
  location: AFTER_THREAD + 64,
  next: AFTER_THREAD + 72,
  answer: AFTER_THREAD + 80,
  secondAnswer: AFTER_THREAD + 88,
  thirdAnswer: AFTER_THREAD + 96,
  faultInstruction: AFTER_THREAD + 104,
  faultAddress: AFTER_THREAD + 112,
  faultCause: AFTER_THREAD + 120,
  faultSignal: AFTER_THREAD + 128,
  compiledInstructions: AFTER_THREAD + 136,
  linkSite: AFTER_THREAD + 144,
  /** Words. */
  request: AFTER_THREAD + 152,
  hotCount: AFTER_THREAD + 156,
  /** Not zero while every instruction must go through its handler. */
  stepsOnly: AFTER_THREAD + 160,
  linkLogLength: AFTER_THREAD + 164,
  canWriteSegmentBase: AFTER_THREAD + 168,
  /** Not zero while a handler reaches a span that it will not touch, of which hooks hear nothing. */
  isProbe: AFTER_THREAD + 172,
  /** Doublewords. The second is how much of `Area.stitched` is taken. */
  interpretedInstructions: AFTER_THREAD + 176,
  stitchedBytes: AFTER_THREAD + 184,
  /** The addresses of the {@link ROUTINES}. */
  routines: AFTER_THREAD + 256,
} as const;

export const ARENA_MAGIC = 0x3039_3375;

/** What generated code and the signal handler reach through the arena, so that they need no relocation. */
// biome-ignore format: a table
export const ROUTINES = [
  'fault', 'lookUp', 'reachForRead', 'reachForWrite', 'helper', 'raise', 'supervisorCall', 'execute', 'settle',
  'settleInCode', 'bail', 'bailAfterFault', 'link', 'missJump', 'findCode', 'findHandler', 'enter', 'checksum',
] as const;
export type Routine = (typeof ROUTINES)[number];

export const routineField = (name: Routine): Memory => field(Control.routines + ROUTINES.indexOf(name) * 8);

export const Area = {
  /** A copy of the general registers, and room for the vector ones, while a routine uses the host's. */
  savedRegisters: 2 * KIB,
  savedVectors: 2 * KIB + 128,
  settlingVectors: 2 * KIB + 384,
  settlingSpills: 2 * KIB + 512,
  /** For each first byte of an instruction: u8 start and u8 width of the rest of the opcode, and u16 first handler. */
  opcodeGroups: 3 * KIB - THREAD_START,
  /** Values that have no register. */
  spills: 4 * KIB - THREAD_START,
  spillsEnd: 64 * KIB,
  handlers: 68 * KIB - THREAD_START,
  handlersEnd: 100 * KIB - THREAD_START,
  /** Pairs of a guest address and the host address of its code. */
  jumpCache: 128 * KIB - THREAD_START,
  /** For reading, then writing: pairs of a page outside the window and what to add to its addresses. */
  farTlbs: 256 * KIB - THREAD_START,
  /** Copies of spans that cross into a frame that is not adjacent. */
  spanCopies: 512 * KIB,
  codeTlbs: 1 * MIB - THREAD_START,
  /** For each slot, by the low bits of its offset: 0, or its stitched block's offset above a byte with its length. */
  stitchTable: 3 * MIB - THREAD_START,
  linkLog: 4 * MIB - THREAD_START,
  stackTop: 12 * MIB - THREAD_START,
  /** Tables of a word for each halfword of a code page: how often a block began there, or minus its code's offset. */
  slotTables: 16 * MIB - THREAD_START,
  code: 256 * MIB - THREAD_START,
  stitched: 508 * MIB - THREAD_START,
  end: 512 * MIB - THREAD_START,
} as const;

export const JUMP_CACHE_ENTRIES = 4096;
export const FAR_TLB_ENTRIES = 4096;
/** An entry holds its page's address with {@link CODE_TAG}, the offset of its slots and its frame's place in the file. */
export const CodeTlb = { entries: 8192, entrySize: 16, slots: 8, frame: 12 } as const;
/** It sets all bits of an offset but the lowest, so that neither an odd address nor an empty entry matches. */
export const CODE_TAG = 0xffe;
export const SLOT_TABLE_SIZE = 8 * KIB;
/** Each entry has three words: the offset of the end of a jump, its former distance, and that of the target's slots. */
export const LinkLog = { entrySize: 12, size: 3 * MIB } as const;

/** A block is reported when its count reaches the hot count, and at each multiple of this. */
export const REPORT_INTERVAL = 512;

/** A block that has no stitched code gets it at each multiple of this count. */
export const STITCH_INTERVAL = 8;
export const STITCH_TABLE_SIZE = MIB;
/** Past this many bytes, a template gains little over its handler. */
export const LONGEST_TEMPLATE = 512;

/** The stack holds a guest call for every so much budget, and no more. */
export const CALL_COST = 16;
export const MOST_BUDGET = 2 ** 21;
/** No single charge is larger, so that a thread always gets somewhere. */
export const LARGEST_COST = 100;

/** The guest addresses that a window can hold. */
export const WINDOW_SIZE = 2 ** 42;
/** On either side of a window, more than generated code can add to an address that it has checked. */
export const GUARD_SIZE = 2 ** 38;

/** Why `enter` returned. After all but the first two, the thread can be resumed where it asked. */
// biome-ignore format: a table
export const Request = {
  budget: 0, supervisorCall: 1, raise: 2, helper: 3, read: 4, write: 5, enterPage: 6, fetch: 7, fetchTarget: 8, hot: 9,
  findHandler: 10, fault: 11,
} as const;

/** The argument of `enter`. */
export const Mode = { run: 0, step: 1, resume: 2, settle: 3 } as const;

/** The interpreter's registers. */
export const Interpreting = {
  pc: R15,
  next: R12,
  bits: R13,
  /** The instruction's own address, which for the target of an EXECUTE is not the pc. */
  location: RBX,
  /** What to add to the pc for the host address of its instruction. */
  fetchOffset: R14,
  argument: R11,
  secondArgument: R10,
} as const;

/** While a block is stitched: where the next template goes, where it ends, and how far it lies before its original. */
export const Stitching = { start: R12, end: R10, shift: R11, entry: RBX } as const;

/** The word before a handler is 0, or the distance from the handler to the code that stitches its row. */
export const STITCHER_FIELD = -4;
/** A handler starts this far in if the registers `next` and `location` are set already. */
export const HANDLER_PROLOGUE = 7;

const NONE = NO_REGISTER;
/** Where compiled code keeps each general register. Compilers use the others least; they stay in memory. */
// biome-ignore format: a table
export const HOST_REGISTERS: readonly Register[] = [
  NONE, RBX, RSI, RDI, R8, R9, NONE, NONE, R14, R13, R12, R11, R10, NONE, NONE, R15,
];
export const KEPT_IN_REGISTERS = HOST_REGISTERS.reduce((mask, host, guest) => mask | (host < 0 ? 0 : 1 << guest), 0);
