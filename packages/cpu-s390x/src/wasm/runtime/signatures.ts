import type { Signature } from '@emu390/core/wasm';
import type { Callee } from '../../ir/code.js';
import type { Input } from '../../ir/value.js';
import { type Callees, calleesOf } from './module-builder.js';

/** Takes the instruction's bits, left-aligned, its address and the next address. Gives an `Outcome`. */
export const HANDLER: Signature = { params: ['i64', 'i64', 'i64'], result: 'i32' };

/**
 * Takes an entry number, the pc, the address that the caller expects to come back to, and the call depth left.
 * Gives 0 once the guest is at that address, or 1 if every caller must leave, the thread's pc being set.
 */
export const REGION: Signature = { params: ['i32', 'i64', 'i64', 'i32'], result: 'i32' };

/** What the runtime offers to the interpreter's handlers. */
export const HANDLER_SERVICES = {
  /** Takes an address, a length and a TLB. Gives the host address of the last byte. */
  reach: { params: ['i64', 'i32', 'i32'], result: 'i32' },
  probe: { params: ['i64', 'i32', 'i32'] },
  writeBack: { params: [] },
  raise: { params: ['i32'] },
  callHelper: HANDLER,
  /** Takes the target, the bits to OR into it and the next address. */
  execute: HANDLER,
} as const satisfies Record<string, Signature>;

/** What the runtime offers to compiled code. */
export const REGION_SERVICES = {
  /** Runs whatever is at the pc. */
  dispatch: REGION,
  /** Like `dispatch`, but it enters a region only after checking all that the region itself would. */
  interpret: REGION,
  /** Interprets a block and dispatches. It takes the region's number in place of an entry. */
  bail: REGION,
  /** Like `bail`, after the indirect jump at the address in `secondArgument` went where the region has no code. */
  stray: REGION,
  /** Like `dispatch`, after a miss in a module's call cache. The address of the tag is added to the entry. */
  missCallCache: REGION,
  /** Interprets the instruction at an address. Gives an `Outcome`, and always sets the thread's pc. */
  step: { params: ['i64'], result: 'i32' },
  /** Makes the thread's condition code a plain number, and gives it. */
  settleCondition: { params: [], result: 'i32' },
} as const satisfies Record<string, Signature>;

export const handlerServices = calleesOf(HANDLER_SERVICES);
/** Those that compiled code calls through its table, by their numbers. */
export const TABLE_SIGNATURES = [...new Set<Signature>(Object.values(REGION_SERVICES))];
/** They begin each module's table. As imports, V8 would compile wrappers for them, which takes longer than the rest. */
export const regionServices = Object.fromEntries(
  Object.entries(REGION_SERVICES).map(([name, signature], slot) => [name, tableEntry(slot, signature)]),
) as Callees<typeof REGION_SERVICES>;
export const SERVICE_COUNT = Object.keys(REGION_SERVICES).length;

export function tableEntry(slot: Input<'i32'>, signature: Signature = REGION): Callee {
  return { index: TABLE_SIGNATURES.indexOf(signature), table: 0, signature, slot };
}

/** V8 compiles a wrapper for each signature of an imported JavaScript function, so they all share one. */
const HOST_CALL: Signature = { params: ['i32', 'i32'], result: 'i32' };

/** What the runtime asks of TypeScript. */
export interface Host {
  /** For the address in `argument`: gives the host address of the last byte. */
  reachSlowly(length: number, table: number): number;
  probeSlowly(length: number, table: number): void;
  writeBackCopies(): void;
  raiseInterruption(code: number): void;
  /** For the instruction in `argument` at the address in `secondArgument`: gives an `Outcome`. */
  runHelper(length: number): number;
  /** For the instruction in `argument`: fills its slot, and gives its index in the handler table. */
  findHandler(slot: number): number;
  /** Puts the instruction at the address in `argument` there. Gives 1 if a hook moved the pc or stopped the thread. */
  fetchSlowly(isExecuteTarget: number): number;
  /** Tries to fill the code TLB for the pc. Gives 0 if its page can only be interpreted. */
  fillCodeTlb(): number;
  /** Gives 1 if the pc's slot must be looked up again. */
  compileHotCode(): number;
  validateRegion(region: number): void;
  reconsiderRegion(region: number): void;
  /** The jump at the address in `argument` went to the pc. */
  recordJump(): void;
  /** Fills the free entry of a call cache that has this tag with the region at the pc. */
  cacheCall(tag: number): void;
  enterPhase(phase: number): void;
}

export const HOST_CALLS: Readonly<Record<keyof Host, Signature>> = {
  reachSlowly: HOST_CALL,
  probeSlowly: HOST_CALL,
  writeBackCopies: HOST_CALL,
  raiseInterruption: HOST_CALL,
  runHelper: HOST_CALL,
  findHandler: HOST_CALL,
  fetchSlowly: HOST_CALL,
  fillCodeTlb: HOST_CALL,
  compileHotCode: HOST_CALL,
  validateRegion: HOST_CALL,
  reconsiderRegion: HOST_CALL,
  recordJump: HOST_CALL,
  cacheCall: HOST_CALL,
  enterPhase: HOST_CALL,
};

export const RUNTIME_FUNCTIONS = {
  ...HANDLER_SERVICES,
  ...REGION_SERVICES,
  callHandler: HANDLER,
  /** Takes whether to run only one instruction. Runs from the thread's pc, and sets it. */
  enter: { params: ['i32'] },
} as const satisfies Record<string, Signature>;

export const host = calleesOf(HOST_CALLS);
export const runtime = calleesOf(RUNTIME_FUNCTIONS, Object.keys(HOST_CALLS).length);

/** The positions of the runtime's tables, which are also those of their functions' signatures. */
export const RuntimeTable = { handlers: 0, regions: 1 } as const;
