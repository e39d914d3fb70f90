import type { Instruction } from '../definition/instruction.js';
import { INSTRUCTION_FAMILIES } from '../instructions/index.js';
import { rowCatalogue } from './catalogue.prebuilt.js';

/** The CPU's own rows. The interpreter needs none of them to start, so each family is made when it is first asked for. */
class StandardRows {
  private readonly catalogue = rowCatalogue();
  private readonly positions = new Map<number, number>();
  private readonly rows = new Map<number, Instruction>();

  /** The size of the handler table that holds them all. Index 0 is never used. */
  get handlerCount(): number {
    return this.catalogue.opcodes.length + 1;
  }

  handlerOf(opcode: number): { readonly index: number; readonly facility: number | undefined } | undefined {
    const position = this.positionOf(opcode);
    const facility = this.catalogue.facilities[position];
    return position < 0 ? undefined : { index: position + 1, facility: facility < 0 ? undefined : facility };
  }

  get(opcode: number): Instruction | undefined {
    const known = this.rows.get(opcode);
    const position = known ? -1 : this.positionOf(opcode);
    if (position < 0) return known;
    for (const row of INSTRUCTION_FAMILIES[this.catalogue.families[position]]()) this.rows.set(row.opcode, row);
    return this.rows.get(opcode);
  }

  private positionOf(opcode: number): number {
    if (!this.positions.has(opcode)) this.positions.set(opcode, this.catalogue.opcodes.indexOf(opcode));
    return this.positions.get(opcode) as number;
  }
}

let shared: StandardRows | undefined;

export function standardRows(): StandardRows {
  shared ??= new StandardRows();
  return shared;
}

/** The CPU's own rows, in the order of their handlers. */
export function standardInstructionList(): Instruction[] {
  return rowCatalogue().opcodes.map((opcode) => standardRows().get(opcode) as Instruction);
}
