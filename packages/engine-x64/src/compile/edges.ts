import { FLOAT_MODE_BITS, ThreadLayout, USUAL_FLOAT_MODE } from '@emu390/cpu-s390x/back-end';
import { Area, CALL_COST, Control, field, HOST_REGISTERS, JUMP_CACHE_ENTRIES } from '../layout.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, Unary } from '../x64/instructions.js';
import { at, If, RAX, RCX, RDX, RSP } from '../x64/operands.js';
import { USUAL_FLOATS } from './analysis.js';
import { AFTER_CHECK, Fact } from './facts.js';
import { ALL_REGISTERS, lowestRegister, PathState } from './path-state.js';
import type { Block } from './region-graph.js';
import type { RegionStubs } from './region-stubs.js';

const LINK_REGISTER = 14;

/** Whether only one way leads to the block, and that is translated first. */
const inheritsState = (block: Block): boolean => block.predecessors.length === 1 && gathersFacts(block);

/** Whether the block is translated after all that lead to it, so that it can know what they all know. */
const gathersFacts = ({ isEntry, isReachedBackward }: Block): boolean => !isEntry && !isReachedBackward;

/** Writes the ways from one block to another, and out of a region. Each changes the state that it is given. */
export class Edges {
  /** A jump beyond this offset cannot be part of a cycle that nothing else counts. */
  lastEntry = 0;

  constructor(
    private readonly asm: Assembler,
    private readonly stubs: RegionStubs,
  ) {}

  /** The state in which to write a block. */
  startOf(block: Block): PathState {
    const state = block.state ?? this.stateOf(block, new PathState());
    // Ways from later blocks still need to see it as it is now.
    return gathersFacts(block) ? state : state.clone();
  }

  /** The state that a block starts in. */
  private stateOf(block: Block, from: PathState): PathState {
    if (block.state) return block.state;
    const state = new PathState();
    state.split = block.maySplit & ~block.needsWhole;
    if (gathersFacts(block)) {
      state.facts = from.facts.slice();
      state.hasUsualFloats = from.hasUsualFloats;
    } else {
      for (let rest = block.expects & ALL_REGISTERS; rest !== 0; rest &= rest - 1)
        state.facts[lowestRegister(rest)] = AFTER_CHECK;
      state.split &= ~block.expects;
      state.hasUsualFloats = (block.expects & USUAL_FLOATS) !== 0;
    }
    block.state = state;
    return state;
  }

  /** Whether {@link moveInto} would write nothing. */
  fits(state: PathState, block: Block): boolean {
    if (inheritsState(block)) return true;
    const hasRecipe = !block.observesCondition || (state.isRecipeStored && !(state.recipeRegisters & block.clobbers));
    return hasRecipe && state.split === this.stateOf(block, state).split;
  }

  /** The part of going to a block that leaves the flags alone. */
  moveInto(state: PathState, block: Block): void {
    if (inheritsState(block)) return;
    const { asm } = this;
    const { split } = this.stateOf(block, state);
    if (block.observesCondition) state.storeRecipe(asm, block.clobbers);
    state.join(asm, ~split);
    const splitting = split & ~state.split;
    state.saveHighHalves(asm, splitting);
    for (let rest = splitting; rest !== 0; rest &= rest - 1) state.facts[lowestRegister(rest)] = 0;
    state.clean &= ~splitting;
    state.split = split;
  }

  /** What the block expects and the path has not checked. */
  unchecked(state: PathState, block: Block): number {
    if (block.expects === 0 || gathersFacts(block)) return 0;
    let missing = state.hasUsualFloats ? block.expects & ALL_REGISTERS : block.expects;
    for (let rest = missing & ALL_REGISTERS; rest !== 0; rest &= rest - 1) {
      if (state.facts[lowestRegister(rest)] & Fact.checked) missing &= ~(rest & -rest);
    }
    return missing;
  }

  /** All of going to a block but the jump. It keeps `state` only if `isLastUse`. */
  enter(state: PathState, block: Block, isLastUse = true): void {
    if (inheritsState(block)) {
      block.state = isLastUse ? state : state.clone();
      return;
    }
    this.moveInto(state, block);
    this.check(state, block, this.unchecked(state, block));
    if (!gathersFacts(block)) return;
    const target = this.stateOf(block, state);
    for (let register = 0; register < 16; register++) target.facts[register] &= state.facts[register];
    target.hasUsualFloats &&= state.hasUsualFloats;
  }

  countsBudget(offset: number): boolean {
    return offset <= this.lastEntry;
  }

  /** With a condition, the state must be ready to leave and the budget not count. */
  exit(state: PathState, offset: number, condition?: number): void {
    const { asm } = this;
    const { stub, site } = this.stubs.linkTo(offset);
    state.leave(asm);
    if (this.countsBudget(offset)) {
      this.charge(CALL_COST);
      asm.jumpIf(If.s, stub);
    }
    if (condition === undefined) asm.jmp(stub);
    else asm.jumpIf(condition, stub);
    asm.bind(site);
  }

  /** A guest call is a host call, with the guest's return address above the host's. Without an offset, RCX has the target. */
  call(state: PathState, offset: number | undefined): void {
    const { asm } = this;
    state.leave(asm);
    asm.unary(Unary.push, 4, field(LINK_REGISTER * 8));
    if (offset === undefined) {
      this.probeJumpCache();
      asm.mov(8, RDX, field(Area.jumpCache + 8, RAX, 3));
      asm.cmov(If.ne, 8, RDX, field(Control.missJump));
      this.charge(CALL_COST);
      asm.cmov(If.s, 8, RDX, field(Control.missJump));
      asm.unary(Unary.call, 4, RDX);
    } else {
      const { stub, site } = this.stubs.linkTo(offset);
      this.charge(CALL_COST);
      asm.jumpIf(If.s, stub);
      asm.call(stub);
      asm.bind(site);
    }
  }

  /** To the address in RCX. */
  jumpIndirectly(state: PathState, isReturn: boolean): void {
    const { asm } = this;
    const miss = this.stubs.missJump;
    state.leave(asm);
    if (isReturn) {
      asm.alu(Alu.cmp, 8, RCX, at(RSP, 8));
      asm.jumpIf(If.ne, miss);
      asm.ret(8);
      return;
    }
    this.charge(CALL_COST);
    asm.jumpIf(If.s, miss);
    this.probeJumpCache();
    asm.jumpIf(If.ne, miss);
    asm.unary(Unary.jmp, 4, field(Area.jumpCache + 8, RAX, 3));
  }

  charge(cost: number): void {
    this.asm.aluImmediate(Alu.sub, 4, field(Control.budget), cost);
  }

  private probeJumpCache(): void {
    const { asm } = this;
    asm.mov(4, RAX, RCX);
    asm.aluImmediate(Alu.and, 4, RAX, (JUMP_CACHE_ENTRIES - 1) * 2);
    asm.alu(Alu.cmp, 8, RCX, field(Area.jumpCache, RAX, 3));
  }

  private check(state: PathState, block: Block, missing: number): void {
    if (missing === 0) return;
    const { asm } = this;
    const bail = this.stubs.bailFrom(block.offset, state);
    for (let rest = missing & ALL_REGISTERS; rest !== 0; rest &= rest - 1) {
      const guest = lowestRegister(rest);
      const host = HOST_REGISTERS[guest];
      if (host < 0) asm.mov(8, RAX, field(guest * 8));
      asm.alu(Alu.cmp, 8, host < 0 ? RAX : host, field(Control.limit));
      asm.jumpIf(If.ae, bail);
    }
    if (!(missing & USUAL_FLOATS)) return;
    asm.mov(4, RAX, field(ThreadLayout.fpc));
    asm.aluImmediate(Alu.and, 4, RAX, FLOAT_MODE_BITS | 0);
    asm.aluImmediate(Alu.cmp, 4, RAX, USUAL_FLOAT_MODE);
    asm.jumpIf(If.ne, bail);
  }
}
