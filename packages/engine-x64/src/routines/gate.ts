import { ThreadLayout } from '@emu390/cpu-s390x/back-end';
import { Area, BASE_BIAS, Control, field, Interpreting, Mode, Request } from '../layout.js';
import { Alu, General, Unary, VectorUnary } from '../x64/instructions.js';
import {
  at,
  atLabel,
  If,
  Label,
  R8,
  R9,
  R10,
  R11,
  R12,
  R13,
  R14,
  R15,
  RAX,
  RBP,
  RBX,
  RCX,
  RDI,
  RDX,
  RSI,
  RSP,
  XMM0,
} from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { pc, next, bits, location, argument, secondArgument } = Interpreting;

const CALLEE_SAVED = [RBX, RBP, R12, R13, R14, R15];
const KEPT_ACROSS_REQUESTS = [RAX, RCX, RDX, RBX, RSI, RDI, R8, R9, R10, R12, R13, R14, R15];
const [SYS_ARCH_PRCTL, ARCH_SET_GS] = [158, 0x1001];
/** No instruction is at an odd address. */
const NO_RETURN = 1;

/**
 * The way between TypeScript and generated code, which has a stack of its own. A request leaves that stack as it is,
 * so TypeScript can resume the thread, or throw and start afresh.
 */
export function writeGate(writer: RoutineWriter, codeStart: Label): void {
  const { asm } = writer;
  const [resume, settle, underflow, back] = [new Label(), new Label(), new Label(), new Label()];
  writer.begin('enter');
  for (const register of CALLEE_SAVED) asm.push(register);
  asm.lea(8, RBP, atLabel(codeStart));
  asm.aluImmediate(Alu.sub, 8, RBP, Area.code - BASE_BIAS);
  asm.aluImmediate(Alu.cmp, 4, RDI, Mode.settle);
  asm.jumpIf(If.e, settle);
  asm.mov(8, field(Control.hostStack), RSP);
  asm.mov(4, RBX, RDI);
  pointSegmentAtWindow(writer);
  asm.aluImmediate(Alu.cmp, 4, RBX, Mode.resume);
  asm.jumpIf(If.e, resume);
  asm.mov(8, pc, field(ThreadLayout.pc));
  const emptyStack = (): void => {
    asm.lea(8, RSP, field(Area.stackTop - 16));
    asm.movImmediate(8, at(RSP, 8), NO_RETURN);
    asm.lea(8, RAX, atLabel(underflow));
    asm.mov(8, at(RSP), RAX);
  };
  emptyStack();
  asm.aluImmediate(Alu.cmp, 4, RBX, Mode.step);
  asm.jumpIf(If.e, writer.label('step'));
  asm.jmp(writer.label('lookUp'));

  asm.bind(underflow);
  emptyStack();
  writer.storeRegisters();
  asm.movImmediate(4, pc, NO_RETURN);
  asm.jmp(writer.label('step'));

  asm.bind(resume);
  asm.mov(8, RSP, field(Control.ownStack));
  for (let index = 0; index < 16; index++)
    asm.vectorUnary(VectorUnary.vmovdqu, XMM0 + index, field(Area.savedVectors + index * 16));
  for (const register of KEPT_ACROSS_REQUESTS.toReversed()) asm.pop(register);
  asm.mov(8, argument, field(Control.answer));
  asm.ret();

  asm.bind(settle);
  asm.call(writer.label('settle'));
  asm.jmp(back);

  writer.begin('ask');
  for (const register of KEPT_ACROSS_REQUESTS) asm.push(register);
  for (let index = 0; index < 16; index++)
    asm.vectorUnary(VectorUnary.vmovdquStore, XMM0 + index, field(Area.savedVectors + index * 16));
  asm.mov(8, field(Control.ownStack), RSP);
  asm.mov(8, field(Control.bits), bits);
  asm.mov(8, field(Control.location), location);
  asm.mov(4, RAX, field(Control.request));
  // This one takes the request in RAX.
  asm.bind(writer.label('leave'));
  asm.mov(8, field(ThreadLayout.pc), pc);
  asm.mov(8, field(Control.next), next);
  asm.mov(8, field(Control.argument), argument);
  asm.mov(8, field(Control.secondArgument), secondArgument);
  asm.mov(8, RSP, field(Control.hostStack));
  asm.bind(back);
  for (const register of CALLEE_SAVED.toReversed()) asm.pop(register);
  asm.ret();

  writeFault(writer);
  writeChecksum(writer);
}

/** Another machine on this thread may have run since the last time. */
function pointSegmentAtWindow({ asm }: RoutineWriter): void {
  const [bySystemCall, done] = [new Label(), new Label()];
  asm.mov(8, RSI, field(Control.window));
  asm.compareWithZero(4, field(Control.canWriteSegmentBase));
  asm.jumpIf(If.e, bySystemCall);
  asm.unary(Unary.wrgsbase, 8, RSI);
  asm.bind(done);
  asm.switchSection();
  asm.bind(bySystemCall);
  asm.movImmediate(4, RAX, SYS_ARCH_PRCTL);
  asm.movImmediate(4, RDI, ARCH_SET_GS);
  asm.syscall();
  asm.jmp(done);
  asm.switchSection();
}

/**
 * Where the signal handler sends a thread that faulted, with its registers as they were. TypeScript gives the address
 * to go on at: the host's instruction, which needs no flags, or `bailAfterFault`, which gets the arguments of `bail`.
 */
function writeFault(writer: RoutineWriter): void {
  const { asm } = writer;
  writer.begin('fault');
  asm.call(writer.label('reachFaulted'));
  asm.push(R11);
  writer.ask(Request.fault);
  asm.pop(R11);
  asm.unary(Unary.jmp, 4, field(Control.answer));

  writer.begin('bailAfterFault');
  asm.mov(4, RAX, field(Control.secondAnswer));
  asm.mov(4, RCX, field(Control.secondAnswer + 4));
  asm.mov(8, RDX, field(Control.thirdAnswer));
  asm.jmp(writer.label('bail'));
}

/** A C function of an address and a count of 16-byte blocks. Two CRCs make its 52 bits, which a number holds. */
function writeChecksum(writer: RoutineWriter): void {
  const { asm } = writer;
  writer.begin('checksum');
  asm.movImmediate(4, RAX, -1);
  asm.movImmediate(4, RDX, -1);
  const again = asm.bind();
  asm.general(General.crc32, 8, RAX, at(RDI));
  asm.general(General.crc32, 8, RAX, at(RDI, 8));
  asm.general(General.crc32, 8, RDX, at(RDI, 8));
  asm.general(General.crc32, 8, RDX, at(RDI));
  asm.aluImmediate(Alu.add, 8, RDI, 16);
  asm.unary(Unary.dec, 4, RSI);
  asm.jumpIf(If.g, again);
  asm.aluImmediate(Alu.and, 4, RDX, 2 ** 20 - 1);
  asm.rorx(8, RDX, RDX, 32);
  asm.alu(Alu.or, 8, RAX, RDX);
  asm.ret();
}
