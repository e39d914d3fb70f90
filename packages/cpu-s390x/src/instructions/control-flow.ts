import type { Builder } from '../definition/builder.js';
import { type Condition, condition, conditionIsIn } from '../definition/conditions.js';
import { type Instruction, instruction, type Semantics } from '../definition/instruction.js';
import { type Operand, operand } from '../definition/operands.js';
import type { GeneralRegister } from '../definition/register-operands.js';
import type { Place } from '../ir/code.js';
import type { I32, I64, Integer, Value } from '../ir/value.js';
import { Facility } from '../models.js';
import { I, RILb, RR, RRE, RSa, RSYa, RXa, RXb, RXYa } from './formats.js';

const { gpr, mask, relative, signed, storage, unsigned } = operand;

const RIb = { r1: gpr(8), a2: relative(16, 16) };
const RSI = { r1: gpr(8), r3: gpr(12), a2: relative(16, 16) };
const RRb = { m1: mask(8), r2: gpr(12) };
const RIc = { m1: mask(8), a2: RIb.a2 };
const RILc = { m1: mask(8), a2: RILb.a2 };
const RXYb = { m1: mask(8), a2: RXYa.a2 };

const RETURN_REGISTER = 14;
const BRANCH = { flow: 'branch' } as const;

type Part = (register: GeneralRegister) => Place<Integer>;
const low: Part = (register) => register.low;
const high: Part = (register) => register.high;
const whole: Part = (register) => register.whole;

const branchOnCondition: Semantics<typeof RIc> = (build, { m1, a2 }) => build.jump(a2, build.conditionIsIn(m1));

const branchOnConditionToRegister: Semantics<typeof RRb> = (build, { m1, r2 }) => {
  const taken = build.conditionIsIn(r2.number.select(m1, 0));
  build.jump(r2.whole.get(), taken, r2.number.eq(RETURN_REGISTER));
};

/** The target is fetched only if the branch is taken. */
const branchIndirect: Semantics<typeof RXYb> = (build, { m1, a2 }) => {
  const taken = build.conditionIsIn(m1);
  const target = build.choose(
    taken,
    () => build.load('i64', a2),
    () => build.nextAddress,
  );
  build.jump(target, taken);
};

const branchAndSave: Semantics<typeof RIb> = (build, { r1, a2 }) => {
  r1.whole.set(build.nextAddress);
  build.call(a2);
};

const branchAndSaveToRegister: Semantics<typeof RR> = (build, { r1, r2 }) => {
  const target = r2.whole.get();
  r1.whole.set(build.nextAddress);
  build.call(target, r2.number.ne(0));
};

function countDown(counter: Place<Integer>): I32 {
  const rest = counter.get().sub(1);
  counter.set(rest);
  return rest.ne(0);
}

const branchOnCount =
  (part: Part): Semantics<typeof RIb> =>
  (build, { r1, a2 }) =>
    build.jump(a2, countDown(part(r1)));

const branchOnCountToRegister =
  (part: Part): Semantics<typeof RR> =>
  (build, { r1, r2 }) =>
    build.jump(r2.whole.get(), countDown(part(r1)).and(r2.number.ne(0)));

const branchOnIndex =
  (part: Part, relation: 'gt' | 'le'): Semantics<typeof RSI> =>
  (build, { r1, r3, a2 }) => {
    const limit = part(build.gpr(r3.number.or(1))).get();
    const sum = part(r1).get().add(part(r3).get());
    part(r1).set(sum);
    build.jump(a2, sum[relation](limit));
  };

type Comparison = (left: Value<Integer>, right: Value<Integer>) => Condition;

/** The four rows of a COMPARE AND BRANCH: with a register or an immediate, to a relative or a based address. */
function compareAndBranch(stem: string, opcode: number, part: Part, sign: 'signed' | 'unsigned'): Instruction[] {
  const compare: Comparison = condition[sign];
  const options = { ...BRANCH, facility: Facility.generalInstructionsExtension };
  const branch = (build: Builder, left: GeneralRegister, right: Value<Integer>, m3: I32, target: I64): void =>
    build.jump(target, conditionIsIn(compare(part(left).get(), right), m3));
  const rows = (suffix: string, first: number, a4: Operand<I64, number>): Instruction[] => [
    instruction(
      `${stem}R${suffix}`,
      first,
      { r1: gpr(8), r2: gpr(12), m3: mask(32), a4 },
      (build, { r1, r2, m3, a4 }) => branch(build, r1, part(r2).get(), m3, a4),
      options,
    ),
    instruction(
      `${stem}I${suffix}`,
      first | 0x18,
      { r1: gpr(8), i2: (sign === 'signed' ? signed : unsigned)(32, 8), m3: mask(12), a4 },
      (build, { r1, i2, m3, a4 }) => branch(build, r1, part === whole ? i2.signExtend() : i2, m3, a4),
      options,
    ),
  ];
  return [...rows('J', opcode, relative(16, 16)), ...rows('B', opcode | 0x80, storage(16))];
}

const execute: Semantics<typeof RXa> = (build, { r1, a2 }) =>
  build.execute(a2, r1.number.select(r1.low.get().and(0xff), 0));

export function controlFlowInstructions(): Instruction[] {
  return [
    instruction('BC', 0x47, RXb, branchOnCondition, BRANCH),
    instruction('BCR', 0x07, RRb, branchOnConditionToRegister, BRANCH),
    instruction('BRC', 0xa74, RIc, branchOnCondition, BRANCH),
    instruction('BRCL', 0xc04, RILc, branchOnCondition, BRANCH),
    instruction('BIC', 0xe347, RXYb, branchIndirect, { ...BRANCH, facility: Facility.miscellaneous2 }),

    // In the 64-bit addressing mode, linking and saving are the same.
    instruction('BAL', 0x45, RXa, branchAndSave, BRANCH),
    instruction('BALR', 0x05, RR, branchAndSaveToRegister, BRANCH),
    instruction('BAS', 0x4d, RXa, branchAndSave, BRANCH),
    instruction('BASR', 0x0d, RR, branchAndSaveToRegister, BRANCH),
    instruction('BRAS', 0xa75, RIb, branchAndSave, BRANCH),
    instruction('BRASL', 0xc05, RILb, branchAndSave, BRANCH),

    instruction('BCT', 0x46, RXa, branchOnCount(low), BRANCH),
    instruction('BCTG', 0xe346, RXYa, branchOnCount(whole), BRANCH),
    instruction('BCTR', 0x06, RR, branchOnCountToRegister(low), BRANCH),
    instruction('BCTGR', 0xb946, RRE, branchOnCountToRegister(whole), BRANCH),
    instruction('BRCT', 0xa76, RIb, branchOnCount(low), BRANCH),
    instruction('BRCTG', 0xa77, RIb, branchOnCount(whole), BRANCH),
    instruction('BRCTH', 0xcc6, RILb, branchOnCount(high), { ...BRANCH, facility: Facility.distinctOperands }),

    instruction('BXH', 0x86, RSa, branchOnIndex(low, 'gt'), BRANCH),
    instruction('BXHG', 0xeb44, RSYa, branchOnIndex(whole, 'gt'), BRANCH),
    instruction('BXLE', 0x87, RSa, branchOnIndex(low, 'le'), BRANCH),
    instruction('BXLEG', 0xeb45, RSYa, branchOnIndex(whole, 'le'), BRANCH),
    instruction('BRXH', 0x84, RSI, branchOnIndex(low, 'gt'), BRANCH),
    instruction('BRXHG', 0xec44, RSI, branchOnIndex(whole, 'gt'), BRANCH),
    instruction('BRXLE', 0x85, RSI, branchOnIndex(low, 'le'), BRANCH),
    instruction('BRXLG', 0xec45, RSI, branchOnIndex(whole, 'le'), BRANCH),

    ...compareAndBranch('C', 0xec76, low, 'signed'),
    ...compareAndBranch('CL', 0xec77, low, 'unsigned'),
    ...compareAndBranch('CG', 0xec64, whole, 'signed'),
    ...compareAndBranch('CLG', 0xec65, whole, 'unsigned'),

    instruction('EX', 0x44, RXa, execute),
    instruction('EXRL', 0xc60, RILb, execute, { facility: Facility.executeExtensions }),
    instruction('SVC', 0x0a, I, (build, { i }) => build.supervisorCall(i), { flow: 'syscall' }),
  ];
}
