import { jumpToRoutine } from '../interpreter/dispatch.js';
import { Control, field, type Routine } from '../layout.js';
import { STORED_RECIPE } from '../recipe.js';
import type { Assembler } from '../x64/assembler.js';
import { Unary } from '../x64/instructions.js';
import { atLabel, Label, RAX, RCX, RDX, type Register } from '../x64/operands.js';
import type { Surroundings } from './instruction-lowering.js';
import type { PathState } from './path-state.js';

interface Bail {
  readonly label: Label;
  readonly place: number;
  readonly recipe: number;
}

/** A jump or a call to another region. Until it is patched, it goes to a stub that asks for the target's code. */
export interface Link {
  readonly stub: Label;
  /** To be bound after the instruction that may be patched. */
  readonly site: Label;
  readonly offset: number;
}

const placeOf = (offset: number, { split }: PathState): number => offset | (split << 16);
const recipeOf = ({ recipe, isRecipeStored }: PathState): number => (isRecipeStored ? STORED_RECIPE : recipe);

/** Collects the ways out of a region and what its tables need, and writes the stubs after its code. */
export class RegionStubs implements Surroundings {
  relocations: number[] = [];
  faults: number[] = [];
  private bails: Bail[] = [];
  private links: Link[] = [];
  private miss: Label | undefined = undefined;

  constructor(private readonly asm: Assembler) {}

  reset(): void {
    this.relocations = [];
    this.faults = [];
    this.bails = [];
    this.links = [];
    this.miss = undefined;
  }

  bailFrom(offset: number, state: PathState): Label {
    const label = new Label();
    this.bails.push({ label, place: placeOf(offset, state), recipe: recipeOf(state) });
    return label;
  }

  mayFaultFrom(offset: number, state: PathState): void {
    this.faults.push(this.asm.position, placeOf(offset, state), recipeOf(state));
  }

  loadAddress(target: Register, offset: number): void {
    this.asm.movDoubleword(target, offset);
    this.relocations.push(this.asm.position - 8);
  }

  linkTo(offset: number): Link {
    const link = { stub: new Label(), site: new Label(), offset };
    this.links.push(link);
    return link;
  }

  /** Takes the target of an indirect branch in RCX. */
  get missJump(): Label {
    this.miss ??= new Label();
    return this.miss;
  }

  write(): void {
    const { asm, bails, links } = this;
    if (this.miss) {
      asm.bind(this.miss);
      asm.unary(Unary.jmp, 4, field(Control.missJump));
    }
    const bail = this.tailFor('bail', bails.length);
    for (const { label, place, recipe } of bails) {
      asm.bind(label);
      asm.movImmediate(4, RAX, place);
      asm.movImmediate(4, RCX, recipe);
      asm.jmp(bail);
    }
    const link = this.tailFor('link', links.length);
    for (const { stub, site, offset } of links) {
      asm.bind(stub);
      asm.movImmediate(4, RAX, offset / 2);
      asm.lea(8, RCX, atLabel(site));
      asm.jmp(link);
    }
  }

  private tailFor(routine: Routine, users: number): Label {
    const label = this.asm.bind();
    if (users === 0) return label;
    this.loadAddress(RDX, 0);
    jumpToRoutine(this.asm, routine);
    return label;
  }
}
