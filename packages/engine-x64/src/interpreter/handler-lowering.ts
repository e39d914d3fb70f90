import type { Instruction } from '@emu390/cpu-s390x';
import {
  describeHandler,
  encodeOpcode,
  GuestOpcode,
  lengthOfInstruction,
  type Operation,
  Reach,
  ThreadLayout,
} from '@emu390/cpu-s390x/back-end';
import { Control, field, Interpreting, type Routine } from '../layout.js';
import { ANY_GENERAL } from '../lowering/accesses.js';
import { test } from '../lowering/conditions.js';
import { Lowering } from '../lowering/lowering.js';
import { isConstant, isIntegral, simplify, widthOf, widthOfWrite } from '../lowering/operation.js';
import { SCRATCH } from '../lowering/values.js';
import type { Assembler } from '../x64/assembler.js';
import { at, If, Label, type Memory, R8, R9, RDI, RSI } from '../x64/operands.js';
import { beginHandler, callRoutine, goOn, jumpToRoutine } from './dispatch.js';

const { pc, next, bits, location, argument, secondArgument } = Interpreting;

export const HANDLER_POOL = SCRATCH | (1 << RSI) | (1 << RDI) | (1 << R8) | (1 << R9);
const PARAMETERS: Readonly<Record<number, number>> = {
  [GuestOpcode.address]: location,
  [GuestOpcode.nextAddress]: next,
  [GuestOpcode.bits]: bits,
};

/** Makes the interpreter's code. All of the guest's registers are in memory there, and spans are host addresses. */
export class HandlerLowering extends Lowering {
  private hasEnded = false;
  private exits: (() => void)[] = [];

  constructor(asm: Assembler, spills?: number, inWindow = false) {
    super(asm, HANDLER_POOL, inWindow, false, spills);
  }

  /** @returns Its start. */
  handler(row: Instruction, stitcher?: Label): Label {
    const { asm } = this;
    const start = beginHandler(asm, stitcher);
    asm.lea(8, next, at(pc, lengthOfInstruction(encodeOpcode(row.opcode) as number)));
    asm.mov(8, location, pc);
    this.hasEnded = false;
    this.lower(simplify(describeHandler(row)));
    if (!this.hasEnded) goOn(asm);
    asm.switchSection();
    for (const exit of this.exits.splice(0)) exit();
    asm.switchSection();
    return start;
  }

  protected read(operation: Operation): void {
    const { values } = this;
    const source = this.placeOf(operation);
    const target = isIntegral(operation) ? values.generalFor(ANY_GENERAL, source.index) : values.takeVector();
    values.move(target, source, widthOf(operation));
    values.hold(operation, target);
  }

  protected write(operation: Operation): void {
    this.compute(operation.args[1], ANY_GENERAL);
    this.storeValue(this.placeOf(operation), operation.args[1], widthOfWrite(operation));
  }

  protected computeSpecially(operation: Operation): boolean {
    if (operation.opcode === GuestOpcode.conditionCode) this.conditionCode(operation);
    else if (operation.opcode in PARAMETERS) operation.local = PARAMETERS[operation.opcode];
    else return false;
    return true;
  }

  protected guestStatement(operation: Operation): void {
    const { asm, values } = this;
    const { opcode, immediate } = operation;
    if (opcode === GuestOpcode.raiseIf || opcode === GuestOpcode.slowPathIf) {
      const exit = new Label();
      asm.jumpIf(test(this, operation.args[0]), exit);
      this.exits.push(() => {
        asm.bind(exit);
        asm.movImmediate(4, argument, immediate);
        jumpToRoutine(asm, opcode === GuestOpcode.raiseIf ? 'raise' : 'helper');
      });
      return;
    }
    this.passArguments(operation);
    if (opcode === GuestOpcode.reach) {
      const isProbe = operation.uses === 0;
      if (isProbe) asm.movImmediate(4, field(Control.isProbe), 1);
      callRoutine(asm, (immediate as number) & Reach.write ? 'reachForWrite' : 'reachForRead');
      if (isProbe) asm.movImmediate(4, field(Control.isProbe), 0);
      const span = values.takeGeneral();
      asm.mov(8, span, argument);
      values.hold(operation, span);
    } else if (opcode === GuestOpcode.jump) {
      asm.mov(8, pc, argument);
      this.end('lookUp');
    } else {
      this.end(opcode === GuestOpcode.execute ? 'execute' : 'supervisorCall');
    }
  }

  private end(routine: Routine): void {
    jumpToRoutine(this.asm, routine);
    this.hasEnded = this.values.depth === 0;
  }

  private passArguments({ args, opcode }: Operation): void {
    const passed = opcode === GuestOpcode.jump ? [args[0]] : args;
    for (const value of passed) this.compute(value);
    for (const [index, value] of passed.entries()) {
      this.values.copyTo(index === 0 ? argument : secondArgument, value);
      this.values.release(value);
    }
  }

  protected placeOf({ args: [index], immediate }: Operation): Memory {
    if (isConstant(index)) return field((immediate as number) + (index.immediate as number));
    this.compute(index);
    const register = this.values.general(index);
    this.values.release(index);
    return field(immediate as number, register);
  }

  private conditionCode(operation: Operation): void {
    const { asm, values } = this;
    const target = values.takeGeneral();
    asm.compareWithZero(4, field(ThreadLayout.conditionKind));
    this.settle();
    asm.mov(4, target, field(ThreadLayout.conditionLeft));
    values.hold(operation, target);
  }

  /** Makes the condition code a plain number, unless the zero flag says that it is one. */
  protected settle(): void {
    const { asm } = this;
    const unsettled = new Label();
    asm.jumpIf(If.ne, unsettled);
    const settled = asm.bind();
    this.exits.push(() => {
      asm.bind(unsettled);
      callRoutine(asm, 'settle');
      asm.jmp(settled);
    });
  }
}
