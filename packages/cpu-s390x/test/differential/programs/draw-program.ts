import type { Random } from '../random.js';
import { FUEL, FUNCTION_POINTERS, LINK, SCRATCH, STACK } from './conventions.js';
import { ALWAYS, conditionalBranch, idiom, onceIn, patchSite, pickFromTable, type Workshop } from './idioms.js';
import { type Chunk, Label, type Line, op, opTo, optional, required } from './listing.js';
import { Operations, type Vocabulary } from './operations.js';

/** What a kind of program is made of. Counts are upper limits, and the rest are chances for each block. */
export interface Shape {
  readonly vocabularies: readonly Vocabulary[];
  readonly blocks: number;
  readonly functions?: number;
  readonly loops?: number;
  readonly tables?: number;
  readonly patches?: number;
}

export const SHAPES: Readonly<Record<string, Shape>> = {
  sequences: { vocabularies: ['integer', 'integer', 'memory', 'float', 'vector'], blocks: 4 },
  loops: { vocabularies: ['integer', 'memory'], blocks: 9, loops: 0.4 },
  accesses: { vocabularies: ['memory'], blocks: 4, loops: 0.4 },
  'register-views': { vocabularies: ['float', 'vector'], blocks: 6, loops: 0.3, functions: 1 },
  calls: { vocabularies: ['integer', 'memory', 'float'], blocks: 5, loops: 0.2, functions: 4 },
  'jump-tables': { vocabularies: ['integer', 'memory'], blocks: 10, loops: 0.1, tables: 0.4, functions: 1 },
  'self-modifying': { vocabularies: ['integer'], blocks: 4, loops: 0.3, functions: 2, patches: 0.4 },
};

export interface Draft {
  readonly chunks: Chunk[];
  /** Those that the pointers at FUNCTION_POINTERS may lead to. */
  readonly leaves: readonly Label[];
}

interface Routine {
  readonly start: Label;
  readonly isLeaf: boolean;
}

const IF_NOT_HIGH = 12;
const IF_ALL_ZEROS = 8;

class Drafter {
  private readonly workshop: Workshop;
  private readonly chunks: Chunk[] = [];
  private readonly routines: Routine[];
  private readonly leaves: Label[];
  private readonly exit = new Label();
  private readonly patchers: Line[][] = [];

  constructor(
    private readonly shape: Shape,
    private readonly random: Random,
    asksQemu: boolean,
  ) {
    const count = shape.functions ? random.between(1, shape.functions) : 0;
    this.routines = Array.from({ length: count }, (_, index) => ({
      start: new Label(),
      isLeaf: index === count - 1 || random.chance(0.3),
    }));
    this.leaves = this.routines.filter(({ isLeaf }) => isLeaf).map(({ start }) => start);
    // Walking down would in the end reach the stack.
    const direction = count === 0 && random.chance(0.3) ? -1 : 1;
    const stride = direction * random.pick([1, 4, 8, 8, 16, 24, 40]);
    this.workshop = {
      random,
      operations: new Operations(random, shape.vocabularies, asksQemu),
      asksQemu,
      stride,
      pool: [],
    };
  }

  draft(): Draft {
    const { shape, random, chunks, routines, exit } = this;
    const again = new Label();
    if (shape.loops) chunks.push(required(again, ...this.burnFuel()));
    this.body(random.between(1, shape.blocks), routines);
    for (const patcher of this.patchers.splice(0)) chunks.push(optional(...patcher));
    chunks.push(required(opTo(shape.loops ? again : exit, 'BRC', ALWAYS)));
    for (const [index, routine] of routines.entries()) this.routine(routine, routines.slice(index + 1));
    return { chunks: [...chunks, ...this.workshop.pool, required(exit)], leaves: this.leaves };
  }

  /** Every cycle passes through one of these. It leaves the condition code alone. */
  private burnFuel(): Line[] {
    return [op('LAY', FUEL, { base: FUEL, displacement: -1 }), opTo(this.exit, 'CGIJ', FUEL, 0, IF_NOT_HIGH)];
  }

  /** Blocks with branches among them at random, which makes nested and irreducible loops. */
  private body(count: number, callees: readonly Routine[]): void {
    const { shape, random, workshop } = this;
    const labels = Array.from({ length: count + 1 }, () => new Label());
    const loopHeads = new Set<Label>();
    const targetFrom = (index: number): Label => {
      if (!random.chance(shape.loops ?? 0)) return labels[random.between(index + 1, count)];
      const head = labels[random.between(0, index)];
      loopHeads.add(head);
      return head;
    };
    const ending = (index: number): Line[] => {
      if (random.chance(shape.tables ?? 0)) {
        const targets = Array.from({ length: 6 }, () => targetFrom(random.chance(0.5) ? index : count - 1));
        return [...pickFromTable(workshop, targets), op('BCR', ALWAYS, SCRATCH)];
      }
      if (random.chance(0.1)) return [opTo(labels[random.between(index + 1, count)], 'BRC', ALWAYS)];
      return random.chance(0.85) ? conditionalBranch(workshop, targetFrom(index)) : [];
    };
    const blocks = labels.slice(0, count).map((_, index) => [...this.contents(callees), optional(...ending(index))]);
    for (const [index, block] of blocks.entries()) {
      this.chunks.push(required(labels[index], ...(loopHeads.has(labels[index]) ? this.burnFuel() : [])), ...block);
    }
    this.chunks.push(required(labels[count]));
  }

  private contents(callees: readonly Routine[]): Chunk[] {
    const { shape, random, workshop } = this;
    const chunks = Array.from({ length: random.small(shape.functions ? 10 : 32) }, () =>
      optional(...(random.chance(0.15) ? idiom(workshop) : workshop.operations.draw())),
    );
    const insert = (...more: Chunk[]): unknown => chunks.splice(random.between(0, chunks.length), 0, ...more);
    if (callees.length > 0 && random.chance(0.6)) insert(optional(...this.call(callees)));
    if (random.chance(shape.patches ?? 0)) {
      const { site, patcher } = patchSite(workshop);
      if (random.chance(0.5)) insert(optional(...patcher), required(...site));
      else {
        insert(required(...site));
        this.patchers.push(patcher);
      }
    }
    if (random.chance(0.3)) chunks.push(...this.patchers.splice(0).map((patcher) => optional(...patcher)));
    return chunks;
  }

  /** The instruction after a call is one that the callee may skip. */
  private call(callees: readonly Routine[]): Line[] {
    const { random, workshop } = this;
    const { start } = random.pick(callees);
    const pointer = FUNCTION_POINTERS + 8 * random.below(2);
    const throughStub = (...fetch: Line[]): Line[] => {
      const stub = new Label();
      workshop.pool.push(required(stub, ...fetch, op('BCR', ALWAYS, SCRATCH)));
      return [opTo(stub, 'BRASL', LINK)];
    };
    const lines = random.pick([
      () => [opTo(start, 'BRASL', LINK)],
      () => [opTo(start, random.pick(['BRAS', 'BRASL']), LINK)],
      () => [
        ...pickFromTable(
          workshop,
          callees.map((callee) => callee.start),
        ),
        op('BASR', LINK, SCRATCH),
      ],
      () => [opTo(pointer, 'LGRL', LINK), op('BASR', LINK, LINK)],
      () => throughStub(opTo(pointer, 'LGRL', SCRATCH)),
      () => throughStub(opTo(pointer, 'LARL', SCRATCH), op('LG', SCRATCH, { base: SCRATCH })),
    ])();
    return [...lines, op('AHI', workshop.operations.gpr(), 3)];
  }

  private routine({ start, isLeaf }: Routine, later: readonly Routine[]): void {
    const { shape, random, chunks, workshop } = this;
    const moveStack = (displacement: number): Line => op('LAY', STACK, { base: STACK, displacement });
    chunks.push(required(start));
    if (random.chance(0.2)) chunks.push(optional(op('BCR', random.below(15), LINK)));
    if (!isLeaf) chunks.push(required(moveStack(-8), op('STG', LINK, { base: STACK }), ...this.burnFuel()));
    if (!isLeaf && random.chance(0.3)) {
      const [after, bottom] = [new Label(), random.pick([3, 15, 511])];
      const recursion = [opTo(start, 'BRASL', LINK), op('AHI', workshop.operations.gpr(), 5)];
      chunks.push(optional(op('TMLL', FUEL, bottom), opTo(after, 'BRC', IF_ALL_ZEROS), ...recursion, after));
    }
    this.body(random.between(1, isLeaf ? 2 : shape.blocks), isLeaf ? [] : later);
    if (!isLeaf) chunks.push(required(op('LG', LINK, { base: STACK }), moveStack(8)));
    const unusualEnd = random.pick([
      () => [op('BC', ALWAYS, { base: LINK, displacement: 4 })],
      () => [op('LA', LINK, { base: LINK, displacement: 4 }), op('BCR', ALWAYS, LINK)],
      () => [op('LGR', SCRATCH, LINK), op('BCR', ALWAYS, SCRATCH)],
      () => [opTo(later.length > 0 ? random.pick(later).start : this.exit, 'BRCL', later.length > 0 ? ALWAYS : 0)],
    ]);
    if (random.chance(0.35)) chunks.push(optional(...(random.chance(0.5) ? unusualEnd() : onceIn(8, unusualEnd()))));
    chunks.push(required(op('BCR', ALWAYS, LINK)));
  }
}

export function drawDraft(shape: Shape, random: Random, asksQemu: boolean): Draft {
  return new Drafter(shape, random, asksQemu).draft();
}
