import { condition } from '../../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { GeneralRegister } from '../../definition/register-operands.js';
import type { Place } from '../../ir/code.js';
import { SCALARS } from '../../ir/opcodes.js';
import type { I64, Integer } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { RSa, RSYa, S } from '../formats.js';
import { logicalSum, signedSum } from './add-subtract.js';
import { RXYaPair, SSF } from './formats.js';
import { conjunction, disjunction, exclusiveDisjunction } from './logic.js';
import {
  type Action,
  at2,
  finish,
  inFacility,
  type Operation,
  r1,
  r3,
  reachAligned,
  requireAlignment,
  type Source,
  type Target,
} from './operands.js';

// One thread runs at a time and none is preempted inside an instruction, so every update is interlocked.

const { gprPair } = operand;

const RSaPairs = { r1: gprPair(8), r3: gprPair(12), a2: RSa.a2 };
const RSYaPairs = { ...RSaPairs, a2: RSYa.a2 };
const SSFPair = { r3: gprPair(8), a1: SSF.a1, a2: SSF.a2 };

type Part = 'low' | 'whole';
type Operands = { readonly r1: GeneralRegister; readonly r3: GeneralRegister; readonly a2: I64 };

const kindOf = (part: Part): Integer => (part === 'low' ? 'i32' : 'i64');

function compareAndSwap<Type extends Integer>(
  expected: Target<Operands, Type>,
  replacement: Source<Operands, NoInfer<Type>>,
  storage: Target<Operands, NoInfer<Type>>,
): Action<Operands> {
  return (build, operands) => {
    const [register, word] = [expected.locate(build, operands), storage.locate(build, operands)];
    const [wanted, found] = [register.get(), word.get()];
    word.set(found.eq(wanted).select(replacement.read(build, operands), found));
    register.set(found);
    build.setCondition(condition.nonZero(found.xor(wanted)));
  };
}

const compareAndSwapQuadword: Semantics<typeof RSYaPairs> = (build, { r1, r3, a2 }) => {
  const span = reachAligned(build, a2, 16, 'write');
  const found = [span.load('i64'), span.load('i64', 8)];
  const difference = found[0].xor(r1.whole.get()).or(found[1].xor(r1.plus(1).whole.get()));
  for (const half of [0, 1])
    span.store('i64', difference.isZero().select(r3.plus(half).whole.get(), found[half]), half * 8);
  for (const half of [0, 1]) r1.plus(half).whole.set(found[half]);
  build.setCondition(condition.nonZero(difference));
};

const loadAnd =
  (operation: Operation, part: Part): Semantics<typeof RSYa> =>
  (build, operands) => {
    const storage = at2(kindOf(part), 'aligned').locate(build, operands);
    const before = storage.get();
    const outcome = operation<Integer>(before, operands.r3[part].get(), build);
    (operands.r1[part] as Place<Integer>).set(before);
    finish(build, storage, outcome);
  };

const loadPairDisjoint =
  (part: Part): Semantics<typeof SSFPair> =>
  (build, { r3, a1, a2 }) => {
    const kind = kindOf(part);
    for (const address of [a1, a2]) requireAlignment(build, address, SCALARS[kind].size);
    const values = [build.load(kind, a1), build.load(kind, a2)];
    for (const half of [0, 1]) (r3.plus(half)[part] as Place<Integer>).set(values[half]);
    build.setCondition(condition.code(build.i32(0)));
  };

const loadPair: Semantics<typeof RXYaPair> = (build, { r1, a2 }) => {
  const span = reachAligned(build, a2, 16, 'read');
  for (const half of [0, 1]) r1.plus(half).whole.set(span.load('i64', half * 8));
};

const storePair: Semantics<typeof RXYaPair> = (build, { r1, a2 }) => {
  const span = reachAligned(build, a2, 16, 'write');
  for (const half of [0, 1]) span.store('i64', r1.plus(half).whole.get(), half * 8);
};

const testAndSet: Semantics<typeof S> = (build, operands) => {
  const byte = at2('u8').locate(build, operands);
  const leftBit = byte.get().and(0x80);
  byte.set(0xff);
  build.setCondition(condition.nonZero(leftBit));
};

export function interlockedInstructions(): Instruction[] {
  return [
    instruction('CS', 0xba, RSa, compareAndSwap(r1.low, r3.low, at2('i32', 'aligned'))),
    instruction('CSY', 0xeb14, RSYa, compareAndSwap(r1.low, r3.low, at2('i32', 'aligned'))),
    instruction('CSG', 0xeb30, RSYa, compareAndSwap(r1.whole, r3.whole, at2('i64', 'aligned'))),
    instruction('CDS', 0xbb, RSaPairs, compareAndSwap(r1.lowPair, r3.lowPair, at2('i64', 'aligned'))),
    instruction('CDSY', 0xeb31, RSYaPairs, compareAndSwap(r1.lowPair, r3.lowPair, at2('i64', 'aligned'))),
    instruction('CDSG', 0xeb3e, RSYaPairs, compareAndSwapQuadword),
    instruction('LPQ', 0xe38f, RXYaPair, loadPair),
    instruction('STPQ', 0xe38e, RXYaPair, storePair),
    instruction('TS', 0x93, S, testAndSet),
    ...inFacility(Facility.distinctOperands, [
      instruction('LAA', 0xebf8, RSYa, loadAnd(signedSum, 'low')),
      instruction('LAAG', 0xebe8, RSYa, loadAnd(signedSum, 'whole')),
      instruction('LAAL', 0xebfa, RSYa, loadAnd(logicalSum, 'low')),
      instruction('LAALG', 0xebea, RSYa, loadAnd(logicalSum, 'whole')),
      instruction('LAN', 0xebf4, RSYa, loadAnd(conjunction, 'low')),
      instruction('LANG', 0xebe4, RSYa, loadAnd(conjunction, 'whole')),
      instruction('LAO', 0xebf6, RSYa, loadAnd(disjunction, 'low')),
      instruction('LAOG', 0xebe6, RSYa, loadAnd(disjunction, 'whole')),
      instruction('LAX', 0xebf7, RSYa, loadAnd(exclusiveDisjunction, 'low')),
      instruction('LAXG', 0xebe7, RSYa, loadAnd(exclusiveDisjunction, 'whole')),
      instruction('LPD', 0xc84, SSFPair, loadPairDisjoint('low')),
      instruction('LPDG', 0xc85, SSFPair, loadPairDisjoint('whole')),
    ]),
  ];
}
