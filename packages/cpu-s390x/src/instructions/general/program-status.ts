import {
  type Helper,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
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

export function programStatusInstructions(): Instruction[] {
  return [
    instruction('IPM', 0xb222, RREFirst, insertProgramMask),
    helperInstruction('SPM', 0x04, RRFirst, setProgramMask),
  ];
}
