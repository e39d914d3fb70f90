import type { Code } from '../../ir/code.js';
import type { Node } from '../../ir/node.js';
import type { Value } from '../../ir/value.js';
import type { View } from '../../state/views.js';
import type { AccessGroup } from './access-group.js';
import type { Origin, RegisterCache } from './register-cache.js';

/** All that the translator knows at one point of one path. */
export class PathState {
  /** The guest address that memory's registers belong to. */
  checkpoint = 0;
  /** Instructions since then. */
  age = 0;
  groups: readonly AccessGroup[] = [];
  hasCheckedFloatMode = false;

  constructor(public registers: RegisterCache) {}

  clone(): PathState {
    const copy = new PathState(this.registers.clone());
    copy.checkpoint = this.checkpoint;
    copy.age = this.age;
    copy.groups = this.groups;
    copy.hasCheckedFloatMode = this.hasCheckedFloatMode;
    return copy;
  }

  makeCheckpoint(address: number): void {
    this.registers.flush();
    this.checkpoint = address;
    this.age = 0;
  }

  /** Other code is about to run, which may change any register or mapping. */
  forget(): void {
    this.registers.flush();
    this.registers.restart(undefined);
    this.groups = [];
    this.hasCheckedFloatMode = false;
  }
}

/** A path that reaches a join, with room to compute on that path alone. */
export interface Arrival {
  readonly state: PathState;
  readonly gap: Node[];
}

const keyOf = (register: number, view: View): number => register * 32 + view.size;

function readOn(code: Code, { state, gap }: Arrival, register: number, view: View): Value {
  return code.inside(gap, () => state.registers.read(register, view));
}

/** A phi's assignments on one path must happen at once, after all that computes their values. */
class Moves {
  private readonly phis: Value[] = [];
  private readonly values: Value[] = [];

  add(phi: Value, value: Value): void {
    this.phis.push(phi);
    this.values.push(value);
  }

  write(code: Code, gap: Node[]): void {
    if (this.phis.length > 0) code.inside(gap, () => code.assign(this.phis, this.values));
  }
}

/** Where paths join. It makes a phi for a register when that is first read. */
export abstract class Join implements Origin {
  protected readonly resolved = new Map<number, Value>();
  private readonly moves = new Map<Arrival, Moves>();

  constructor(protected readonly code: Code) {}

  abstract resolve(register: number, view: View): Value;

  /** Must be called once nothing more will be read. */
  finish(): void {
    for (const [{ gap }, moves] of this.moves) moves.write(this.code, gap);
  }

  protected move(arrival: Arrival, phi: Value, value: Value): void {
    const moves = this.moves.get(arrival) ?? new Moves();
    this.moves.set(arrival, moves);
    moves.add(phi, value);
  }
}

export class ForwardJoin extends Join {
  constructor(
    code: Code,
    private readonly arrivals: readonly Arrival[],
  ) {
    super(code);
  }

  resolve(register: number, view: View): Value {
    const key = keyOf(register, view);
    const earlier = this.resolved.get(key);
    if (earlier) return earlier;
    const values = this.arrivals.map((arrival) => readOn(this.code, arrival, register, view));
    // Reading may lead around a loop and back here.
    const meanwhile = this.resolved.get(key);
    if (meanwhile) return meanwhile;
    const agree = values.every((value) => value === values[0]);
    const result = agree ? values[0] : this.code.phi(view.type);
    if (!agree) for (const [index, arrival] of this.arrivals.entries()) this.move(arrival, result, values[index]);
    this.resolved.set(key, result);
    return result;
  }
}

/** The head of a loop that calls nothing, whose registers stay in locals and whose invariant checks are made once. */
export class LoopJoin extends Join {
  readonly invariants = new Set<Value>();
  /** Checks made before the loop. */
  readonly groups: AccessGroup[] = [];
  private readonly backEdges: Arrival[] = [];
  private readonly phis: { register: number; view: View; phi: Value }[] = [];

  constructor(
    code: Code,
    /** The way in. */
    readonly entrance: Arrival,
    private readonly written: ReadonlySet<number>,
    /** Whether code before the loop can bail: if the loop has several heads, it has no address to bail to. */
    readonly canHoist: boolean,
  ) {
    super(code);
  }

  writes(register: number): boolean {
    return this.written.has(register);
  }

  resolve(register: number, view: View): Value {
    const key = keyOf(register, view);
    const earlier = this.resolved.get(key);
    if (earlier) return earlier;
    if (!this.writes(register)) {
      const value = readOn(this.code, this.entrance, register, view);
      this.invariants.add(value);
      this.resolved.set(key, value);
      return value;
    }
    const phi = this.code.phi(view.type);
    this.resolved.set(key, phi);
    this.phis.push({ register, view, phi });
    for (const arrival of [this.entrance, ...this.backEdges]) {
      this.move(arrival, phi, readOn(this.code, arrival, register, view));
    }
    return phi;
  }

  addBackEdge(arrival: Arrival): void {
    const earlier = [...this.phis];
    this.backEdges.push(arrival);
    for (const { register, view, phi } of earlier) this.move(arrival, phi, readOn(this.code, arrival, register, view));
  }
}
