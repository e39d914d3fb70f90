import { PAGE_SIZE } from '@emu390/core';
import { CONDITION_KINDS, StoredKind } from '../../definition/conditions.js';
import type { Code } from '../../ir/code.js';
import type { I32, I64 } from '../../ir/value.js';
import { Interruption } from '../../program-interruption.js';
import { ThreadLayout } from '../../state/layout.js';
import { Area, Control, Outcome, TlbEntry } from '../runtime/layout.js';
import { HANDLER, host, RuntimeTable, runtime } from '../runtime/signatures.js';
import { lookUp, lookUpCode } from '../runtime/tlb-code.js';

export const LONGEST_INSTRUCTION = 6;
const EX = 0x44;
const EXRL = { mask: 0xff0f, bits: 0xc600 };

/** The index of an instruction's handler, 0 if it has none yet, and the offset of the slot that holds it. */
export function handlerIndexOf(bits: I64): { index: I32; slot: I32 } {
  const { code } = bits;
  const group = code.load('i32', Area.opcodeGroups, bits.shrU(56).low().shl(2));
  const rest = bits.shrU(group).low().and(group.shrU(8).and(0xff));
  const slot = group.shrU(16).add(rest).shl(1);
  return { index: code.load('u16', Area.handlerSlots, slot), slot };
}

export function countInterpreted(code: Code, count: I32): void {
  code.store('i32', Control.budget, code.load('i32', Control.budget).sub(count));
  const total = code.load('i64', Control.interpretedInstructions).add(count.zeroExtend());
  code.store('i64', Control.interpretedInstructions, total);
}

export function settleConditionIfNeeded(code: Code): void {
  code.when(code.load('i32', ThreadLayout.conditionKind), () => code.call(runtime.settleCondition));
}

function fetch(code: Code, address: I64, isExecuteTarget: boolean): I64 {
  const last = address.add(LONGEST_INSTRUCTION - 2);
  const [first, second] = [lookUpCode(address), lookUpCode(last)];
  const frameEnd = ({ entry }: typeof first): I32 => code.load('i32', Area.codeTlb + TlbEntry.host, entry);
  const offset = address.low().and(PAGE_SIZE - 1);
  return code.choose(
    first.misses.or(second.misses),
    () => {
      code.store('i64', Control.argument, address);
      code.when(code.call(host.fetchSlowly, +isExecuteTarget, 0), () => code.return(Outcome.jump));
      return code.load('i64', Control.argument);
    },
    () => {
      const bits = code.load('i64', 0, frameEnd(first).sub(offset).sub(8));
      const joined = (): I64 => {
        const bitsHere = code.i32(PAGE_SIZE).sub(offset).shl(3);
        const following = code.load('i64', 0, frameEnd(second).sub(8));
        return bits.and(code.i64(-1).shrU(bitsHere).not()).or(following.shrU(bitsHere));
      };
      return code.choose(offset.gtU(PAGE_SIZE - LONGEST_INSTRUCTION), joined, () => bits);
    },
  );
}

function callHandler(code: Code): void {
  const bits = code.parameters[0] as I64;
  const { index, slot } = handlerIndexOf(bits);
  const handler = code.variable(index);
  code.rarely(index.isZero(), () => {
    code.store('i64', Control.argument, bits);
    handler.set(code.call(host.findHandler, slot.add(Area.handlerSlots), 0));
  });
  const table = RuntimeTable.handlers;
  code.tailCall({ index: table, table, signature: HANDLER, slot: handler.get() }, ...code.parameters);
}

function step(code: Code): void {
  const address = code.parameters[0] as I64;
  code.store('i64', ThreadLayout.pc, address);
  settleConditionIfNeeded(code);
  const bits = fetch(code, address, false);
  const next = address.add(bits.shrU(62).add(3).and(6));
  const outcome = code.call(runtime.callHandler, bits, address, next);
  code.when(outcome.isZero(), () => code.store('i64', ThreadLayout.pc, next));
  countInterpreted(code, code.i32(1));
  code.return(outcome);
}

function execute(code: Code): void {
  const [target, modifier, next] = code.parameters as [I64, I64, I64];
  const bits = fetch(code, target, true).or(modifier);
  const start = bits.shrU(48).low();
  const isExecute = start.shrU(8).eq(EX).or(start.and(EXRL.mask).eq(EXRL.bits));
  code.rarely(isExecute, () => code.call(runtime.raise, Interruption.execute));
  code.tailCall(runtime.callHandler, bits, target, next);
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

/** The bodies of the runtime's functions that run one instruction, and that serve its handler. */
export const steppingFunctions = {
  step,
  callHandler,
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
