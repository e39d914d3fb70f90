import { fetchAndDecode, interpretOn } from '../interpreter/dispatch.js';
import type { StitchingRoutines } from '../interpreter/stitcher.js';
import {
  Area,
  Control,
  field,
  Interpreting,
  LONGEST_TEMPLATE,
  STITCH_TABLE_SIZE,
  STITCHER_FIELD,
  Stitching,
} from '../layout.js';
import { Alu, General, Shift, Unary, Vector, VectorUnary } from '../x64/instructions.js';
import { at, atLabel, If, Label, RAX, RCX, RDX, RSI, RSP, XMM0 } from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { pc } = Interpreting;
const { start, end, shift, entry } = Stitching;
const MOST_INSTRUCTIONS = 100;
const COPY_STEP = 16;
const LAST_START = Area.end - Area.stitched - (MOST_INSTRUCTIONS + 1) * LONGEST_TEMPLATE;

export const stitchingRoutines = (writer: RoutineWriter): StitchingRoutines => ({
  findBlock: writer.label('findBlock'),
  interpretOn: writer.label('interpretOn'),
  stale: writer.label('stale'),
  settle: writer.label('settle'),
  copyTemplate: writer.label('copyTemplate'),
});

export function writeStitching(writer: RoutineWriter): void {
  const { asm } = writer;
  writer.begin('stale');
  asm.movImmediate(4, at(entry), 0);
  asm.bind(writer.label('interpretOn'));
  interpretOn(asm);

  // It writes a little past the end.
  writer.begin('copyTemplate');
  asm.lea(8, end, at(start, 0, RCX));
  asm.mov(8, shift, RSI);
  asm.alu(Alu.sub, 8, shift, start);
  asm.mov(8, RAX, start);
  const again = asm.bind();
  asm.vectorUnary(VectorUnary.vmovdqu, XMM0, at(RAX, 0, shift));
  asm.vectorUnary(VectorUnary.vmovdquStore, XMM0, at(RAX));
  asm.aluImmediate(Alu.add, 8, RAX, COPY_STEP);
  asm.alu(Alu.cmp, 8, RAX, end);
  asm.jumpIf(If.b, again);
  asm.ret();

  writeStitch(writer);
}

/**
 * Joins the templates of the instructions from the pc up to a branch, and fills the table's entry. Where the block ends
 * sooner, the interpreter goes on.
 */
function writeStitch(writer: RoutineWriter): void {
  const { asm } = writer;
  const [hasRoom, cutShort, done, lastTemplate] = [new Label(), new Label(), new Label(), new Label()];
  writer.begin('stitch');
  asm.aluImmediate(Alu.cmp, 4, field(Control.stitchedBytes), LAST_START);
  asm.jumpIf(If.b, hasRoom);
  asm.movImmediate(4, field(Control.stitchedBytes), 0);
  asm.movImmediate(4, RAX, STITCH_TABLE_SIZE - COPY_STEP);
  asm.vector(Vector.vpxor, XMM0, XMM0, XMM0);
  const clear = asm.bind();
  asm.vectorUnary(VectorUnary.vmovdquStore, XMM0, field(Area.stitchTable, RAX));
  asm.aluImmediate(Alu.sub, 4, RAX, COPY_STEP);
  asm.jumpIf(If.ns, clear);

  asm.bind(hasRoom);
  asm.mov(4, RAX, field(Control.stitchedBytes));
  // No block is at 0, which stands for none.
  asm.aluImmediate(Alu.add, 4, RAX, 16);
  asm.aluImmediate(Alu.and, 4, RAX, -16);
  asm.lea(8, start, field(Area.stitched, RAX));
  asm.shift(Shift.shl, 4, RAX, 8);
  asm.push(pc);
  asm.push(RAX);
  const next = asm.bind();
  fetchAndDecode(asm);
  asm.mov(8, RDX, field(Area.handlers, RDX, 3));
  asm.general(General.movsxd, 8, RAX, at(RDX, STITCHER_FIELD));
  asm.compareWithZero(4, RAX);
  asm.jumpIf(If.e, cutShort);
  asm.alu(Alu.add, 8, RAX, RDX);
  asm.unary(Unary.call, 4, RAX);
  asm.mov(8, start, end);
  asm.unary(Unary.inc, 4, at(RSP));
  asm.compareWithZero(4, RAX);
  asm.jumpIf(If.e, done);
  asm.alu(Alu.add, 8, pc, RAX);
  asm.aluImmediate(Alu.cmp, 1, at(RSP), MOST_INSTRUCTIONS);
  asm.jumpIf(If.ae, cutShort);
  asm.alu(Alu.cmp, 8, pc, field(Control.runEnd));
  asm.jumpIf(If.b, next);

  asm.bind(cutShort);
  asm.lea(8, RSI, atLabel(lastTemplate));
  asm.movImmediate(4, RCX, COPY_STEP);
  asm.call(writer.label('copyTemplate'));
  asm.alu(Alu.add, 4, at(start, 1), shift);
  asm.aluImmediate(Alu.add, 8, start, 5);

  asm.bind(done);
  asm.lea(8, RAX, field(Area.stitched));
  asm.alu(Alu.sub, 8, start, RAX);
  asm.mov(4, field(Control.stitchedBytes), start);
  asm.pop(RAX);
  asm.pop(pc);
  asm.mov(4, at(entry), RAX);
  asm.ret();

  asm.switchSection();
  asm.bind(lastTemplate);
  asm.jmp(writer.label('interpretOn'));
  asm.switchSection();
}
