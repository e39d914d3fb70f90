import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import {
  type Helper,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import type { GeneralRegister } from '../../definition/register-operands.js';
import type { I64 } from '../../ir/value.js';
import { Interruption } from '../../program-interruption.js';
import { Psw } from '../../state/layout.js';
import { RR, RRE } from '../formats.js';

const RRFirst = { r1: RR.r1 };
const RREFirst = { r1: RRE.r1 };

const insertProgramMask: Semantics<typeof RREFirst> = (build, { r1 }) =>
  r1.low.set(r1.low.get().and(0xff_ffff).or(build.conditionCode().shl(28)).or(build.programMask().shl(24)));

const setProgramMask: Helper<typeof RRFirst> = ({ registers }, { r1 }) => {
  const bits = registers.gprLow(r1);
  registers.cc = bits >>> 28;
  registers.programMask = bits >>> 24;
};

const extractPsw: Semantics<typeof RRE> = (build, { r1, r2 }) => {
  r1.low.set(
    build.conditionCode().shl(Psw.conditionShift).or(build.programMask().shl(Psw.programMaskShift)).or(Psw.firstWord),
  );
  r2.low.set(r2.number.select(Psw.secondWord, r2.low.get()));
};

// Only the 64-bit addressing mode exists. Asking for another is a specification exception, as it is on the hardware
// for code that lies above the reach of that mode.

const refuseMode = (build: Builder): void => build.raiseIf(build.i32(1), Interruption.specification);

/** The rightmost bit of a branch address asks for the 64-bit mode. */
function targetIn(build: Builder, register: GeneralRegister): I64 {
  const pointer = register.whole.get();
  build.raiseIf(register.number.select(pointer.low().and(1).isZero(), 0), Interruption.specification);
  return pointer.and(-2);
}

const branchAndSetMode: Semantics<typeof RR> = (build, { r1, r2 }) => {
  const target = targetIn(build, r2);
  r1.low.set(r1.low.get().or(r1.number.ne(0)));
  build.jump(target, r2.number.ne(0));
};

const branchAndSaveAndSetMode: Semantics<typeof RR> = (build, { r1, r2 }) => {
  const target = targetIn(build, r2);
  r1.whole.set(build.nextAddress.or(1));
  build.jump(target, r2.number.ne(0));
};

export function programStatusInstructions(): Instruction[] {
  return [
    instruction('IPM', 0xb222, RREFirst, insertProgramMask),
    helperInstruction('SPM', 0x04, RRFirst, setProgramMask),
    instruction('EPSW', 0xb98d, RRE, extractPsw),
    instruction('TAM', 0x010b, {}, (build) => build.setCondition(condition.code(build.i32(3)))),
    instruction('SAM24', 0x010c, {}, refuseMode),
    instruction('SAM31', 0x010d, {}, refuseMode),
    instruction('SAM64', 0x010e, {}, () => {}),
    instruction('BSM', 0x0b, RR, branchAndSetMode, { flow: 'branch' }),
    instruction('BASSM', 0x0c, RR, branchAndSaveAndSetMode, { flow: 'branch' }),
  ];
}
