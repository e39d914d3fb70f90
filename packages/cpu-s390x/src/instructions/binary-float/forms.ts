import type { Builder } from '../../definition/builder.js';
import { type HelperContext, type Instruction, instruction } from '../../definition/instruction.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { floatOperand, readFloat } from '../float-registers.js';
import { RXa } from '../formats.js';
import { hostType, type Precision } from './precisions.js';

export const REGISTER_FORM = 0xb300;
export const STORAGE_FORM = 0xed00;

/** What an instruction does with its first operand's register and its second operand's value. */
export interface Meaning<Held> {
  inline(build: Builder, r1: VectorRegister, second: Held): void;
  exact(cpu: HelperContext, r1: number, second: bigint): void;
}

export function loadExact({ memory }: HelperContext, { format }: Precision<unknown>, address: number): bigint {
  return format.width === 32 ? BigInt(memory.readU32(address)) : memory.readU64(address);
}

export function registerForm<Held>(
  stem: string,
  opcode: number,
  target: Precision<unknown>,
  source: Precision<Held>,
  { inline, exact }: Meaning<Held>,
): Instruction {
  const { width } = source.format;
  return instruction(
    `${stem}R`,
    REGISTER_FORM | opcode,
    { r1: floatOperand(target.format.width, 24), r2: floatOperand(width, 28) },
    (build, { r1, r2 }) => inline(build, r1, source.get(r2)),
    { helper: (cpu, { r1, r2 }) => exact(cpu, r1, readFloat(cpu.registers, width, r2)) },
  );
}

/** The rows with the second operand in a register and, unless it is extended, in storage. They share `opcode`. */
export function allForms<Held>(
  stem: string,
  opcode: number,
  target: Precision<unknown>,
  source: Precision<Held>,
  meaning: Meaning<Held>,
): Instruction[] {
  const fromRegister = registerForm(stem, opcode, target, source, meaning);
  if (source.format.width === 128) return [fromRegister];
  const fromStorage = instruction(
    stem,
    STORAGE_FORM | opcode,
    { r1: floatOperand(target.format.width, 8), a2: RXa.a2 },
    (build, { r1, a2 }) => meaning.inline(build, r1, build.load(hostType(source), a2) as Held),
    { helper: (cpu, { r1, a2 }) => meaning.exact(cpu, r1, loadExact(cpu, source, a2)) },
  );
  return [fromRegister, fromStorage];
}
