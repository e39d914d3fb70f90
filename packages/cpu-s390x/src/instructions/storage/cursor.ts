import { PAGE_SIZE } from '@emu390/core';
import type { HelperContext } from '../../definition/instruction.js';
import type { Registers } from '../../state/registers.js';

/** The condition code of an instruction that stopped early and must be run again. */
export const UNFINISHED = 3;

/** How many bytes of an operand one execution handles, so that a thread can always be preempted. */
export const WORK_LIMIT: number = PAGE_SIZE;

/** The width of a character in bytes. */
export type Width = 1 | 2;

export function readCharacter({ memory }: HelperContext, address: number, width: Width): number {
  return width === 1 ? memory.readU8(address) : memory.readU16(address);
}

interface CursorShape {
  /** The operand's length, if it is not all of the register after the address. */
  readonly length?: number;
  /** The register after the address is not this operand's length, and stays as it is. */
  readonly addressOnly?: boolean;
  readonly leftwards?: boolean;
}

/** A place in an operand that a register pair describes. The registers change only in {@link save}. */
export class Cursor {
  /** How many bytes were passed. */
  done = 0;
  private readonly start: bigint;
  private readonly startAddress: number;
  private readonly lengthRegister: bigint;
  private readonly length: number;

  constructor(
    private readonly registers: Registers,
    private readonly register: number,
    private readonly shape: CursorShape = {},
  ) {
    this.start = registers.gpr(register);
    this.startAddress = Number(this.start);
    this.lengthRegister = shape.addressOnly ? 0n : registers.gpr(register + 1);
    this.length = shape.length ?? Number(this.lengthRegister);
  }

  get address(): number {
    return this.startAddress + (this.shape.leftwards ? -this.done : this.done);
  }

  get rest(): number {
    return this.length - this.done;
  }

  /** The bytes of whole characters up to the end of the operand or the page, but at least one character. */
  reachable(width: Width): number {
    const inPage = PAGE_SIZE - (this.address % PAGE_SIZE);
    return Math.min(this.rest, Math.max(width, inPage - (inPage % width)));
  }

  save(): void {
    const done = BigInt(this.done);
    this.registers.setGpr(this.register, this.start + (this.shape.leftwards ? -done : done));
    if (!this.shape.addressOnly) this.registers.setGpr(this.register + 1, this.lengthRegister - done);
  }
}

/**
 * Repeats `step` until it gives a condition code or enough is done. A step moves the cursors only once it can no longer
 * fault, so after a fault the registers say where to go on.
 */
export function runSteps(cursors: readonly Cursor[], step: () => number | undefined): number {
  try {
    let code: number | undefined;
    do code = step();
    while (code === undefined && cursors.every((cursor) => cursor.done < WORK_LIMIT));
    return code ?? UNFINISHED;
  } finally {
    for (const cursor of cursors) cursor.save();
  }
}
