import type { Builder } from '../../definition/builder.js';
import { type HelperContext, helperInstruction, type Instruction, instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { Exception, Fpc, isValidFpc, withExceptionCode } from '../../ieee/fpc.js';
import type { I32 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { S } from '../formats.js';

const REGISTER = { r1: operand.gpr(24) };
const MODE = { a2: operand.addressBits(16) };

/** Bit n is set if n is no binary rounding mode. */
const UNDEFINED_MODES = 0b0111_0000;
/** Marks the data-exception code of a trap that no arithmetic caused. */
const SIMULATED = 0x03;

const isUndefinedMode = (build: Builder, fpc: I32): I32 =>
  build.i32(UNDEFINED_MODES).shrU(fpc.and(Fpc.binaryRounding)).and(1);

function setFpc(build: Builder, value: I32): void {
  build.raiseIf(value.and(Fpc.reserved).or(isUndefinedMode(build, value)), Interruption.specification);
  build.fpc.set(value);
}

function setField(build: Builder, field: number, value: I32): void {
  build.fpc.set(build.fpc.get().and(~field).or(value));
}

function setBinaryRounding(build: Builder, mode: I32): void {
  build.raiseIf(mode.and(~Fpc.binaryRounding).or(isUndefinedMode(build, mode)), Interruption.specification);
  setField(build, Fpc.binaryRounding, mode);
}

/** Keeps the flags that are up, and traps on the most urgent of them that `value` enables. */
function setFpcAndSignal(cpu: HelperContext, value: number): void {
  const { registers } = cpu;
  if (!isValidFpc(value)) {
    cpu.raise(Interruption.specification);
  }
  const flags = (registers.fpc & Fpc.flags) >> Fpc.flagShift;
  registers.fpc = value | (flags << Fpc.flagShift);
  const enabled = flags & (value >>> Fpc.maskShift);
  if (enabled === 0) return;
  const first = 2 ** (31 - Math.clz32(enabled));
  const inexact = first & (Exception.overflow | Exception.underflow) ? flags & Exception.inexact : 0;
  registers.fpc = withExceptionCode(registers.fpc, first | inexact | SIMULATED);
  cpu.raise(Interruption.data);
}

export function controlRegisterInstructions(): Instruction[] {
  const enhanced = { facility: Facility.floatingPointSupportEnhancement };
  return [
    instruction('EFPC', 0xb38c, REGISTER, (build, { r1 }) => r1.low.set(build.fpc.get())),
    instruction('STFPC', 0xb29c, S, (build, { a2 }) => build.store('i32', a2, build.fpc.get())),
    instruction('SFPC', 0xb384, REGISTER, (build, { r1 }) => setFpc(build, r1.low.get())),
    instruction('LFPC', 0xb29d, S, (build, { a2 }) => setFpc(build, build.load('i32', a2))),
    helperInstruction(
      'SFASR',
      0xb385,
      REGISTER,
      (cpu, { r1 }) => setFpcAndSignal(cpu, cpu.registers.gprLow(r1)),
      enhanced,
    ),
    helperInstruction('LFAS', 0xb2bd, S, (cpu, { a2 }) => setFpcAndSignal(cpu, cpu.memory.readU32(a2)), enhanced),

    instruction('SRNM', 0xb299, MODE, (build, { a2 }) => setField(build, Fpc.binaryRounding, a2.and(3))),
    instruction('SRNMB', 0xb2b8, MODE, (build, { a2 }) => setBinaryRounding(build, a2.and(0xff)), {
      facility: Facility.floatingPointExtension,
    }),
    instruction(
      'SRNMT',
      0xb2b9,
      MODE,
      (build, { a2 }) => setField(build, Fpc.decimalRounding, a2.and(7).shl(4)),
      enhanced,
    ),
  ];
}
