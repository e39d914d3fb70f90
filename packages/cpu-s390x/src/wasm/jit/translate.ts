import type { Instruction } from '../../definition/instruction.js';
import { Code, type Place } from '../../ir/code.js';
import { Label } from '../../ir/node.js';
import type { I32, I64 } from '../../ir/value.js';
import { ThreadLayout } from '../../state/layout.js';
import { DOUBLEWORD } from '../../state/views.js';
import { Control } from '../runtime/layout.js';
import { REGION, regionServices } from '../runtime/signatures.js';
import { effectsOf } from './effects.js';
import { Exits, type Linker } from './exits.js';
import { Block, COLD, type Edge, Router, type Switch, type Vertex, type Way } from './graph.js';
import { type Arrival, ForwardJoin, type Join, LoopJoin, type PathState } from './path-state.js';
import { type Branch, type Guesses, RegionBuilder, Retranslate, type Step } from './region-builder.js';
import { type Item, isLoop, type Loop } from './structure.js';

/** Instructions between checkpoints, at most: a bail interprets them again. */
const LONGEST_WINDOW = 24;
/** With this many registers to store, doing it before a branch is shorter than doing it on both sides. */
const WORTH_ONE_FLUSH = 4;
const LARGEST_TIGHT_LOOP = 500;
const DEAREST_ROUND = 40;
const MOST_COMPARISONS = 2;

export interface Translation {
  readonly region: number;
  readonly root: number;
  readonly items: readonly Item[];
  readonly linker: Linker;
  readonly guesses: Guesses;
  readonly countsInstructions: boolean;
  blame(row: Instruction, error: unknown): unknown;
}

/** What the translator keeps for a vertex. */
class Landing {
  readonly forward = new Label();
  readonly arrivals: Arrival[] = [];
  predecessors = 0;
  /** Set once the loop that it heads has begun. */
  loop: { readonly label: Label; readonly join: LoopJoin | undefined } | undefined;
  /** What a round of the loop costs, if every round passes through here. */
  roundCost = 0;
}

const headOf = (item: Item): Vertex => (isLoop(item) ? headOf(item.items[0]) : item);

/** Writes the function of one region. */
export class Translator {
  readonly code = new Code(REGION);
  readonly builder: RegionBuilder;
  private readonly exits: Exits;
  private readonly route: Place<'i32'>;
  private readonly jumpTarget: Place<'i64'>;
  private readonly landings = new Map<Vertex, Landing>();
  private readonly joins: Join[] = [];

  constructor(private readonly task: Translation) {
    const { code } = this;
    this.exits = new Exits(code, task.region, task.root, task.linker);
    this.builder = new RegionBuilder(code, task.guesses, (condition, checkpoint) =>
      this.exits.bailIf(condition, checkpoint),
    );
    this.route = code.variable(this.exits.entry);
    this.jumpTarget = code.variable(code.i64(0));
    this.countPredecessors(task.items);
    this.sequence(task.items);
    this.exits.finish();
    for (const join of this.joins) join.finish();
  }

  private get state(): PathState {
    return this.builder.state;
  }

  private landingOf(vertex: Vertex): Landing {
    const landing = this.landings.get(vertex) ?? new Landing();
    this.landings.set(vertex, landing);
    return landing;
  }

  private countPredecessors(items: readonly Item[]): void {
    for (const item of items) {
      if (isLoop(item)) this.countPredecessors(item.items);
      else for (const { to } of item.edges()) this.landingOf(to).predecessors++;
    }
  }

  /** The state must be that at the first item. */
  private sequence(items: readonly Item[]): void {
    const { code } = this;
    for (let index = items.length - 1; index > 0; index--)
      code.open('block', this.landingOf(headOf(items[index])).forward);
    for (const [index, item] of items.entries()) {
      if (index > 0) {
        code.end();
        this.builder.state = this.join(this.landingOf(headOf(item)).arrivals);
      }
      if (isLoop(item)) this.loop(item);
      else if (item instanceof Block) this.block(item);
      else if (item instanceof Router) this.router(item);
      else this.switch(item);
    }
  }

  private join(arrivals: readonly Arrival[]): PathState {
    // A way that constants rule out is still in the graph.
    if (arrivals.length === 0) return this.builder.emptyState();
    const state = arrivals.length === 1 ? arrivals[0].state : arrivals[0].state.clone();
    for (const { state: other } of arrivals.slice(1)) {
      state.registers.intersect(other.registers);
      state.groups = state.groups.filter((group) => other.groups.includes(group));
      state.hasCheckedFloatMode &&= other.hasCheckedFloatMode;
    }
    if (!this.builder.tightLoop) {
      state.registers.origin = undefined;
    } else if (arrivals.length > 1) {
      const join = new ForwardJoin(this.code, arrivals);
      this.joins.push(join);
      state.registers.origin = join;
    }
    return state;
  }

  private loop(loop: Loop): void {
    const { code, builder } = this;
    const head = headOf(loop);
    const steps = loop.vertices.flatMap((vertex) => (vertex instanceof Block ? vertex.steps : []));
    const written = this.writtenIfTight(loop, steps);
    const outer = builder.tightLoop;
    let join: LoopJoin | undefined;
    if (written) {
      const canHoist = head instanceof Block;
      if (canHoist) this.state.makeCheckpoint(head.address);
      join = new LoopJoin(code, { state: this.state.clone(), gap: code.gap() }, written, canHoist);
      this.joins.push(join);
      this.state.registers.restart(join);
      this.state.hasCheckedFloatMode &&= !join.writes(builder.numbers.of(ThreadLayout.fpc));
    } else {
      this.state.forget();
    }
    this.landingOf(loop.pivot).roundCost = Math.max(Math.min(steps.length, DEAREST_ROUND), 1);
    this.landingOf(head).loop = { label: code.open('loop'), join };
    builder.tightLoop = join;
    this.sequence(loop.items);
    builder.tightLoop = outer;
    code.end();
  }

  /** The registers that a loop may write, if it is small and calls nothing. */
  private writtenIfTight({ vertices }: Loop, steps: readonly Step[]): Set<number> | undefined {
    const calls = (way: Way): boolean => way.kind === 'transfer' && !!way.resume && vertices.includes(way.resume.goal);
    if (steps.length > LARGEST_TIGHT_LOOP) return undefined;
    if (vertices.some((vertex) => vertex instanceof Block && vertex.ways().some(calls))) return undefined;
    const effects = steps.map(effectsOf);
    if (!effects.every(({ isInLine }) => isInLine)) return undefined;
    const offsets = [Control.compiledInstructions, ...effects.flatMap(({ written }) => written)];
    return new Set(offsets.map((offset) => this.builder.numbers.of(offset)));
  }

  private block(block: Block): void {
    const { builder, exits } = this;
    const { roundCost } = this.landingOf(block);
    builder.stretch = block;
    if (this.state.registers.dirtyCount === 0) this.state.makeCheckpoint(block.address);
    if (roundCost) exits.bailIf(exits.charge(roundCost), block.address);
    for (const step of block.steps) {
      if (this.state.age++ >= LONGEST_WINDOW) this.state.makeCheckpoint(step.address);
      if (!this.addInLine(step)) this.interpret(step);
      else if (builder.hasStored && !(builder.branch && block.taken)) this.state.makeCheckpoint(step.next);
    }
    if (block.taken && builder.branch) this.branch(block, builder.branch);
    else this.follow(block.next ?? COLD);
  }

  private addInLine(step: Step): boolean {
    const { builder } = this;
    try {
      if (!builder.add(step)) return false;
    } catch (error) {
      throw error instanceof Retranslate ? error : this.task.blame(step.row, error);
    }
    if (this.task.countsInstructions) {
      const count = builder.place(Control.compiledInstructions, DOUBLEWORD);
      count.set(count.get().add(1));
    }
    return true;
  }

  private interpret({ address, next }: Step): void {
    const { code, builder } = this;
    builder.branch = undefined;
    this.state.forget();
    const outcome = code.call(regionServices.step, address);
    // Only a constant that its trial did not have can bring this about in a tight loop, which must not go on.
    const mustLeave = builder.tightLoop ? code.i32(1) : outcome.or(code.load('i32', Control.budget).lt(0));
    code.rarely(mustLeave, () => this.exits.dispatch(code.load('i64', ThreadLayout.pc)));
    this.state.makeCheckpoint(next);
  }

  private branch(block: Block, branch: Branch): void {
    const { taken, next } = block as Block & { taken: Way };
    const take = (): void => this.take(block, branch);
    if (!next) {
      take();
    } else if (taken === COLD && block.guesses.length === 0) {
      this.exits.bailIf(branch.taken, this.state.checkpoint);
      this.follow(next);
    } else if (next === COLD) {
      this.exits.bailIf(branch.taken.isZero(), this.state.checkpoint);
      take();
    } else {
      const { registers } = this.state;
      const flushesBoth = this.flushes(taken) && this.flushes(next);
      if (taken !== COLD && (flushesBoth || registers.dirtyCount >= WORTH_ONE_FLUSH)) registers.flush();
      this.aside(branch.taken, take);
      this.follow(next);
    }
  }

  private take({ guesses, taken }: Block, { target, kind }: Branch): void {
    if (guesses.length > 0 && taken !== COLD) this.state.registers.flush();
    if (guesses.length === 1 && taken === COLD) {
      this.exits.bailIf(target.ne(guesses[0].address), this.state.checkpoint);
      this.follow(guesses[0].way);
      return;
    }
    for (const { address, way } of guesses) this.aside(target.eq(address), () => this.follow(way));
    if (kind === 'return' && taken?.kind === 'transfer' && !taken.resume) {
      this.state.registers.flush();
      this.exits.return(target);
    } else {
      this.follow(taken as Way, target);
    }
  }

  /** Writes code that does not come back, for when `condition` holds. */
  private aside(condition: I32, write: () => void): void {
    const { state } = this;
    this.builder.state = state.clone();
    this.code.when(condition, write);
    this.builder.state = state;
  }

  private flushes(way: Way): boolean {
    return way.kind !== 'edge' || this.landingOf(way.to).predecessors > 1;
  }

  /** `target` is the branch's operand, for a way that has no address of its own. */
  private follow(way: Way, target?: I64): void {
    const { code, exits } = this;
    if (way.kind === 'cold') {
      exits.bailIf(code.i32(1), this.state.checkpoint);
    } else if (way.kind === 'edge') {
      if (target && !(way.goal instanceof Block)) this.jumpTarget.set(target);
      if (way.to instanceof Router) this.route.set(way.goal.route);
      this.go(way);
    } else {
      const destination = way.address === undefined ? (target as I64) : code.i64(way.address);
      this.state.forget();
      if (!way.resume) {
        exits.jump(target ?? destination);
        return;
      }
      exits.call(target ?? destination, (way.resume.goal as Block).address);
      this.follow(way.resume);
    }
  }

  private go(edge: Edge): void {
    const { loop, arrivals, forward } = this.landingOf(edge.to);
    if (this.flushes(edge)) this.state.registers.flush();
    const arrival = { state: this.state, gap: this.code.gap() };
    if (loop) loop.join?.addBackEdge(arrival);
    else arrivals.push(arrival);
    this.code.branch(loop?.label ?? forward);
  }

  private router({ routes }: Router): void {
    const [usual, ...others] = routes;
    const route = this.route.get();
    if (others.length > 0) {
      const first = Math.min(...others.map(({ goal }) => goal.route));
      const table: Edge[] = [];
      for (const edge of others) table[edge.goal.route - first] = edge;
      const { state } = this;
      this.code.rarely(route.ne(usual.goal.route), () => {
        // Routes to the same inner router are one way on.
        const ways = [...new Map(others.map((edge) => [edge.to, edge])).values()];
        const cases = Array.from(table, (edge) =>
          Math.max(
            ways.findIndex(({ to }) => to === edge?.to),
            0,
          ),
        );
        this.chooseAmong(
          route.sub(first),
          cases,
          ways.map((edge) => () => this.go(edge)),
        );
      });
      this.builder.state = state;
    }
    this.go(usual);
  }

  private switch(choice: Switch): void {
    const { code, exits } = this;
    const target = this.jumpTarget.get();
    const { roundCost } = this.landingOf(choice);
    const stray = (): void => exits.stray(choice.source, target);
    this.state.registers.flush();
    if (roundCost) code.rarely(exits.charge(roundCost), () => exits.dispatch(target));
    if (choice.cases.size <= MOST_COMPARISONS) {
      for (const [address, edge] of choice.cases) this.aside(target.eq(address), () => this.follow(edge));
      stray();
      return;
    }
    const addresses = [...choice.cases.keys()];
    const first = Math.min(...addresses);
    const table = new Uint16Array((Math.max(...addresses) - first) / 2 + 1);
    for (const [index, address] of addresses.entries()) table[(address - first) / 2] = index + 1;
    const distance = target.sub(first);
    code.rarely(distance.geU(table.byteLength), stray);
    code.rarely(distance.low().and(1), stray);
    const index = code.load('u16', this.task.linker.storeTable(table), distance.low());
    const ways = [stray, ...choice.edges().map((edge) => () => this.follow(edge))];
    this.chooseAmong(index, [...ways.keys()], ways);
  }

  /** Runs `ways[cases[index]]`, none of which comes back. */
  private chooseAmong(index: I32, cases: readonly number[], ways: readonly (() => void)[]): void {
    const { code, state } = this;
    const labels = ways.map(() => code.open('block')).reverse();
    code.branchTable(
      index,
      cases.map((way) => labels[way]),
      labels[0],
    );
    for (const write of ways) {
      code.end();
      this.builder.state = state.clone();
      write();
    }
  }
}
