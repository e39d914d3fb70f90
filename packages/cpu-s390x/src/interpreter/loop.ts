import { PAGE_SIZE } from '@emu390/core';
import { CONDITION_KINDS } from '../definition/conditions.js';
import type { Code } from '../ir/code.js';
import type { I32, I64 } from '../ir/value.js';
import { Interruption } from '../program-interruption.js';
import { Area, CODE_TAG, Control, Outcome, TlbEntry } from '../runtime/layout.js';
import { HANDLER, host, RuntimeTable, runtime } from '../runtime/signatures.js';
import { entryOffset, lookUp } from '../runtime/tlb-code.js';
import { ThreadLayout } from '../state/layout.js';

const LONGEST_INSTRUCTION = 6;
const EX = 0x44;
const EXRL = { mask: 0xff0f, bits: 0xc600 };
const JUMP_HASH = 0x9e3779b1;

/** The stored form of a condition's kind: a small constant right operand rides in the bits above the kind's id. */
export const StoredKind = { idMask: 0x7f, hasConstant: 0x80, constantShift: 8 } as const;

/** The code TLB's entry for `address`, and whether it is for another page. An odd address always misses. */
export function lookUpCode(address: I64): { entry: I32; misses: I32 } {
  const entry = entryOffset(address.low());
  const tag = address.code.load('i64', Area.codeTlb + TlbEntry.guest, entry);
  return { entry, misses: tag.ne(address.and(~(PAGE_SIZE - 2)).add(CODE_TAG)) };
}

function fetch(code: Code, address: I64, isExecuteTarget: boolean): I64 {
  const { entry, misses } = lookUpCode(address);
  const offset = address.low().and(PAGE_SIZE - 1);
  return code.choose(
    misses.or(offset.gtU(PAGE_SIZE - LONGEST_INSTRUCTION)),
    () => {
      code.store('i64', Control.argument, address);
      code.when(code.call(host.fetchSlowly, +isExecuteTarget, 0), () => code.return(Outcome.jump));
      return code.load('i64', Control.argument);
    },
    () =>
      code.load(
        'i64',
        0,
        code
          .load('i32', Area.codeTlb + TlbEntry.host, entry)
          .sub(offset)
          .sub(8),
      ),
  );
}

function callHandler(code: Code, bits: I64, address: I64, next: I64): I32 {
  const group = code.load('i32', Area.opcodeGroups, bits.shrU(56).low().shl(2));
  const rest = bits.shrU(group.shrU(16)).low().and(group.shrU(24));
  const slotOffset = group.and(0xffff).add(rest).shl(1);
  const slot = code.variable(code.load('u16', Area.handlerSlots, slotOffset));
  code.rarely(slot.get().isZero(), () => {
    code.store('i64', Control.argument, bits);
    slot.set(code.call(host.buildHandler, slotOffset.add(Area.handlerSlots), 0));
  });
  const table = RuntimeTable.handlers;
  return code.call({ index: table, table, signature: HANDLER, slot: slot.get() }, bits, address, next);
}

/** Tells the JIT, unless it was told before, that the jump at `from` went to the thread's pc. */
export function reportNewJump(code: Code, from: I64): void {
  const hash = from.low().mul(JUMP_HASH).add(code.load('i32', ThreadLayout.pc));
  const offset = hash
    .mul(JUMP_HASH)
    .shrU(16)
    .and(Area.seenJumpsEnd - Area.seenJumps - 4);
  code.when(code.load('i32', Area.seenJumps, offset).ne(hash), () => {
    code.store('i32', Area.seenJumps, hash, offset);
    code.store('i64', Control.argument, from);
    code.call(host.recordJump, 0, 0);
  });
}

function interpret(code: Code): void {
  const [start, onlyOne] = code.parameters as [I64, I32];
  const pc = code.variable(start);
  code.when(code.load('i32', ThreadLayout.conditionKind), () => code.call(runtime.settleCondition));
  code.store('i64', ThreadLayout.pc, start);
  code.loop(() => {
    const address = pc.get();
    const bits = fetch(code, address, false);
    const next = address.add(bits.shrU(62).add(3).and(6));
    const outcome = callHandler(code, bits, address, next);
    const budget = code.load('i32', Control.budget).sub(1);
    code.store('i32', Control.budget, budget);
    code.store('i64', Control.interpretedInstructions, code.load('i64', Control.interpretedInstructions).add(1));
    code.when(outcome, () => {
      code.when(outcome.and(Outcome.indirect), () => reportNewJump(code, address));
      code.return(outcome);
    });
    code.store('i64', ThreadLayout.pc, next);
    code.when(budget.lt(0).or(onlyOne), () => code.return(Outcome.jump));
    pc.set(next);
  });
}

function interpretOne(code: Code): void {
  code.call(runtime.interpret, code.parameters[0], 1);
  code.return(code.load('i64', ThreadLayout.pc));
}

function execute(code: Code): void {
  const [target, modifier, next] = code.parameters as [I64, I64, I64];
  const bits = fetch(code, target, true).or(modifier);
  const start = bits.shrU(48).low();
  code.rarely(start.shrU(8).eq(EX).or(start.and(EXRL.mask).eq(EXRL.bits)), () =>
    code.call(runtime.raise, Interruption.execute),
  );
  code.return(callHandler(code, bits, target, next));
}

function settleCondition(code: Code): void {
  const stored = code.load('i32', ThreadLayout.conditionKind);
  const constant = stored.shrS(StoredKind.constantShift).signExtend();
  const right = stored.and(StoredKind.hasConstant).select(constant, code.load('i64', ThreadLayout.conditionRight));
  code.store('i64', ThreadLayout.conditionRight, right);
  const labels = CONDITION_KINDS.map(() => code.open('block')).reverse();
  code.branchTable(stored.and(StoredKind.idMask), labels, labels[0]);
  for (const { type, compute } of CONDITION_KINDS) {
    code.end();
    const result = compute(code.load(type, ThreadLayout.conditionLeft), code.load(type, ThreadLayout.conditionRight));
    code.store('i32', ThreadLayout.conditionLeft, result);
    code.store('i32', ThreadLayout.conditionKind, 0);
    code.return(result);
  }
}

function reachOr(slowly: typeof host.reachSlowly): (code: Code) => void {
  return (code) => {
    const [address, length, table] = code.parameters as [I64, I32, I32];
    const lookup = lookUp(0, table, address, code.i32(0), length.zeroExtend());
    code.rarely(lookup.misses, () => {
      code.store('i64', Control.argument, address);
      code.return(code.call(slowly, length, table));
    });
    code.return(lookup.host);
  };
}

function callHelper(code: Code): void {
  const [bits, address, next] = code.parameters as [I64, I64, I64];
  code.store('i64', Control.argument, bits);
  code.store('i64', Control.secondArgument, address);
  code.return(code.call(host.runHelper, next.sub(code.load('i64', ThreadLayout.pc)).low(), 0));
}

/** The bodies of the runtime's functions that make up the interpreter. */
export const interpreterFunctions = {
  interpret,
  interpretOne,
  execute,
  settleCondition,
  callHelper,
  reach: reachOr(host.reachSlowly),
  probe: reachOr(host.probeSlowly),
  writeBack(code: Code): void {
    code.call(host.writeBackCopies, 0, 0);
    code.return();
  },
  raise(code: Code): void {
    code.call(host.raiseInterruption, code.parameters[0], 0);
  },
};
