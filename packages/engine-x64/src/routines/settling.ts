import { conditionKinds, describeCondition, Form, makeOperation, ThreadLayout } from '@emu390/cpu-s390x/back-end';
import { HANDLER_POOL, HandlerLowering } from '../interpreter/handler-lowering.js';
import { Area, field, HOST_REGISTERS } from '../layout.js';
import { Op, simplify, ZERO } from '../lowering/operation.js';
import { RecipeField, Source, unpackRecipe } from '../recipe.js';
import { Alu, General, Shift, Unary, VectorUnary } from '../x64/instructions.js';
import { at, atLabel, If, Label, RAX, RCX, RDI, RDX, RSI, XMM0 } from '../x64/operands.js';
import type { RoutineWriter } from './routine-writer.js';

const { conditionKind, conditionLeft, conditionRight } = ThreadLayout;
const USED_REGISTERS = Array.from({ length: 16 }, (_, register) => register).filter(
  (register) => HANDLER_POOL & (1 << register),
);
/** More than the rules for comparing floats take. */
const USED_VECTORS = 6;
const CASE_SIZE = 16;

/** The routines that make the thread's condition code a plain number. */
export function writeSettling(writer: RoutineWriter): void {
  const { asm } = writer;
  const done = new Label();
  // For the interpreter: it changes no register.
  writer.begin('settle');
  asm.compareWithZero(4, field(conditionKind));
  asm.jumpIf(If.e, done);
  for (const register of USED_REGISTERS) asm.push(register);
  for (let index = 0; index < USED_VECTORS; index++)
    asm.vectorUnary(VectorUnary.vmovdquStore, XMM0 + index, field(Area.settlingVectors + index * 16));
  asm.lea(8, RSI, field(0));
  asm.call(writer.label('settleFrom'));
  for (let index = 0; index < USED_VECTORS; index++)
    asm.vectorUnary(VectorUnary.vmovdqu, XMM0 + index, field(Area.settlingVectors + index * 16));
  for (const register of USED_REGISTERS.toReversed()) asm.pop(register);
  asm.bind(done);
  asm.ret();

  // For compiled code, between two instructions.
  writer.begin('settleInCode');
  asm.compareWithZero(4, field(conditionKind));
  asm.jumpIf(If.e, done);
  writer.storeRegisters(Area.savedRegisters);
  for (const [guest, host] of HOST_REGISTERS.entries()) {
    if (host >= 0) continue;
    asm.mov(8, RAX, field(guest * 8));
    asm.mov(8, field(Area.savedRegisters + guest * 8), RAX);
  }
  asm.lea(8, RSI, field(Area.savedRegisters));
  asm.call(writer.label('settleFrom'));
  writer.loadRegisters(Area.savedRegisters);
  asm.ret();

  writeEvaluation(writer);
}

/** Follows the thread's recipe, with the general registers at RSI. */
function writeEvaluation(writer: RoutineWriter): void {
  const { asm } = writer;
  writer.begin('settleFrom');
  asm.mov(4, RDI, field(conditionKind));
  for (const [shift, slot] of [
    [RecipeField.leftShift, conditionLeft],
    [RecipeField.rightShift, conditionRight],
  ]) {
    const [store, isConstant, done] = [new Label(), new Label(), new Label()];
    asm.mov(4, RAX, RDI);
    asm.shift(Shift.shr, 4, RAX, shift);
    asm.aluImmediate(Alu.and, 4, RAX, RecipeField.sourceMask);
    asm.jumpIf(If.e, done);
    asm.aluImmediate(Alu.cmp, 4, RAX, Source.register);
    asm.jumpIf(If.b, isConstant);
    asm.mov(8, RCX, at(RSI, -8 * Source.register, RAX, 3));
    asm.jmp(store);
    asm.bind(isConstant);
    asm.general(General.movzxWord, 4, RCX, field(conditionKind + 2));
    asm.aluImmediate(Alu.cmp, 4, RAX, Source.unsignedConstant);
    asm.jumpIf(If.e, store);
    asm.general(General.movsxWord, 8, RCX, RCX);
    asm.bind(store);
    asm.mov(8, field(slot), RCX);
    asm.bind(done);
  }
  const table = new Label();
  const caseMask = RecipeField.kindMask | RecipeField.leftIsResult;
  asm.movImmediate(4, field(conditionKind), 0);
  asm.aluImmediate(Alu.and, 4, RDI, caseMask);
  asm.shift(Shift.shl, 4, RDI, Math.log2(CASE_SIZE));
  asm.lea(8, RDX, atLabel(table));
  asm.alu(Alu.add, 8, RDX, RDI);
  asm.unary(Unary.jmp, 4, RDX);

  const cases = new Map<number, Label>();
  asm.align(CASE_SIZE);
  asm.bind(table);
  for (let recipe = 0; recipe <= caseMask; recipe++) {
    const kind = conditionKinds()[recipe & RecipeField.kindMask];
    const exists = kind && (kind.arithmetic || !(recipe & RecipeField.leftIsResult));
    if (exists) asm.jmp(cases.set(recipe, new Label()).get(recipe) as Label);
    else asm.ret();
    asm.align(CASE_SIZE);
  }
  const lowering = new HandlerLowering(asm, Area.settlingSpills);
  for (const [recipe, label] of cases) {
    const operations = describeCondition(unpackRecipe(recipe));
    const store = makeOperation(
      Form.effect,
      undefined,
      Op['i32.store'],
      [ZERO, operations[operations.length - 1]],
      conditionLeft,
    );
    asm.bind(label);
    lowering.lower(simplify([...operations, store]));
    asm.ret();
  }
}
