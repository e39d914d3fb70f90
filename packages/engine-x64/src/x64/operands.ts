/** 0 to 15 are the general registers, and 16 to 31 the vector registers. */
export type Register = number;

// biome-ignore format: a table
export const [RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15] = [
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
];
export const XMM0 = 16;
export const NO_REGISTER = -1;

/** A width in bytes. */
export type Size = 1 | 2 | 4 | 8;

/** A place in the code. It can be used before it is bound. */
export class Label {
  position = -1;
}

export class Memory {
  // These are only declared, because initialising class fields is slow.
  declare readonly base: Register;
  declare readonly displacement: number;
  declare readonly index: Register;
  /** The logarithm of what the index is multiplied by. */
  declare readonly shift: number;
  /** Whether the address counts from the base of the segment GS. */
  declare readonly inSegment: boolean;
  /** In place of all else. */
  declare readonly label: Label | undefined;

  constructor(base: Register, displacement: number, index: Register, shift: number, inSegment: boolean, label?: Label) {
    this.base = base;
    this.displacement = displacement;
    this.index = index;
    this.shift = shift;
    this.inSegment = inSegment;
    this.label = label;
  }
}

export type Operand = Register | Memory;

export function at(base: Register, displacement = 0, index: Register = NO_REGISTER, shift = 0): Memory {
  return new Memory(base, displacement, index, shift, false);
}

export function inSegment(base: Register, displacement = 0, index: Register = NO_REGISTER): Memory {
  return new Memory(base, displacement, index, 0, true);
}

export function atLabel(label: Label): Memory {
  return new Memory(NO_REGISTER, 0, NO_REGISTER, 0, false, label);
}

/** The conditions of jumps, by the suffixes of their mnemonics. Flipping the lowest bit gives the opposite. */
// biome-ignore format: a table
export const If = {
  o: 0, no: 1, b: 2, ae: 3, e: 4, ne: 5, be: 6, a: 7, s: 8, ns: 9, p: 10, np: 11, l: 12, ge: 13, le: 14, g: 15,
} as const;

export const opposite = (condition: number): number => condition ^ 1;
