import { Interruption } from '@emu390/cpu-s390x';
import { ThreadLayout } from '@emu390/cpu-s390x/back-end';
import { beginHandler, decodeFromBits, enterHandler, fetchAndDecode } from '../interpreter/dispatch.js';
import {
  Area,
  BASE_BIAS,
  CODE_TAG,
  Control,
  field,
  HANDLER_PROLOGUE,
  Interpreting,
  REPORT_INTERVAL,
  Request,
  STITCH_INTERVAL,
  STITCH_TABLE_SIZE,
  Stitching,
} from '../layout.js';
import { Alu, Bits, General, Shift, Unary } from '../x64/instructions.js';
import { at, atLabel, If, Label, NO_REGISTER, R8, RAX, RBP, RCX, RDI, RDX, RSI, RSP } from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { pc, bits, location, fetchOffset, argument, secondArgument } = Interpreting;

/** What an interpreted block takes off the budget. */
const BLOCK_COST = 8;
/** Eight bytes are fetched at once, so from beyond this offset they would leave the page. */
const LAST_PLAIN_FETCH = 0xff8;
const EX = 0x44;
const EXRL = { mask: 0xff0f, bits: 0xc600 };

export function writeInterpreter(writer: RoutineWriter): void {
  writeLookUp(writer);
  writeStep(writer);
  writeRequests(writer);
}

/**
 * `lookUp` goes on at the pc, and `findBlock` says in RAX where: in compiled code if there is any. Otherwise it counts the
 * block, which is then interpreted or has stitched code.
 */
function writeLookUp(writer: RoutineWriter): void {
  const { asm } = writer;
  const [miss, compiled, hot, interpret, stitched, unstitched, byHandlers] = Array.from(
    { length: 7 },
    () => new Label(),
  );
  const [spent, returns] = [new Label(), new Label()];
  const answers: [from: Label, answer: Label][] = [];
  const answerIf = (condition: number, answer: Label): void => {
    const from = new Label();
    asm.jumpIf(condition, from);
    answers.push([from, answer]);
  };
  const findSlot = (): void => {
    writer.findCodePage(pc, RAX, RCX, miss);
    writer.slotOf(RDX, pc, RAX);
    asm.general(General.movsxd, 8, RDI, field(0, RDX));
    asm.compareWithZero(4, RDI);
    asm.jumpIf(If.s, compiled);
  };
  writer.begin('lookUp');
  asm.call(writer.label('findBlock'));
  const jump = asm.bind();
  asm.unary(Unary.jmp, 4, RAX);

  writer.begin('findBlock');
  asm.aluImmediate(Alu.sub, 4, field(Control.budget), BLOCK_COST);
  answerIf(If.s, spent);
  asm.alu(Alu.cmp, 8, pc, at(RSP, 16));
  answerIf(If.e, returns);
  findSlot();
  asm.unary(Unary.inc, 4, RDI);
  asm.mov(4, field(0, RDX), RDI);
  asm.alu(Alu.cmp, 4, RDI, field(Control.hotCount));
  asm.jumpIf(If.e, hot);
  asm.testImmediate(4, RDI, REPORT_INTERVAL - 1);
  asm.jumpIf(If.e, hot);
  asm.bind(interpret);
  writer.frameOf(fetchOffset, RAX);
  asm.alu(Alu.sub, 8, fetchOffset, RCX);
  asm.aluImmediate(Alu.add, 8, fetchOffset, CODE_TAG);
  asm.aluImmediate(Alu.sub, 8, RCX, CODE_TAG - LAST_PLAIN_FETCH - 1);
  asm.mov(8, field(Control.runEnd), RCX);
  asm.alu(Alu.cmp, 8, pc, RCX);
  answerIf(If.ae, writer.label('step'));
  asm.compareWithZero(4, field(Control.stepsOnly));
  asm.jumpIf(If.ne, byHandlers);
  asm.aluImmediate(Alu.and, 4, RDX, STITCH_TABLE_SIZE - 1);
  asm.lea(8, Stitching.entry, field(Area.stitchTable, RDX));
  asm.mov(4, RAX, at(Stitching.entry));
  asm.compareWithZero(4, RAX);
  asm.jumpIf(If.e, unstitched);
  asm.bind(stitched);
  asm.general(General.movzxByte, 4, RCX, RAX);
  asm.alu(Alu.add, 8, field(Control.interpretedInstructions), RCX);
  asm.shift(Shift.shr, 4, RAX, 8);
  asm.lea(8, RAX, field(Area.stitched, RAX));
  asm.ret();

  asm.bind(unstitched);
  asm.testImmediate(4, RDI, STITCH_INTERVAL - 1);
  asm.jumpIf(If.ne, byHandlers);
  asm.call(writer.label('stitch'));
  // The caller may have been stitched code that the new block has taken the place of.
  asm.lea(8, RAX, atLabel(jump));
  asm.mov(8, at(RSP), RAX);
  asm.mov(4, RAX, at(Stitching.entry));
  asm.jmp(stitched);

  asm.bind(byHandlers);
  fetchAndDecode(asm);
  asm.unary(Unary.inc, 8, field(Control.interpretedInstructions));
  asm.mov(8, RAX, field(Area.handlers, RDX, 3));
  asm.ret();

  asm.bind(compiled);
  asm.compareWithZero(4, field(Control.stepsOnly));
  asm.jumpIf(If.ne, interpret);
  asm.lea(8, RAX, at(RBP, -BASE_BIAS));
  asm.alu(Alu.sub, 8, RAX, RDI);
  writer.loadRegisters();
  asm.ret();

  asm.bind(hot);
  writer.ask(Request.hot);
  asm.compareWithZero(4, field(Control.budget));
  answerIf(If.s, spent);
  findSlot();
  asm.jmp(interpret);

  asm.bind(miss);
  writer.ask(Request.enterPage);
  asm.compareWithZero(4, argument);
  answerIf(If.e, writer.label('step'));
  asm.jmp(writer.label('findBlock'));

  for (const [from, answer] of answers) {
    asm.bind(from);
    asm.lea(8, RAX, atLabel(answer));
    asm.ret();
  }

  asm.bind(returns);
  writer.loadRegisters();
  asm.ret(8);

  asm.bind(spent);
  asm.movImmediate(4, RAX, Request.budget);
  asm.jmp(writer.label('leave'));
}

/** Leaves the instruction at `location` in `bits`, even if it ends on the next page. */
function writeFetch(writer: RoutineWriter, miss: Label): void {
  const { asm } = writer;
  const [nearEnd, done] = [new Label(), new Label()];
  writer.findCodePage(location, RAX, RCX, miss);
  writer.frameOf(RDX, RAX);
  asm.mov(4, RSI, location);
  asm.aluImmediate(Alu.and, 4, RSI, 0xfff);
  asm.aluImmediate(Alu.sub, 4, RSI, LAST_PLAIN_FETCH);
  asm.jumpIf(If.g, nearEnd);
  asm.general(General.movsxd, 8, RSI, RSI);
  asm.general(General.movbe, 8, bits, at(RDX, LAST_PLAIN_FETCH, RSI));
  asm.jmp(done);

  asm.bind(nearEnd);
  asm.general(General.movbe, 8, bits, at(RDX, LAST_PLAIN_FETCH));
  asm.lea(4, RDI, at(NO_REGISTER, 0, RSI, 3));
  asm.bits(Bits.shlx, 8, bits, bits, RDI);
  // The first two bits give the length: 2, 4, 4 or 6.
  asm.mov(8, RAX, bits);
  asm.shift(Shift.shr, 8, RAX, 62);
  asm.aluImmediate(Alu.add, 4, RAX, 3);
  asm.aluImmediate(Alu.and, 4, RAX, 6);
  asm.alu(Alu.add, 4, RAX, RSI);
  asm.aluImmediate(Alu.cmp, 4, RAX, 8);
  asm.jumpIf(If.be, done);
  asm.lea(8, R8, at(RCX, 0x1000 - CODE_TAG));
  writer.findCodePage(R8, RAX, RCX, miss);
  writer.frameOf(RDX, RAX);
  asm.general(General.movbe, 8, RAX, at(RDX));
  asm.unary(Unary.neg, 4, RDI);
  asm.bits(Bits.shrx, 8, RAX, RAX, RDI);
  asm.alu(Alu.or, 8, bits, RAX);
  asm.bind(done);
}

/** `step` interprets the instruction at the pc and looks up the next; `execute` runs the target of an EXECUTE. */
function writeStep(writer: RoutineWriter): void {
  const { asm } = writer;
  const [miss, targetMiss, nested] = [new Label(), new Label(), new Label()];
  writer.begin('step');
  asm.movImmediate(8, field(Control.runEnd), 0);
  asm.mov(8, location, pc);
  writeFetch(writer, miss);
  asm.bind(writer.label('stepWithBits'));
  decodeFromBits(asm);
  enterHandler(asm);

  asm.bind(miss);
  writer.ask(Request.fetch);
  asm.mov(8, bits, field(Control.bits));
  asm.mov(8, pc, field(ThreadLayout.pc));
  asm.compareWithZero(4, argument);
  asm.jumpIf(If.ne, writer.label('stepWithBits'));
  asm.jmp(writer.label('lookUp'));

  writer.begin('execute');
  asm.mov(8, location, argument);
  writeFetch(writer, targetMiss);
  const fetched = asm.bind();
  asm.shift(Shift.shl, 8, secondArgument, 48);
  asm.alu(Alu.or, 8, bits, secondArgument);
  asm.rorx(8, RAX, bits, 48);
  asm.aluImmediate(Alu.and, 4, RAX, EXRL.mask);
  asm.aluImmediate(Alu.cmp, 4, RAX, EXRL.bits);
  asm.jumpIf(If.e, nested);
  asm.shift(Shift.shr, 4, RAX, 8);
  asm.aluImmediate(Alu.cmp, 4, RAX, EX);
  asm.jumpIf(If.e, nested);
  const pastPrologue = asm.bind();
  decodeFromBits(asm);
  asm.mov(8, RAX, field(Area.handlers, RDX, 3));
  asm.aluImmediate(Alu.add, 8, RAX, HANDLER_PROLOGUE);
  asm.unary(Unary.jmp, 4, RAX);

  asm.bind(targetMiss);
  writer.ask(Request.fetchTarget);
  asm.mov(8, bits, field(Control.bits));
  asm.jmp(fetched);

  asm.bind(nested);
  asm.movImmediate(4, argument, Interruption.execute);
  asm.jmp(writer.label('raise'));

  // It stands in for every handler until that is first needed, so it has the same two ways in.
  const findForStep = new Label();
  const findHandler = (): void => {
    asm.mov(4, argument, RDX);
    writer.ask(Request.findHandler);
  };
  const start = beginHandler(asm, undefined, writer.label('findHandler')).position;
  asm.jmp(findForStep);
  asm.position = start + HANDLER_PROLOGUE;
  findHandler();
  asm.jmp(pastPrologue);
  asm.bind(findForStep);
  findHandler();
  asm.unary(Unary.jmp, 4, field(Area.handlers, RDX, 3));
}

function writeRequests(writer: RoutineWriter): void {
  const { asm } = writer;
  for (const name of ['raise', 'supervisorCall'] as const) {
    writer.begin(name);
    asm.call(writer.label('settle'));
    asm.movImmediate(4, RAX, Request[name]);
    asm.jmp(writer.label('leave'));
  }
  writer.begin('helper');
  asm.call(writer.label('settle'));
  writer.ask(Request.helper);
  asm.mov(8, pc, field(ThreadLayout.pc));
  asm.jmp(writer.label('lookUp'));
}
