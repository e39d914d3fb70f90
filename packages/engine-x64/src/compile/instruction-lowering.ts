import { GuestOpcode, type Operation } from '@emu390/cpu-s390x/back-end';
import { callRoutine } from '../interpreter/dispatch.js';
import { Control, field, HOST_REGISTERS, KEPT_IN_REGISTERS } from '../layout.js';
import { ANY_GENERAL } from '../lowering/accesses.js';
import { isPending, test } from '../lowering/conditions.js';
import { Lowering } from '../lowering/lowering.js';
import { isConstant, Op, widthOfWrite, ZERO } from '../lowering/operation.js';
import { IN_MEMORY, NOWHERE, SCRATCH } from '../lowering/values.js';
import { STORED_RECIPE } from '../recipe.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Unary } from '../x64/instructions.js';
import { at, If, type Label, type Register } from '../x64/operands.js';
import {
  AFTER_CHECK,
  Fact,
  factsAbout,
  generalRegisterAt,
  generalRegisterIn,
  relativeDistance,
  WITH_ZERO_HIGH,
} from './facts.js';
import { IN_PLACE, type Meaning, PROBE, type Use } from './meaning.js';
import { lowestRegister, PathState } from './path-state.js';
import { answerTo, findAnswer, testOverflow } from './questions.js';
import type { Step } from './region-graph.js';
import { STAND_IN_DISTANCE } from './shapes.js';

const [I32_OR, I32_AND] = [Op['i32.or'], Op['i32.and']];

/** What an instruction needs of the region that it is in. */
export interface Surroundings {
  /** Code that leaves the instruction at an offset in the page to the interpreter, from the present state. */
  bailFrom(offset: number, state: PathState): Label;
  /** The instruction starts here, and may fault. */
  mayFaultFrom(offset: number, state: PathState): void;
  /** Puts the address at this offset from the page in a register. */
  loadAddress(target: Register, offset: number): void;
}

/** Encodes one instruction of compiled code, all but the jump that it may end in, and updates the path's state. */
export class InstructionLowering extends Lowering {
  private state: PathState = new PathState();
  private offset = 0;
  private excess = 0;
  private bail: Label | undefined = undefined;
  /** Whether the facts are still those about the registers that values are read from. */
  private factsHold = true;

  constructor(
    asm: Assembler,
    private readonly surroundings: Surroundings,
  ) {
    super(asm, SCRATCH, true, true);
  }

  /** Called at the start of each block. */
  start(state: PathState): void {
    this.state = state;
    this.values.forgetCopies();
  }

  instruction(meaning: Meaning, { offset, isObserved, excess }: Step): void {
    const { asm, state } = this;
    const { facts } = state;
    const { writesWhole, writesLow, changesLow, recipe, questions, onlyWrite } = meaning;
    this.offset = offset;
    this.excess = excess;
    this.accesses.extraDisplacement = meaning.isRelative ? 0 : excess;
    this.bail = undefined;
    this.factsHold = true;
    const start = asm.position;
    if (meaning.readsWhole & state.split) state.join(asm, meaning.readsWhole);
    if (questions && state.recipe === STORED_RECIPE) {
      callRoutine(asm, 'settleInCode');
      state.recipe = 0;
    }
    if (isObserved && recipe === STORED_RECIPE) state.detachRecipe(asm, meaning.writes);
    if (asm.position !== start) this.values.forgetCopies();
    let splitting = writesLow & KEPT_IN_REGISTERS & ~state.split;
    for (let rest = splitting; rest !== 0; rest &= rest - 1) {
      if (facts[lowestRegister(rest)] & Fact.zeroHigh) splitting &= ~(rest & -rest);
    }
    state.saveHighHalves(asm, splitting);
    if (meaning.reachesStorage) this.surroundings.mayFaultFrom(offset, state);
    const written = onlyWrite ? factsAbout(onlyWrite.args[1], facts) : 0;
    const operations = isObserved ? meaning.withCondition : meaning.operations;
    this.lower(questions ? this.withAnswers(operations, questions) : operations);

    for (let rest = writesWhole | writesLow | changesLow; rest !== 0; rest &= rest - 1) {
      const register = lowestRegister(rest);
      facts[register] = writesWhole & (1 << register) ? written : facts[register] & Fact.zeroHigh && WITH_ZERO_HIGH;
    }
    state.split = (state.split & ~writesWhole) | splitting;
    state.clean |= writesLow;
    if (meaning.writesFpc) state.hasUsualFloats = false;
    if (recipe !== STORED_RECIPE || !isObserved) {
      state.isRecipeStored = !isObserved || (state.isRecipeStored && state.recipe === recipe);
      state.recipe = isObserved ? recipe : STORED_RECIPE;
    }
  }

  protected read(operation: Operation): void {
    this.values.reside(operation, this.homeOf(operation));
  }

  protected write(operation: Operation): void {
    const { asm, values } = this;
    const value = operation.args[1];
    const home = this.homeOf(operation);
    const width = widthOfWrite(operation);
    if (home >= IN_MEMORY) {
      this.compute(value, ANY_GENERAL);
      values.evict(home, width);
      values.noteCopy(home, width, this.storeValue(field(home - IN_MEMORY), value, width));
    } else if (operation.extra === IN_PLACE) {
      this.changeInPlace(home, value);
    } else {
      const isPendingValue = value.local === NOWHERE && !isConstant(value);
      this.compute(value, home);
      if (!isConstant(value)) values.placeOf(value);
      values.release(value);
      const isComputedHere = isPendingValue && value.local === home;
      if (isComputedHere && value.uses > 0) values.reside(value, home);
      if (width === 8 ? value.local !== home : !isComputedHere || value.type !== 'i32') {
        values.evict(home, 8);
        if (value.local === home) asm.mov(4, home, home);
        else values.copyTo(home, value, width);
      }
      values.unlock();
    }
    this.factsHold &&= generalRegisterAt(operation) < 0;
  }

  protected computeSpecially(operation: Operation, hint: Register): boolean {
    const distance = relativeDistance(operation);
    if (distance === undefined) return false;
    const target = this.values.generalFor(hint);
    this.surroundings.loadAddress(target, this.offset + distance + (distance === STAND_IN_DISTANCE ? this.excess : 0));
    this.values.hold(operation, target);
    return true;
  }

  protected guestStatement(operation: Operation): void {
    const { opcode, args } = operation;
    if (opcode === GuestOpcode.reach) {
      this.check(args[0], args[1]);
    } else if (opcode === PROBE || opcode === GuestOpcode.prefetch) {
      const address = this.accesses.addressOf(operation);
      if (opcode === PROBE) this.asm.aluImmediate(operation.extra ? Alu.or : Alu.cmp, 1, address, 0);
      else this.asm.unary(Unary.prefetcht0, 4, address);
      this.accesses.releaseAddress(operation);
      this.values.unlock();
    } else if (opcode === GuestOpcode.requireUsualFloats) {
      if (this.state.hasUsualFloats) this.discard(args[0]);
      else this.bailIf(args[0]);
      this.state.hasUsualFloats ||= this.values.depth === 0;
    } else if (opcode !== GuestOpcode.jump) {
      this.bailIf(args[0]);
    }
  }

  private changeInPlace(home: Register, value: Operation): void {
    const { asm, values } = this;
    const { opcode, args } = value;
    if (isConstant(args[1])) {
      values.release(args[0]);
      values.evict(home, 8);
      asm.aluImmediate(
        opcode === I32_OR ? Alu.or : opcode === I32_AND ? Alu.and : Alu.xor,
        8,
        home,
        args[1].immediate as number,
      );
    } else {
      this.compute(args[1]);
      this.discard(args[0]);
      values.evict(home, 8);
      asm.mov(1, home, values.generalOperand(args[1]));
      values.release(args[1]);
      values.unlock();
    }
    values.release(value);
    values.reside(value, home);
  }

  private get bailLabel(): Label {
    this.bail ??= this.surroundings.bailFrom(this.offset, this.state);
    return this.bail;
  }

  private bailIf(truth: Operation): void {
    if (isConstant(truth)) {
      if (truth.immediate) this.asm.jmp(this.bailLabel);
    } else if (truth.opcode === I32_OR && isPending(truth)) {
      truth.uses = 0;
      for (const part of truth.args) this.bailIf(part);
    } else {
      this.asm.jumpIf(test(this, truth), this.bailLabel);
    }
  }

  /** Releases a value that will not be computed after all. */
  private discard(value: Operation): void {
    if (isPending(value)) for (const argument of value.args) this.discard(argument);
    this.values.release(value);
  }

  /** Makes sure that an access off this base and index stays within the window's guards. */
  private check(base: Operation, index: Operation): void {
    const { asm, values } = this;
    const { facts } = this.state;
    this.compute(index);
    this.compute(base);
    const aboutBase = this.factsHold ? factsAbout(base, facts) : 0;
    const aboutIndex = this.factsHold || index === ZERO ? factsAbout(index, facts) : 0;
    const pointer = aboutIndex & Fact.small ? base : aboutBase & Fact.small ? index : undefined;
    if (!pointer) {
      const [first, second] = [values.general(base), values.general(index)];
      const sum = values.takeGeneral();
      asm.lea(8, sum, at(first, 0, second));
      asm.alu(Alu.cmp, 8, sum, field(Control.limit));
      asm.jumpIf(If.ae, this.bailLabel);
    } else if (!((pointer === base ? aboutBase : aboutIndex) & Fact.near)) {
      asm.alu(Alu.cmp, 8, values.general(pointer), field(Control.limit));
      asm.jumpIf(If.ae, this.bailLabel);
      const register = generalRegisterIn(pointer);
      if (register >= 0 && this.factsHold && values.depth === 0) facts[register] |= AFTER_CHECK;
    }
    values.release(base);
    values.release(index);
    values.unlock();
  }

  private homeOf(operation: Operation): number {
    const register = generalRegisterAt(operation);
    const host = register < 0 ? -1 : HOST_REGISTERS[register];
    return host < 0 ? IN_MEMORY + (operation.immediate as number) : host;
  }

  /** Puts the answer to each question where the question stands, and has its users take that. */
  private withAnswers(operations: readonly Operation[], questions: readonly Operation[]): Operation[] {
    const { recipe } = this.state;
    const result: Operation[] = [];
    for (let index = 0; index < operations.length; index++) {
      const operation = operations[index];
      const number = questions.indexOf(operation);
      if (number < 0) {
        result.push(operation);
        continue;
      }
      const answer = number === 0 ? answerTo(operation, recipe) : findAnswer(operation, recipe);
      if (answer.excludesOverflow) {
        this.values.forgetCopies();
        testOverflow(this.asm, recipe);
        this.asm.jumpIf(If.o, this.bailLabel);
      }
      for (let each = 0; each < answer.operations.length; each++) result.push(answer.operations[each]);
      const users = operation.extra as Use[];
      for (let each = 0; each < users.length; each++) users[each].user.args[users[each].place] = answer.value;
    }
    return result;
  }
}
