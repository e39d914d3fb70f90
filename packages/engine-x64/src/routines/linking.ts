import { ThreadLayout } from '@emu390/cpu-s390x/back-end';
import {
  Area,
  BASE_BIAS,
  CodeTlb,
  Control,
  field,
  HOST_REGISTERS,
  Interpreting,
  JUMP_CACHE_ENTRIES,
  LinkLog,
} from '../layout.js';
import { REFERS_TO_REGISTERS, STORED_RECIPE } from '../recipe.js';
import { Alu, General, Shift, Unary } from '../x64/instructions.js';
import { at, If, Label, RAX, RBP, RCX, RDX, RSI } from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { pc } = Interpreting;

/** The routines that compiled code goes to when it cannot go on by itself. They may use RAX, RCX and RDX. */
export function writeLinking(writer: RoutineWriter): void {
  const { asm } = writer;
  const interpret = new Label();
  /** For the target in RCX, leaves the address of its code in RAX and its page's entry in RDX. */
  const findCode = (): void => {
    asm.compareWithZero(4, field(Control.budget));
    asm.jumpIf(If.s, interpret);
    writer.findCodePage(RCX, RDX, RAX, interpret);
    writer.slotOf(RAX, RCX, RDX);
    asm.general(General.movsxd, 8, RAX, field(0, RAX));
    asm.unary(Unary.neg, 8, RAX);
    asm.jumpIf(If.le, interpret);
    asm.lea(8, RAX, at(RBP, -BASE_BIAS, RAX));
  };

  // Takes the target in RCX.
  writer.begin('missJump');
  findCode();
  asm.mov(4, RDX, RCX);
  asm.aluImmediate(Alu.and, 4, RDX, (JUMP_CACHE_ENTRIES - 1) * 2);
  asm.mov(8, field(Area.jumpCache, RDX, 3), RCX);
  asm.mov(8, field(Area.jumpCache + 8, RDX, 3), RAX);
  asm.unary(Unary.jmp, 4, RAX);

  // Takes a page in RDX, the target's distance from it in halfwords in EAX, and the end of the jump to patch in RCX.
  const unpatched = new Label();
  writer.begin('link');
  asm.mov(8, field(Control.linkSite), RCX);
  asm.general(General.movsxd, 8, RAX, RAX);
  asm.lea(8, RCX, at(RDX, 0, RAX, 1));
  findCode();
  asm.aluImmediate(Alu.cmp, 4, field(Control.linkLogLength), LinkLog.size);
  asm.jumpIf(If.ae, unpatched);
  asm.push(RSI);
  asm.mov(4, RSI, field(Control.linkLogLength));
  asm.aluImmediate(Alu.add, 4, field(Control.linkLogLength), LinkLog.entrySize);
  asm.mov(4, RDX, at(RDX, CodeTlb.slots));
  asm.mov(4, field(Area.linkLog + 8, RSI), RDX);
  asm.mov(8, RCX, field(Control.linkSite));
  asm.mov(4, RDX, at(RCX, -4));
  asm.mov(4, field(Area.linkLog + 4, RSI), RDX);
  asm.lea(4, RDX, at(RCX, BASE_BIAS));
  asm.alu(Alu.sub, 4, RDX, RBP);
  asm.mov(4, field(Area.linkLog, RSI), RDX);
  asm.mov(4, RDX, RAX);
  asm.alu(Alu.sub, 4, RDX, RCX);
  asm.mov(4, at(RCX, -4), RDX);
  asm.pop(RSI);
  asm.bind(unpatched);
  asm.unary(Unary.jmp, 4, RAX);

  asm.bind(interpret);
  writer.storeRegisters();
  asm.mov(8, pc, RCX);
  asm.jmp(writer.label('lookUp'));

  writeBail(writer);
  writeFindCode(writer);
}

/**
 * Has the interpreter do an instruction. It takes a page in RDX and a recipe in ECX. EAX has the instruction's offset,
 * and above that a bit for each register whose high half is in memory.
 */
function writeBail(writer: RoutineWriter): void {
  const { asm } = writer;
  const [isStored, areWhole, isSelfContained] = [new Label(), new Label(), new Label()];
  writer.begin('bail');
  asm.aluImmediate(Alu.cmp, 4, RCX, STORED_RECIPE);
  asm.jumpIf(If.e, isStored);
  asm.mov(4, field(ThreadLayout.conditionKind), RCX);
  asm.bind(isStored);
  asm.general(General.movzxWord, 4, RCX, RAX);
  asm.alu(Alu.add, 8, RDX, RCX);
  asm.shift(Shift.shr, 4, RAX, 16);
  asm.jumpIf(If.e, areWhole);
  for (const [guest, host] of HOST_REGISTERS.entries()) {
    if (host < 0) continue;
    const isWhole = new Label();
    asm.testImmediate(4, RAX, 1 << guest);
    asm.jumpIf(If.e, isWhole);
    asm.mov(4, RCX, field(guest * 8 + 4));
    asm.shift(Shift.shl, 8, RCX, 32);
    asm.mov(4, host, host);
    asm.alu(Alu.or, 8, host, RCX);
    asm.bind(isWhole);
  }
  asm.bind(areWhole);
  writer.storeRegisters();
  asm.mov(8, pc, RDX);
  asm.testImmediate(4, field(ThreadLayout.conditionKind), REFERS_TO_REGISTERS);
  asm.jumpIf(If.e, isSelfContained);
  asm.call(writer.label('settle'));
  asm.bind(isSelfContained);
  asm.compareWithZero(4, field(Control.budget));
  asm.jumpIf(If.ns, writer.label('step'));
  asm.jmp(writer.label('lookUp'));
}

/** Turns the guest address of code in RAX into its host address. The zero flag says whether it could. */
function writeFindCode(writer: RoutineWriter): void {
  const { asm } = writer;
  const miss = new Label();
  writer.begin('findCode');
  writer.findCodePage(RAX, RDX, RCX, miss);
  writer.frameOf(RCX, RDX);
  asm.aluImmediate(Alu.and, 4, RAX, 0xfff);
  asm.alu(Alu.add, 8, RAX, RCX);
  asm.alu(Alu.xor, 4, RCX, RCX);
  asm.bind(miss);
  asm.ret();
}
