import { conditionKinds, ThreadLayout } from '@emu390/cpu-s390x/back-end';
import { field, HOST_REGISTERS } from '../layout.js';
import { leftSource, type Recipe, RecipeField, registerBit, rightSource, Source, STORED_RECIPE } from '../recipe.js';
import type { Assembler } from '../x64/assembler.js';
import { at, RAX } from '../x64/operands.js';
import { NO_FACTS } from './facts.js';

export const ALL_REGISTERS = 0xffff;
export const lowestRegister = (mask: number): number => 31 - Math.clz32(mask & -mask);

/**
 * What the translator knows at one point of the code. Masks are of general registers. Its methods emit the code that
 * changes it, which uses only RAX and leaves the flags alone.
 */
export class PathState {
  /**
   * A 32-bit write clears the upper half of a host register, so the guest's high half is put in memory first. The
   * register is then *split* until something reads all of it.
   */
  split = 0;
  /** The split registers whose host register has an upper half of zero. */
  clean = 0;
  recipe: Recipe = STORED_RECIPE;
  isRecipeStored = true;
  hasUsualFloats = false;
  facts: number[] = NO_FACTS.slice();

  clone(): PathState {
    const copy = new PathState();
    copy.split = this.split;
    copy.clean = this.clean;
    copy.recipe = this.recipe;
    copy.isRecipeStored = this.isRecipeStored;
    copy.hasUsualFloats = this.hasUsualFloats;
    for (let register = 0; register < 16; register++) copy.facts[register] = this.facts[register];
    return copy;
  }

  join(asm: Assembler, registers: number): void {
    for (let rest = registers & this.split; rest !== 0; rest &= rest - 1) {
      const guest = lowestRegister(rest);
      const host = HOST_REGISTERS[guest];
      asm.mov(4, RAX, field(guest * 8 + 4));
      if (!(this.clean & (1 << guest))) asm.mov(4, host, host);
      asm.rorx(8, RAX, RAX, 32);
      asm.lea(8, host, at(host, 0, RAX));
    }
    this.split &= ~registers;
  }

  /** Prepares whole registers for being split. */
  saveHighHalves(asm: Assembler, registers: number): void {
    for (let rest = registers; rest !== 0; rest &= rest - 1) {
      const guest = lowestRegister(rest);
      asm.mov(8, field(guest * 8), HOST_REGISTERS[guest]);
    }
  }

  /** The registers that the recipe refers to. */
  get recipeRegisters(): number {
    const { recipe } = this;
    return recipe === STORED_RECIPE ? 0 : registerBit(leftSource(recipe)) | registerBit(rightSource(recipe));
  }

  /** Makes the recipe independent of these registers. */
  detachRecipe(asm: Assembler, registers: number): void {
    if (!(this.recipeRegisters & registers)) return;
    this.detachOperand(asm, registers, RecipeField.leftShift, ThreadLayout.conditionLeft);
    this.detachOperand(asm, registers, RecipeField.rightShift, ThreadLayout.conditionRight);
    this.isRecipeStored = false;
  }

  /** Puts the recipe in the thread, where it must stay right although `clobbered` registers change. */
  storeRecipe(asm: Assembler, clobbered: number): void {
    this.detachRecipe(asm, clobbered);
    if (!this.isRecipeStored) asm.movImmediate(4, field(ThreadLayout.conditionKind), this.recipe);
    this.isRecipeStored = true;
  }

  /** Brings about the state in which all compiled code is entered. */
  leave(asm: Assembler): void {
    this.storeRecipe(asm, ALL_REGISTERS);
    this.join(asm, ALL_REGISTERS);
  }

  get isReadyToLeave(): boolean {
    return this.split === 0 && this.isRecipeStored && this.recipeRegisters === 0;
  }

  private detachOperand(asm: Assembler, registers: number, shift: number, slot: number): void {
    const source = (this.recipe >> shift) & RecipeField.sourceMask;
    if (!(registerBit(source) & registers)) return;
    const guest = source - Source.register;
    const host = HOST_REGISTERS[guest];
    const size = IS_WORD_KIND[this.recipe & RecipeField.kindMask] ? 4 : 8;
    if (host < 0) asm.mov(size, RAX, field(guest * 8));
    asm.mov(size, field(slot), host < 0 ? RAX : host);
    this.recipe &= ~(RecipeField.sourceMask << shift);
  }
}

const IS_WORD_KIND = conditionKinds().map(({ type }) => type === 'i32' || type === 'f32');
