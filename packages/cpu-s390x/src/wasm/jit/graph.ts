import type { Step } from './region-builder.js';

/** Control flow inside a region. `to` is the next vertex on the way to `goal`, which a router may stand before. */
export class Edge {
  readonly kind = 'edge';
  to: Vertex;

  constructor(public goal: Block | Switch) {
    this.to = goal;
  }
}

/** Control flow to other code: a call if there is somewhere to `resume`, and else a tail call. */
export interface Transfer {
  readonly kind: 'transfer';
  /** Undefined if only the branch's operand tells. */
  readonly address: number | undefined;
  readonly resume: Edge | undefined;
}

/** A way that was never taken. It is left to the interpreter. */
export const COLD = { kind: 'cold' } as const;

export type Way = Edge | Transfer | typeof COLD;

abstract class VertexBase {
  /** The value of the routers' variable that leads here. */
  route = -1;

  /** `rank` is the order of discovery, in which a loop's natural head comes before its body. */
  constructor(readonly rank: number) {}

  abstract edges(): Edge[];
}

export class Block extends VertexBase {
  steps: Step[] = [];
  /** Targets that the last step's indirect branch is compared with. */
  guesses: { readonly address: number; readonly way: Way }[] = [];
  /** Where the last step branches to otherwise. */
  taken: Way | undefined;
  next: Way | undefined;

  constructor(
    rank: number,
    readonly address: number,
    readonly isInlined: boolean,
  ) {
    super(rank);
  }

  ways(): Way[] {
    return [...this.guesses.map(({ way }) => way), this.taken, this.next].filter((way) => way !== undefined);
  }

  edges(): Edge[] {
    const edges: Edge[] = [];
    for (const way of this.ways()) {
      const edge = way.kind === 'transfer' ? way.resume : way;
      if (edge?.kind === 'edge') edges.push(edge);
    }
    return edges;
  }
}

/** The one place through which indirect jumps with common targets go. */
export class Switch extends VertexBase {
  readonly cases = new Map<number, Edge>();

  /** `source` is the address of one of the jumps. */
  constructor(
    rank: number,
    readonly source: number,
  ) {
    super(rank);
  }

  edges(): Edge[] {
    return [...this.cases.values()];
  }
}

/** Lets a function or a loop be entered at several places, which WebAssembly does not. */
export class Router extends VertexBase {
  /** The usual way on comes first. */
  readonly routes: Edge[] = [];

  edges(): Edge[] {
    return this.routes;
  }
}

export type Vertex = Block | Switch | Router;

/** The code of one function to be compiled. */
export interface Shape {
  readonly root: Block;
  readonly vertices: readonly (Block | Switch)[];
  /** Where the dispatcher must be able to enter, besides the root and the heads of loops. */
  readonly entries: ReadonlySet<Block>;
}

export interface Graph extends Shape {
  /** Instructions and guessed targets: it grows when a compilation would cover more. */
  readonly size: number;
  /** About how many of its instructions have been interpreted. */
  readonly work: number;
  /** Blocks that had run less often were left out. */
  readonly leastCount: number;
  covers(address: number): boolean;
}
