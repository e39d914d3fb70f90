import { PAGE_SIZE } from '@emu390/core';
import type { RowSource } from '@emu390/cpu-s390x/back-end';
import { callRoutine } from '../interpreter/dispatch.js';
import { Control, field } from '../layout.js';
import { test } from '../lowering/conditions.js';
import { STORED_RECIPE } from '../recipe.js';
import { packRegion } from '../region.js';
import type { Assembler } from '../x64/assembler.js';
import { Alu, General } from '../x64/instructions.js';
import { at, If, Label, opposite, RAX, RCX } from '../x64/operands.js';
import { analyse } from './analysis.js';
import { Edges } from './edges.js';
import { generalRegisterIn } from './facts.js';
import { InstructionLowering } from './instruction-lowering.js';
import type { Meaning } from './meaning.js';
import { Meanings } from './meanings.js';
import { PathState } from './path-state.js';
import { type Block, type Borrowed, exploreRegion, type PageSource } from './region-graph.js';
import { RegionStubs } from './region-stubs.js';

export interface Translation {
  /** See `RegionHeader`. */
  readonly region: Uint8Array;
  /** Whether it uses only the CPU's own rows. */
  readonly isStandard: boolean;
}

const [TAIL_CALL_REGISTER, LINK_REGISTER, STACK_REGISTER] = [1, 14, 15];
const LONGEST_INSTRUCTION = 6;
const MOST_NESTED_THREADS = 2;

/** Turns what has run on a page into machine code, in one pass over its blocks in the order of their addresses. */
export class Translator {
  readonly meanings: Meanings;
  private readonly stubs: RegionStubs;
  private readonly edges: Edges;
  private readonly lowering: InstructionLowering;
  private source!: PageSource;
  /** The block that will be written next. */
  private upcoming: Block | undefined = undefined;
  private threads = 0;

  constructor(
    private readonly asm: Assembler,
    rows: RowSource,
    private readonly countsInstructions: boolean,
  ) {
    this.meanings = new Meanings(rows);
    this.stubs = new RegionStubs(asm);
    this.edges = new Edges(asm, this.stubs);
    this.lowering = new InstructionLowering(asm, this.stubs);
  }

  translate(source: PageSource): Translation {
    const { asm, stubs } = this;
    const blocks = exploreRegion(source, this.meanings);
    analyse(blocks);
    const entryBlocks = blocks.filter(({ isEntry }) => isEntry);
    this.source = source;
    this.edges.lastEntry = entryBlocks[entryBlocks.length - 1].offset;
    this.threads = 0;
    asm.reset();
    stubs.reset();
    const ranges: number[] = [];
    let isStandard = true;
    for (let index = 0; index < blocks.length; index++) {
      const block = blocks[index];
      this.upcoming = blocks[index + 1];
      asm.bind(block.label);
      this.block(block, this.edges.startOf(block));
      if (ranges[ranges.length - 1] === block.offset) ranges[ranges.length - 1] = block.last.next;
      else ranges.push(block.offset, block.last.next);
      for (const { meaning, executed } of block.steps) {
        isStandard &&= meaning?.isStandard !== false;
        if (executed >= 0) ranges.push(executed, executed + LONGEST_INSTRUCTION);
      }
    }
    asm.switchSection();
    const entrances = entryBlocks.map((block) => this.entranceOf(block));
    stubs.write();
    const code = asm.finish();
    const entries: number[] = [];
    for (const [index, { offset }] of entryBlocks.entries())
      entries.push(offset, asm.finalOffset(entrances[index].position));
    const relocations = stubs.relocations.map((position) => asm.finalOffset(position));
    return { region: packRegion(code, { entries, relocations, faults: stubs.faults, ranges }), isStandard };
  }

  private entranceOf(block: Block): Label {
    const { asm, edges } = this;
    const state = new PathState();
    if (edges.fits(state, block) && edges.unchecked(state, block) === 0) return block.label;
    const entrance = asm.bind();
    edges.enter(state, block);
    asm.jmp(block.label);
    return entrance;
  }

  private block(block: Block, state: PathState): void {
    const { asm, edges, lowering, stubs } = this;
    lowering.start(state);
    if (block.loopSize > 0) {
      edges.charge(block.loopSize);
      asm.jumpIf(If.s, stubs.bailFrom(block.offset, state));
    }
    const { steps } = block;
    if (this.countsInstructions) {
      asm.aluImmediate(Alu.add, 8, field(Control.compiledInstructions), steps.length - (block.last.meaning ? 0 : 1));
    }
    let written = 0;
    for (let index = 0; index < steps.length; index++) {
      const { meaning, offset, borrowed } = steps[index];
      if (!meaning) {
        asm.jmp(stubs.bailFrom(offset, state));
        return;
      }
      if (borrowed) this.verify(borrowed, stubs.bailFrom(offset, state));
      lowering.instruction(meaning, steps[index]);
      written |= meaning.writesWhole;
    }
    const { meaning, target, next } = block.last;
    const { jump, isCall, isConditional } = meaning as Meaning;
    if (!jump) {
      this.goTo(state, block.following, next);
    } else if (target !== undefined && !isCall) {
      if (!isConditional) this.goTo(state, block.taken, target);
      else this.branch(state, block, test(lowering, jump.args[1]), target);
    } else if (isCall) {
      if (target === undefined) this.loadTarget(meaning as Meaning);
      edges.call(state, target);
      this.goTo(new PathState(), this.upcoming?.offset === next ? this.upcoming : undefined, next);
    } else {
      this.branchIndirectly(state, block, written);
    }
  }

  private verify({ offset, halfwords }: Borrowed, bail: Label): void {
    const { asm } = this;
    this.lowering.values.forgetCopies();
    this.stubs.loadAddress(RAX, offset);
    callRoutine(asm, 'findCode');
    asm.jumpIf(If.ne, bail);
    for (const [index, halfword] of halfwords.entries()) {
      asm.general(General.movzxWord, 4, RCX, at(RAX, 2 * index));
      asm.aluImmediate(Alu.cmp, 4, RCX, (halfword >> 8) | ((halfword & 0xff) << 8));
      asm.jumpIf(If.ne, bail);
    }
  }

  private goTo(state: PathState, block: Block | undefined, offset: number): void {
    if (!block) {
      this.edges.exit(state, offset);
      return;
    }
    if (this.isWorthThreading(state, block)) {
      this.threads++;
      this.block(block, state);
      this.threads--;
      return;
    }
    this.edges.enter(state, block);
    if (block !== this.upcoming || this.asm.isCold) this.asm.jmp(block.label);
  }

  private isWorthThreading({ recipe }: PathState, block: Block): boolean {
    return block.isThreaded && recipe !== STORED_RECIPE && this.threads < MOST_NESTED_THREADS;
  }

  /** The flags say whether the branch that ends the block is taken. */
  private branch(state: PathState, block: Block, condition: number, target: number): void {
    const { asm, edges } = this;
    const { taken, following, last } = block;
    const isLikely =
      this.countAt(target) > this.countAt(last.next) ||
      (taken !== undefined && taken.loopSize > 0 && target <= block.offset);
    const isDirect = taken && !this.isWorthThreading(state, taken) && edges.unchecked(state, taken) === 0;
    if (isDirect && (isLikely || edges.fits(state, taken))) {
      edges.enter(state, taken, false);
      asm.jumpIf(condition, taken.label);
    } else if (!taken && !edges.countsBudget(target) && (isLikely || state.isReadyToLeave)) {
      edges.exit(state, target, condition);
    } else {
      this.aside(condition, isLikely || asm.isCold, () => {
        const { upcoming } = this;
        this.upcoming = undefined;
        this.goTo(state.clone(), taken, target);
        this.upcoming = upcoming;
      });
    }
    this.goTo(state, following, last.next);
  }

  /** Writes code that runs if the condition holds, and does not come back. */
  private aside(condition: number, isInLine: boolean, write: () => void): void {
    const { asm } = this;
    const label = new Label();
    asm.jumpIf(isInLine ? opposite(condition) : condition, label);
    if (isInLine) {
      write();
      asm.bind(label);
    } else {
      asm.switchSection();
      asm.bind(label);
      write();
      asm.switchSection();
    }
  }

  private branchIndirectly(state: PathState, block: Block, written: number): void {
    const { lowering, edges } = this;
    const meaning = block.last.meaning as Meaning;
    const [target, taken] = meaning.jump?.args ?? [];
    const register = generalRegisterIn(target);
    // Compilers also return through another register, which they load beside the stack pointer.
    const isReturn =
      register === LINK_REGISTER || (register > TAIL_CALL_REGISTER && (written & (1 << STACK_REGISTER)) !== 0);
    const leave = (from: PathState): void => {
      this.loadTarget(meaning);
      edges.jumpIndirectly(from, isReturn);
    };
    if (!meaning.isConditional) {
      leave(state);
      return;
    }
    lowering.compute(target);
    this.aside(test(lowering, taken), true, () => leave(state.clone()));
    this.goTo(state, block.following, block.last.next);
  }

  private loadTarget({ jump }: Meaning): void {
    const [target] = jump?.args ?? [];
    this.lowering.compute(target);
    this.lowering.values.copyTo(RCX, target);
  }

  /** Compiled code ran at least as often as any that is not. */
  private countAt(offset: number): number {
    const count = offset >= 0 && offset < PAGE_SIZE ? this.source.slots[offset >> 1] : 0;
    return count < 0 ? this.source.hotCount : count;
  }
}
