import { PAGE_SIZE } from '@emu390/core';
import type { Instruction } from '../definition/instruction.js';
import { Phase } from '../execution/phases.js';
import type { Code } from '../ir/code.js';
import type { I32, I64 } from '../ir/value.js';
import { ThreadLayout } from '../state/layout.js';
import { interpretBlock } from './interpreter/block-loop.js';
import { settleConditionIfNeeded } from './interpreter/stepping.js';
import {
  AFTER_BAIL,
  Area,
  Control,
  MAX_REGIONS,
  NOT_A_CALL,
  Outcome,
  ROOT_ENTRY,
  Slot,
  TlbEntry,
} from './runtime/layout.js';
import { host, REGION, RuntimeTable, runtime } from './runtime/signatures.js';
import { lookUpCode } from './runtime/tlb-code.js';

/** Guest calls nest this deep on the host's stack; then all of them leave, and the guest goes on from the top. */
const MAX_DEPTH = 256;
/** No instruction is at an odd address, so nothing returns here. */
const NO_RETURN = 1;
const JUMP_HASH = 0x9e3779b1;

type RegionParameters = [entry: I32, pc: I64, expected: I64, depth: I32];

const mustLeave = (depth: I32): I32 => depth.code.load('i32', Control.budget).or(depth).lt(0);
const regionIn = (slot: I32): I32 => slot.shrU(Slot.regionShift).and(MAX_REGIONS - 1);

function slotAddressOf(pc: I64, tlbEntry: I32): I32 {
  const slots = pc.code.load('i32', Area.codeTlb + TlbEntry.slots, tlbEntry);
  return slots.add(
    pc
      .low()
      .and(PAGE_SIZE - 1)
      .shl(1),
  );
}

function fitsSpace(region: I32): I32 {
  const { code } = region;
  return code.load('i32', Area.regionValidity, region.shl(2)).and(code.load('i32', Control.spaceBit));
}

function enterRegion(slot: I32, pc: I64, expected: I64, depth: I32): void {
  const table = RuntimeTable.regions;
  const callee = { index: table, table, signature: REGION, slot: regionIn(slot) };
  slot.code.tailCall(callee, slot.and(Slot.routeMask).shrU(Slot.routeShift), pc, expected, depth);
}

function enterPhase(code: Code, phase: number): void {
  code.rarely(code.load('i32', Control.timesPhases), () => code.call(host.enterPhase, phase, 0));
}

/** Tells the JIT, unless it was told before, of an indirect branch. */
function reportNewJump(from: I64, to: I64): void {
  const { code } = from;
  const hash = from.low().mul(JUMP_HASH).add(to.low());
  const offset = hash
    .mul(JUMP_HASH)
    .shrU(16)
    .and(Area.seenJumpsEnd - Area.seenJumps - 4);
  code.rarely(code.load('i32', Area.seenJumps, offset).ne(hash), () => {
    code.store('i32', Area.seenJumps, hash, offset);
    code.store('i64', Control.argument, from);
    code.store('i64', ThreadLayout.pc, to);
    code.call(host.recordJump, 0, 0);
  });
}

/** The short way from one region to another. The region itself looks at the budget and the depth. */
function dispatch(code: Code): void {
  const [, pc, expected, depth] = code.parameters as RegionParameters;
  const longWay = code.open('block');
  const { entry, misses } = lookUpCode(pc);
  code.branchIf(misses, longWay, true);
  const slot = code.load('i32', 0, slotAddressOf(pc, entry));
  code.branchIf(pc.eq(expected), longWay, true);
  code.when(slot.lt(0), () => enterRegion(slot, pc, expected, depth));
  code.end();
  code.tailCall(runtime.interpret, ...code.parameters);
}

function missCallCache(code: Code): void {
  const [tagAndEntry, pc, expected, depth] = code.parameters as RegionParameters;
  const tag = tagAndEntry.and(~NOT_A_CALL);
  code.when(code.load('i64', 0, tag).isZero(), () => {
    const { entry, misses } = lookUpCode(pc);
    code.when(misses.isZero(), () => {
      const compiledFunction = Slot.compiled | Slot.callTarget;
      const slot = code.load('i32', 0, slotAddressOf(pc, entry));
      code.rarely(slot.and(compiledFunction | Slot.routeMask).eq(compiledFunction), () => {
        code.store('i64', ThreadLayout.pc, pc);
        code.call(host.cacheCall, tag, 0);
      });
    });
  });
  code.tailCall(runtime.dispatch, tagAndEntry.and(NOT_A_CALL), pc, expected, depth);
}

/** Interprets, counting each block, until it meets compiled code. */
function interpret(code: Code, common: readonly Instruction[]): void {
  const [entry, start, expected, depth] = code.parameters as RegionParameters;
  const pc = code.variable(start);
  const wasCalled = code.variable(entry.eq(ROOT_ENTRY));
  const hasBailed = code.variable(entry.eq(AFTER_BAIL));
  code.loop((_exit, again) => {
    const address = pc.get();
    const askHost = (request: typeof host.fillCodeTlb, argument: I32 | number = 0): I32 => {
      code.store('i64', ThreadLayout.pc, address);
      return code.call(request, argument, 0);
    };
    code.rarely(mustLeave(depth), () => {
      code.store('i64', ThreadLayout.pc, address);
      code.return(1);
    });
    code.when(address.eq(expected), () => {
      enterPhase(code, Phase.compiledCode);
      code.return(0);
    });

    const frameEnd = code.variable(code.i32(0));
    const toBlock = code.open('block');
    code.branchIf(code.load('i32', Control.stepsOnly), toBlock, true);
    const { entry: tlbEntry, misses } = lookUpCode(address);
    code.rarely(misses, () => {
      code.branchIf(askHost(host.fillCodeTlb), again);
      code.branch(toBlock);
    });
    frameEnd.set(code.load('i32', Area.codeTlb + TlbEntry.host, tlbEntry));
    code.branchIf(hasBailed.get(), toBlock);
    const slotAddress = slotAddressOf(address, tlbEntry);
    const slot = code.load('i32', 0, slotAddress);
    code.when(slot.lt(0), () => {
      code.rarely(fitsSpace(regionIn(slot)).isZero(), () => {
        askHost(host.validateRegion, regionIn(slot));
        code.branch(again);
      });
      enterPhase(code, Phase.compiledCode);
      enterRegion(slot, address, expected, depth);
    });
    const isHot = slot.shrU(Slot.countShift).geU(code.load('i32', Control.hotCount));
    const counted = slot.add(isHot.select(0, Slot.countUnit));
    code.store('i32', 0, counted.or(wasCalled.get().select(Slot.callTarget, 0)), slotAddress);
    code.rarely(isHot, () => code.branchIf(askHost(host.compileHotCode), again));
    code.end();

    enterPhase(code, Phase.interpreter);
    settleConditionIfNeeded(code);
    const { last, outcome } = interpretBlock(code, common, pc, frameEnd.get());
    code.when(outcome.and(Outcome.indirect), () => reportNewJump(last, pc.get()));
    // A call through a stub goes on to the function that the stub jumps to.
    const isPassedOn = wasCalled.get().and(outcome.eq(Outcome.jump | Outcome.indirect));
    wasCalled.set(outcome.and(Outcome.call).ne(0).or(isPassedOn));
    hasBailed.set(0);
  });
}

function countBail(code: Code, region: I32): void {
  const patience = code.load('i32', Area.regionPatience, region.shl(2)).sub(1);
  code.store('i32', Area.regionPatience, patience, region.shl(2));
  code.store('i32', Control.bailingRegion, region.add(1));
  code.rarely(patience.lt(0), () => code.call(host.reconsiderRegion, region, 0));
}

function bail(code: Code): void {
  const [region, pc, expected, depth] = code.parameters as RegionParameters;
  code.when(mustLeave(depth).isZero(), () => countBail(code, region));
  code.tailCall(runtime.interpret, AFTER_BAIL, pc, expected, depth);
}

function stray(code: Code): void {
  const [region, pc, expected, depth] = code.parameters as RegionParameters;
  reportNewJump(code.load('i64', Control.secondArgument), pc);
  countBail(code, region);
  code.tailCall(runtime.dispatch, NOT_A_CALL, pc, expected, depth);
}

function enter(code: Code): void {
  const pc = code.load('i64', ThreadLayout.pc);
  // A step raises the exception for an odd pc.
  code.when(
    (code.parameters[0] as I32).or(pc.low().and(1)),
    () => code.call(runtime.step, pc),
    () => {
      const hasLeft = code.call(runtime.interpret, NOT_A_CALL, pc, NO_RETURN, MAX_DEPTH);
      code.when(hasLeft.isZero(), () => code.store('i64', ThreadLayout.pc, NO_RETURN));
    },
  );
  code.return();
}

/** The bodies of the runtime's functions that choose what runs next. */
export const dispatchingFunctions = { dispatch, missCallCache, interpret, bail, stray, enter };
