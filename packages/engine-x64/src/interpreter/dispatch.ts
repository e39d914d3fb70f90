import { Area, Control, field, Interpreting, type Routine, routineField, STITCHER_FIELD } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Bits, General, Shift, Unary } from '../x64/instructions.js';
import { at, If, Label, RAX, RCX, RDX } from '../x64/operands.js';

const { pc, next, bits, fetchOffset } = Interpreting;

export function jumpToRoutine(asm: Assembler, name: Routine): void {
  asm.unary(Unary.jmp, 4, routineField(name));
}

export function callRoutine(asm: Assembler, name: Routine): void {
  asm.unary(Unary.call, 4, routineField(name));
}

/** The code before it must not fall through. */
export function beginHandler(asm: Assembler, stitcher?: Label, start: Label = new Label()): Label {
  asm.align(16, STITCHER_FIELD);
  asm.word(stitcher ? stitcher.position - asm.position + STITCHER_FIELD : 0);
  return asm.bind(start);
}

/** Leaves the index of the handler for `bits` in RDX. RAX must have their first byte. */
export function decode(asm: Assembler): void {
  asm.mov(4, RCX, field(Area.opcodeGroups, RAX, 2));
  asm.bits(Bits.bextr, 8, RDX, bits, RCX);
  asm.shift(Shift.shr, 4, RCX, 16);
  asm.alu(Alu.add, 4, RDX, RCX);
}

export function decodeFromBits(asm: Assembler): void {
  asm.rorx(8, RAX, bits, 56);
  asm.general(General.movzxByte, 4, RAX, RAX);
  decode(asm);
}

export function enterHandler(asm: Assembler): void {
  asm.unary(Unary.inc, 8, field(Control.interpretedInstructions));
  asm.unary(Unary.jmp, 4, field(Area.handlers, RDX, 3));
}

/** For the instruction at the pc, which must be below `runEnd`. */
export function fetchAndDecode(asm: Assembler): void {
  asm.general(General.movzxByte, 4, RAX, at(pc, 0, fetchOffset));
  asm.general(General.movbe, 8, bits, at(pc, 0, fetchOffset));
  decode(asm);
}

/** Each handler has its own copy of this, which helps the host to predict the next one. */
export function goOn(asm: Assembler): void {
  asm.mov(8, pc, next);
  interpretOn(asm);
}

export function interpretOn(asm: Assembler): void {
  const endOfRun = new Label();
  asm.alu(Alu.cmp, 8, pc, field(Control.runEnd));
  asm.jumpIf(If.ae, endOfRun);
  fetchAndDecode(asm);
  enterHandler(asm);
  asm.bind(endOfRun);
  jumpToRoutine(asm, 'lookUp');
}
