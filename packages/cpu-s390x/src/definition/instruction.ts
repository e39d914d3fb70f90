import type { Clock, GuestMemory } from '@emu390/core';
import type { I32 } from '../ir/value.js';
import { Interruption, type InterruptionCode } from '../program-interruption.js';
import type { Registers } from '../state/registers.js';
import type { Builder } from './builder.js';
import type { Built, Decoded, Format } from './operands.js';

/** What a helper works on. `registers.pc` is the next instruction's address, and setting it branches. */
export interface HelperContext {
  readonly registers: Registers;
  /** Its faults become the guest's, so check all storage before changing anything. */
  readonly memory: GuestMemory;
  /** Where the instruction is; for the target of an EXECUTE, where the EXECUTE is. */
  readonly address: number;
  readonly isExecuteTarget: boolean;
  readonly clock: Clock;
  facilityBits(): number[];
  hasFacility(bit: number): boolean;
  /** Ends the instruction with a program interruption. What it changed stays changed. */
  raise(code: InterruptionCode): never;
}

export type Semantics<Of extends Format> = (build: Builder, operands: Built<Of>) => void;
/** An instruction's meaning in TypeScript, for what is rare or too intricate to build. */
export type Helper<Of extends Format> = (cpu: HelperContext, operands: Decoded<Of>) => void;

/** Values of an instruction's fields that a later facility made valid. */
export interface Enhancement<Of extends Format> {
  readonly facility: number;
  /** Where this is not zero and the facility is off, the instruction is a specification exception. */
  isUsed(operands: Built<Of>): I32;
}

export interface InstructionOptions<Of extends Format> {
  /** The STFLE bit without which the instruction is an operation exception. */
  readonly facility?: number;
  readonly enhancement?: Enhancement<Of>;
  /** `branch` if the semantics use `jump` or `call`; `syscall` if the thread always leaves the CPU here. */
  readonly flow?: 'branch' | 'syscall';
  /** What `slowPathIf` calls. */
  readonly helper?: Helper<Of>;
}

/** One row of the instruction set. Interpreter, JIT, disassembler and tests all read it. */
export interface Instruction extends InstructionOptions<Format> {
  readonly mnemonic: string;
  /** As the architecture writes it: 0x1a, 0xa7a, 0xb908, 0xe304. */
  readonly opcode: number;
  readonly format: Format;
  readonly semantics: Semantics<Format>;
}

export function instruction<Of extends Format>(
  mnemonic: string,
  opcode: number,
  format: Of,
  semantics: Semantics<NoInfer<Of>>,
  { facility, enhancement, flow, helper }: InstructionOptions<NoInfer<Of>> = {},
): Instruction {
  return { mnemonic, opcode, format, semantics, facility, enhancement, flow, helper } as Instruction;
}

/** @internal The row as a CPU without its enhancement has it. */
export function unenhanced(row: Instruction, { isUsed }: Enhancement<Format>): Instruction {
  const semantics: Semantics<Format> = (build, operands) => {
    build.raiseIf(isUsed(operands), Interruption.specification);
    row.semantics(build, operands);
  };
  return { ...row, semantics };
}

function alwaysSlow(build: Builder): void {
  build.slowPathIf(build.i32(1));
}

/** An instruction that a helper does entirely. */
export function helperInstruction<Of extends Format>(
  mnemonic: string,
  opcode: number,
  format: Of,
  helper: Helper<NoInfer<Of>>,
  options: Pick<InstructionOptions<Of>, 'facility'> = {},
): Instruction {
  return instruction(mnemonic, opcode, format, alwaysSlow, { ...options, helper });
}
