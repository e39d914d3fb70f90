import { PAGE_SIZE } from '@emu390/core';
import { interpreterFunctions, lookUpCode, reportNewJump } from '../interpreter/loop.js';
import type { Code } from '../ir/code.js';
import type { I32, I64 } from '../ir/value.js';
import { ThreadLayout } from '../state/layout.js';
import { Area, Control, MAX_REGIONS, NOT_A_CALL, Outcome, ROOT_ENTRY, Slot, TlbEntry } from './layout.js';
import { compileModule, defineFunction, importsOf } from './module-builder.js';
import { Phase } from './phases.js';
import { HANDLER, HOST_CALLS, host, REGION, RUNTIME_FUNCTIONS, RuntimeTable, runtime } from './signatures.js';

/** Guest calls nest this deep on the host's stack; then all of them leave, and the guest goes on from the top. */
const MAX_DEPTH = 256;
/** No instruction is at an odd address, so nothing returns here. */
const NO_RETURN = 1;

export interface RuntimeOptions {
  /** How often a block is interpreted before the JIT hears of it. */
  readonly hotCount: number;
  readonly timesPhases: boolean;
}

function interpretBlock(code: Code, { timesPhases }: RuntimeOptions, pc: I64): I32 {
  if (timesPhases) code.call(host.enterPhase, Phase.interpreter, 0);
  return code.call(runtime.interpret, pc, 0);
}

/** Runs whatever is at the pc: compiled code if there is any, and else the interpreter, counting each block. */
function dispatch(code: Code, options: RuntimeOptions): void {
  const [entry, start, expected, depth] = code.parameters as [I32, I64, I64, I32];
  const pc = code.variable(start);
  const wasCalled = code.variable(entry.eq(ROOT_ENTRY));
  const leaveInterpreter = (): void => {
    if (options.timesPhases) code.call(host.enterPhase, Phase.compiledCode, 0);
  };
  code.loop((_exit, again) => {
    const address = pc.get();
    const askHost = (request: typeof host.fillCodeTlb, argument: I32 | number = 0): I32 => {
      code.store('i64', ThreadLayout.pc, address);
      return code.call(request, argument, 0);
    };
    code.rarely(code.load('i32', Control.budget).or(depth).lt(0), () => {
      code.store('i64', ThreadLayout.pc, address);
      code.return(1);
    });
    code.when(address.eq(expected), () => {
      leaveInterpreter();
      code.return(0);
    });

    const toInterpreter = code.open('block');
    const { entry: tlbEntry, misses } = lookUpCode(address);
    code.rarely(misses, () => {
      code.branchIf(askHost(host.fillCodeTlb), again);
      code.branch(toInterpreter);
    });
    const slots = code.load('i32', Area.codeTlb + TlbEntry.slots, tlbEntry);
    const slotAddress = slots.add(
      address
        .low()
        .and(PAGE_SIZE - 1)
        .shl(1),
    );
    const slot = code.load('i32', 0, slotAddress);
    code.when(slot.lt(0), () => {
      const region = slot.shrU(Slot.regionShift).and(MAX_REGIONS - 1);
      const validity = code.load('i32', Area.regionValidity, region.shl(2));
      code.rarely(validity.and(code.load('i32', Control.spaceBit)).isZero(), () => {
        code.branchIf(code.load('i32', Control.interpretOnly), toInterpreter);
        askHost(host.validateRegion, region);
        code.branch(again);
      });
      leaveInterpreter();
      const table = RuntimeTable.regions;
      code.tailCall(
        { index: table, table, signature: REGION, slot: region },
        slot.and(Slot.entryMask),
        address,
        expected,
        depth,
      );
    });
    code.store('i32', 0, slot.add(1).or(wasCalled.get().select(Slot.callTarget, 0)), slotAddress);
    code.rarely(slot.and(Slot.countMask).geU(options.hotCount), () =>
      code.branchIf(askHost(host.compileHotCode), again),
    );
    code.end();

    const outcome = interpretBlock(code, options, address);
    // A call through a stub goes on to the function that the stub jumps to.
    const isPassedOn = wasCalled.get().and(outcome.eq(Outcome.jump | Outcome.indirect));
    wasCalled.set(outcome.and(Outcome.call).ne(0).or(isPassedOn));
    pc.set(code.load('i64', ThreadLayout.pc));
  });
}

function countBail(code: Code, region: I32): void {
  const patience = code.load('i32', Area.regionPatience, region.shl(2)).sub(1);
  code.store('i32', Area.regionPatience, patience, region.shl(2));
  code.store('i32', Control.bailingRegion, region.add(1));
  code.rarely(patience.lt(0), () => code.call(host.reconsiderRegion, region, 0));
}

function bail(code: Code, options: RuntimeOptions): void {
  const [region, pc, expected, depth] = code.parameters as [I32, I64, I64, I32];
  code.when(code.load('i32', Control.budget).lt(0), () =>
    code.tailCall(runtime.dispatch, NOT_A_CALL, pc, expected, depth),
  );
  countBail(code, region);
  const entry = interpretBlock(code, options, pc).and(Outcome.call).select(ROOT_ENTRY, NOT_A_CALL);
  code.tailCall(runtime.dispatch, entry, code.load('i64', ThreadLayout.pc), expected, depth);
}

function stray(code: Code): void {
  const [region, pc, expected, depth] = code.parameters as [I32, I64, I64, I32];
  code.store('i64', ThreadLayout.pc, pc);
  reportNewJump(code, code.load('i64', Control.secondArgument));
  countBail(code, region);
  code.tailCall(runtime.dispatch, NOT_A_CALL, pc, expected, depth);
}

function enter(code: Code): void {
  const pc = code.load('i64', ThreadLayout.pc);
  // The interpreter raises the exception for an odd pc.
  code.when(
    (code.parameters[0] as I32).or(pc.low().and(1)),
    () => code.call(runtime.interpret, pc, 1),
    () => {
      const hasLeft = code.call(runtime.dispatch, NOT_A_CALL, pc, NO_RETURN, MAX_DEPTH);
      code.when(hasLeft.isZero(), () => code.store('i64', ThreadLayout.pc, NO_RETURN));
    },
  );
  code.return();
}

/** The module that holds the dispatcher and the interpreter's loop, and the only one that imports their tables. */
export function compileRuntime(options: RuntimeOptions): WebAssembly.Module {
  const bodies = { ...interpreterFunctions, dispatch, bail, stray, enter };
  const names = Object.keys(RUNTIME_FUNCTIONS) as (keyof typeof RUNTIME_FUNCTIONS)[];
  return compileModule({
    functions: names.map((name) =>
      defineFunction(name, RUNTIME_FUNCTIONS[name], (code) => bodies[name](code, options)),
    ),
    imports: importsOf(HOST_CALLS),
    tables: Object.keys(RuntimeTable),
    indirectSignatures: [HANDLER, REGION],
  });
}
