import type { CodeReader } from './code-reader.js';
import { type Flow, flowOf } from './effects.js';
import { Block, COLD, Edge, type Graph, Switch, type Transfer, type Way } from './graph.js';
import type { Step } from './region-builder.js';

const LARGEST_REGION = 8000;
const LARGEST_INLINED_LEAF = 32;
/** A region of this size takes in no more leaves. */
const NO_INLINING_SIZE = 2000;
const LONGEST_STUB = 3;
/** A jump this far leaves the function. */
const FAR = 2 ** 17;
const MOST_GUESSES = 2;
/** How often a target must have run to be guessed, and a call to have its leaf inlined. */
const WORTH_GUESSING = 16;
const WORTH_INLINING = 1000;

export interface Reach {
  /** Whether to stop at code that is already compiled. */
  readonly isSideRegion: boolean;
  /** Blocks that ran less often are left to the interpreter. */
  readonly leastCount: number;
  /** The count of the hottest block, which compiled ones are taken to have. */
  readonly mostCount: number;
}

/** The function being compiled, or one call from it. */
class Scope {
  /** The block of each instruction. */
  readonly owners = new Map<number, Block>();

  constructor(
    readonly returnAddress?: number,
    readonly mayInline: boolean = false,
  ) {}
}

/** Finds the code that has run and that can be reached from `root` without leaving its function. */
export function explore(reader: CodeReader, root: number, reach: Reach): Graph {
  return new Explorer(reader, root, reach).graph();
}

class Explorer {
  private readonly top = new Scope();
  private readonly blocks: Block[] = [];
  private readonly jumps: { readonly edge: Edge; readonly choice: Switch }[] = [];
  private readonly entries = new Set<Block>();
  private readonly pending: { readonly block: Block; readonly scope: Scope }[] = [];
  private readonly leafSizes = new Map<number, number>();
  private size = 0;
  private work = 0;
  private rank = 0;

  constructor(
    private readonly reader: CodeReader,
    private readonly root: number,
    private readonly reach: Reach,
  ) {}

  graph(): Graph {
    const root = this.blockAt(this.top, this.root);
    for (let item = this.pending.pop(); item; item = this.pending.pop()) this.scan(item.block, item.scope);
    const switches = this.mergeSwitches();
    const { top, entries, size, work } = this;
    return {
      root,
      vertices: [...this.blocks, ...switches],
      entries,
      size,
      work,
      leastCount: this.reach.leastCount,
      covers: (address) => top.owners.has(address),
    };
  }

  private blockAt(scope: Scope, address: number): Block {
    const owner = scope.owners.get(address);
    if (owner?.address === address) return owner;
    // The tail of a block ranks just after its head, and before what follows it.
    const rank = owner ? owner.rank + (address - owner.address) / 2 ** 32 : this.rank++;
    const block = new Block(rank, address, scope !== this.top);
    this.blocks.push(block);
    scope.owners.set(address, block);
    if (!owner) {
      this.pending.push({ block, scope });
      return block;
    }
    block.steps = owner.steps.splice(owner.steps.findIndex((step) => step.address === address));
    for (const step of block.steps) scope.owners.set(step.address, block);
    // The scan counted only the runs that fell into it, which for a loop are few.
    if (scope === this.top)
      this.work += Math.min(this.reader.countAt(address), this.reach.mostCount) * block.steps.length;
    [block.guesses, block.taken, block.next] = [owner.guesses, owner.taken, owner.next];
    [owner.guesses, owner.taken, owner.next] = [[], undefined, new Edge(block)];
    return block;
  }

  private scan(block: Block, scope: Scope): void {
    const { reader } = this;
    const count = scope === this.top ? Math.min(reader.countAt(block.address), this.reach.mostCount) : 0;
    for (let step = reader.stepAt(block.address) as Step; ; ) {
      block.steps.push(step);
      scope.owners.set(step.address, block);
      this.size++;
      this.work += count;
      const flow = flowOf(step);
      const following = reader.stepAt(step.next);
      const isSyscall = step.row.flow === 'syscall';
      if (!flow && !isSyscall && following && !scope.owners.has(step.next) && this.size < LARGEST_REGION) {
        step = following;
        continue;
      }
      const ending = flow ? this.branchWays(scope, step, flow, block) : { next: this.onward(scope, step.next) };
      if (isSyscall && ending.next?.kind === 'edge') this.entries.add(ending.next.goal as Block);
      // Finding the ways may have split this very block.
      Object.assign(scope.owners.get(step.address) as Block, ending);
      return;
    }
  }

  private branchWays(
    scope: Scope,
    step: Step,
    { kind, isCertain, target }: Flow,
    block: Block,
  ): Partial<Pick<Block, 'guesses' | 'taken' | 'next'>> {
    const { reader } = this;
    const takenCount = target === undefined ? Number.POSITIVE_INFINITY : reader.countAt(target);
    const nextCount = isCertain ? 0 : reader.countAt(step.next);
    // The likelier way is always followed.
    const isNextCold = nextCount < this.reach.leastCount && nextCount <= takenCount;
    const next = isCertain ? undefined : isNextCold ? COLD : this.onward(scope, step.next);
    if (kind === 'return') {
      if (scope.returnAddress === undefined) return { next, taken: this.transfer(scope) };
      const way = this.onward(this.top, scope.returnAddress);
      return { next, guesses: [{ address: scope.returnAddress, way }], taken: COLD };
    }
    if (!isCertain && !isNextCold && takenCount < this.reach.leastCount) return { next, taken: COLD };
    const mayInline = reader.countAt(block.address) >= WORTH_INLINING && this.size < NO_INLINING_SIZE;
    const inner = kind === 'call' ? new Scope(step.next, mayInline) : scope;
    if (target === undefined) return { next, ...this.indirectWays(inner, step) };
    const leavesFunction = kind === 'call' || (target !== this.root && this.isOutside(step, target));
    return { next, taken: leavesFunction ? this.enter(inner, target) : this.onward(scope, target) };
  }

  private indirectWays(scope: Scope, step: Step): Pick<Block, 'guesses' | 'taken'> {
    const { reader } = this;
    const seen = reader.jumpTargetsOf(step).filter((address) => !reader.isReturnSite(address));
    const inside = scope === this.top ? seen.filter((address) => !this.isOutside(step, address)) : [];
    const cases = inside.filter((address) => this.canFollow(address));
    if (cases.length > 0 && !this.isStub(step.address - 12)) {
      const choice = new Switch(this.rank++, step.address);
      for (const address of cases) choice.cases.set(address, new Edge(this.blockAt(scope, address)));
      const edge = new Edge(choice);
      this.jumps.push({ edge, choice });
      return { guesses: [], taken: edge };
    }
    const warm = seen.filter((address) => reader.countAt(address) >= WORTH_GUESSING);
    const guesses =
      warm.length > MOST_GUESSES ? [] : warm.map((address) => ({ address, way: this.enter(scope, address) }));
    // With no call on any way, a loop around this keeps its registers in locals.
    const isAllInlined = guesses.length === 1 && guesses[0].way.kind === 'edge' && seen.length <= MOST_GUESSES;
    if (isAllInlined) this.size--;
    return { guesses, taken: isAllInlined ? COLD : this.transfer(scope) };
  }

  private isOutside(step: Step, target: number): boolean {
    return this.reader.isCallTarget(target) || Math.abs(target - step.address) > FAR;
  }

  private canFollow(address: number): boolean {
    const { reader } = this;
    if (!reader.stepAt(address)) return false;
    if (this.top.owners.has(address)) return true;
    return this.size < LARGEST_REGION && !(this.reach.isSideRegion && reader.isCompiled(address));
  }

  /** The way to more of the same function. */
  private onward(scope: Scope, address: number): Way {
    const follows = scope === this.top ? this.canFollow(address) : this.reader.stepAt(address) !== undefined;
    return follows ? new Edge(this.blockAt(scope, address)) : this.transfer(scope, address);
  }

  /** The way to the start of another function. */
  private enter(scope: Scope, address: number): Way {
    const isFirstStub = scope.owners.size === 0 || scope === this.top;
    const inlines = (isFirstStub && this.isStub(address)) || (scope.mayInline && this.isSmallLeaf(address));
    return inlines ? new Edge(this.blockAt(scope, address)) : this.transfer(scope, address);
  }

  private transfer({ returnAddress }: Scope, address?: number): Transfer {
    if (returnAddress === undefined || !this.canFollow(returnAddress))
      return { kind: 'transfer', address, resume: undefined };
    const returnSite = this.blockAt(this.top, returnAddress);
    this.entries.add(returnSite);
    return { kind: 'transfer', address, resume: new Edge(returnSite) };
  }

  /** Whether the code only fetches an address and jumps there, as in a procedure linkage table. */
  private isStub(address: number): boolean {
    let step = this.reader.stepAt(address);
    if (step?.row.mnemonic !== 'LARL' && step?.row.mnemonic !== 'LGRL') return false;
    for (let count = 0; step && count < LONGEST_STUB; count++, step = this.reader.stepAt(step.next)) {
      const flow = flowOf(step);
      if (flow) return flow.kind === 'jump' && flow.isCertain && flow.target === undefined;
    }
    return false;
  }

  private isSmallLeaf(address: number): boolean {
    const size = this.leafSizes.get(address) ?? this.measureLeaf(address);
    this.leafSizes.set(address, size);
    return size <= LARGEST_INLINED_LEAF;
  }

  private measureLeaf(start: number): number {
    const { reader } = this;
    const addresses = new Set([start]);
    for (const address of addresses) {
      const step = reader.stepAt(address);
      if (!step || step.row.flow === 'syscall' || addresses.size > LARGEST_INLINED_LEAF)
        return Number.POSITIVE_INFINITY;
      const flow = flowOf(step);
      if (!flow || (!flow.isCertain && reader.countAt(step.next) > 0)) addresses.add(step.next);
      if (!flow || flow.kind === 'return') continue;
      if (flow.kind === 'call' || flow.target === undefined) return Number.POSITIVE_INFINITY;
      if (flow.isCertain || reader.countAt(flow.target) > 0) addresses.add(flow.target);
    }
    return addresses.size;
  }

  /** Jumps that share a target go through one switch, so that a threaded interpreter is one simple loop. */
  private mergeSwitches(): Switch[] {
    const mergedInto = new Map<Switch, Switch>();
    const survivor = (choice: Switch): Switch => {
      const later = mergedInto.get(choice);
      return later ? survivor(later) : choice;
    };
    const firstWith = new Map<number, Switch>();
    for (const { choice } of this.jumps) {
      for (const address of [...choice.cases.keys()]) {
        const [one, other] = [survivor(firstWith.get(address) ?? choice), survivor(choice)];
        firstWith.set(address, one);
        if (one === other) continue;
        const [kept, merged] = one.rank < other.rank ? [one, other] : [other, one];
        for (const [target, edge] of merged.cases) kept.cases.set(target, edge);
        mergedInto.set(merged, kept);
      }
    }
    for (const { edge, choice } of this.jumps) edge.to = edge.goal = survivor(choice);
    const switches = this.jumps.map(({ choice }) => choice).filter((choice) => !mergedInto.has(choice));
    for (const { cases } of switches) {
      this.size += cases.size;
      if (cases.size > MOST_GUESSES) for (const { goal } of cases.values()) this.entries.add(goal as Block);
    }
    return switches;
  }
}
