import { ARENA_MAGIC, Area, BASE_BIAS, Control, ROUTINES } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Unary } from '../x64/instructions.js';
import { at, atLabel, If, Label, type Memory, R8, R10, RAX, RCX, RDI, RDX, RSI, RSP } from '../x64/operands.js';

export const [SIGBUS, SIGSEGV] = [7, 11];

/** The handler's page starts with this and the handlers that it replaced, and has its code at `code`. */
export const HandlerPage = { magic: 0, previous: { [SIGSEGV]: 8, [SIGBUS]: 16 }, code: 64 } as const;

/** Offsets in `siginfo_t` and `ucontext_t`. */
const Info = { code: 8, address: 16 } as const;
const Context = { rbp: 120, rip: 168, error: 192 } as const;
const [SIG_IGN, SYS_RT_SIGACTION, SYS_GETTID, SYS_TKILL] = [1, 13, 186, 200];
const KERNEL_ACTION_SIZE = 32;

/**
 * The process's handler of SIGSEGV and SIGBUS. It knows generated code by the arena that RBP points into, and sends it
 * to that arena's routine `fault`. Any other signal goes to the handler that was there before, which is V8's.
 */
export function writeSignalHandler(asm: Assembler): void {
  const page = asm.bind();
  asm.word(ARENA_MAGIC);
  while (asm.position < HandlerPage.code) asm.byte(0);
  const [foreign, hasNoHandler] = [new Label(), new Label()];
  const inArena = (offset: number): Memory => at(R8, offset - BASE_BIAS);
  asm.compareWithZero(4, at(RSI, Info.code));
  asm.jumpIf(If.le, foreign);
  asm.mov(8, R8, at(RDX, Context.rbp));
  asm.mov(8, RCX, at(RDX, Context.rip));
  asm.lea(8, RAX, at(RCX, BASE_BIAS - Area.code));
  asm.alu(Alu.sub, 8, RAX, R8);
  asm.aluImmediate(Alu.cmp, 8, RAX, Area.end - Area.code);
  asm.jumpIf(If.ae, foreign);
  asm.lea(4, RAX, inArena(Area.code));
  asm.testImmediate(4, RAX, 0xfff);
  asm.jumpIf(If.ne, foreign);
  asm.aluImmediate(Alu.cmp, 8, inArena(Control.magic), ARENA_MAGIC);
  asm.jumpIf(If.ne, foreign);
  asm.mov(8, inArena(Control.faultInstruction), RCX);
  asm.mov(4, inArena(Control.faultSignal), RDI);
  for (const [target, source] of [
    [inArena(Control.faultAddress), at(RSI, Info.address)],
    [inArena(Control.faultCause), at(RDX, Context.error)],
    [at(RDX, Context.rip), inArena(Control.routines + ROUTINES.indexOf('fault') * 8)],
  ]) {
    asm.mov(8, RAX, source);
    asm.mov(8, target, RAX);
  }
  asm.ret();

  asm.bind(foreign);
  asm.lea(8, RCX, atLabel(page));
  asm.mov(8, RAX, at(RCX, HandlerPage.previous[SIGSEGV]));
  asm.aluImmediate(Alu.cmp, 4, RDI, SIGBUS);
  asm.cmov(If.e, 8, RAX, at(RCX, HandlerPage.previous[SIGBUS]));
  asm.aluImmediate(Alu.cmp, 8, RAX, SIG_IGN);
  asm.jumpIf(If.be, hasNoHandler);
  asm.unary(Unary.jmp, 4, RAX);

  // Puts the former action back and sends the signal again, which arrives once this returns.
  asm.bind(hasNoHandler);
  asm.mov(4, R8, RDI);
  asm.movImmediate(4, RDX, 0);
  for (let offset = 8; offset < KERNEL_ACTION_SIZE; offset += 8) asm.push(RDX);
  asm.push(RAX);
  asm.mov(8, RSI, RSP);
  asm.movImmediate(4, R10, 8);
  asm.movImmediate(4, RAX, SYS_RT_SIGACTION);
  asm.syscall();
  asm.aluImmediate(Alu.add, 8, RSP, KERNEL_ACTION_SIZE);
  asm.movImmediate(4, RAX, SYS_GETTID);
  asm.syscall();
  asm.mov(4, RDI, RAX);
  asm.mov(4, RSI, R8);
  asm.movImmediate(4, RAX, SYS_TKILL);
  asm.syscall();
  asm.ret();
}
