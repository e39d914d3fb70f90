import { type Clock, type GuestMemory, isMemoryFault } from '@emu390/core';
import type { HelperContext } from '../definition/instruction.js';
import { type Field, readField } from '../definition/operands.js';
import type { InstructionSet } from '../instruction-set.js';
import { Interruption, type InterruptionCode, ProgramInterruption } from '../program-interruption.js';
import type { Registers } from '../state/registers.js';

/** Runs the TypeScript helpers of instructions on the live registers. */
export class HelperCalls implements HelperContext {
  address = 0;
  isExecuteTarget = false;

  constructor(
    readonly registers: Registers,
    private readonly instructions: InstructionSet,
    readonly clock: Clock,
    private readonly currentMemory: () => GuestMemory,
  ) {}

  get memory(): GuestMemory {
    return this.currentMemory();
  }

  facilityBits(): number[] {
    return this.instructions.facilityBits();
  }

  hasFacility(bit: number): boolean {
    return this.instructions.hasFacility(bit);
  }

  raise(code: InterruptionCode): never {
    throw new ProgramInterruption(code);
  }

  /**
   * `length` is that of the instruction at the pc, which is an EXECUTE if `location` is not the pc.
   * @returns Whether it was a branch.
   */
  run(bits: number, location: number, length: number): boolean {
    const { registers } = this;
    const row = this.instructions.rowOf(bits);
    if (!row?.helper) return this.raise(Interruption.operation);
    const address = registers.pc;
    this.address = address;
    this.isExecuteTarget = location !== address;
    const read = (field: Field): number => readField(bits, field);
    const operands: Record<string, unknown> = {};
    for (const name in row.format) operands[name] = row.format[name].decode(read, registers, location);
    registers.pc = address + length;
    try {
      row.helper(this, operands);
    } catch (error) {
      registers.pc = address;
      throw error instanceof ProgramInterruption || isMemoryFault(error) ? error : this.instructions.blame(row, error);
    }
    return registers.pc !== address + length || row.flow === 'branch';
  }
}
