import { ROOT_ENTRY } from '../runtime/layout.js';
import { Block, Edge, Router, type Shape, type Switch, type Vertex } from './graph.js';

/** Its first item is its head, the only one that is reached from outside or from a later item. */
export interface Loop {
  readonly items: readonly Item[];
  readonly vertices: readonly Vertex[];
  /** Every round passes through here. */
  readonly pivot: Block | Switch;
}

export type Item = Vertex | Loop;

export interface Structure {
  /** Every edge leads to a later item, or to the head of a loop that it is in. */
  readonly items: readonly Item[];
  /** The blocks that the dispatcher can enter, by their `route`. */
  readonly entries: readonly Block[];
}

export const isLoop = (item: Item): item is Loop => 'items' in item;

/** Orders a graph into nested loops, putting a router before each that can be entered at more than one place. */
export function structure({ root, vertices, entries: required }: Shape): Structure {
  const entries = [...new Set([root, ...required, ...loopHeads(root)])].filter((block) => !block.isInlined);
  const start = new Router(-1);
  for (const block of entries) start.routes.push(new Edge(block));
  const items = order(new Set([start, ...vertices]), start);

  // Numbering in this order keeps the range of each router's table small.
  root.route = ROOT_ENTRY;
  let nextRoute = ROOT_ENTRY + 2;
  const number = (item: Item): void => {
    if (isLoop(item)) item.items.forEach(number);
    else if (item.route < 0 && routed.has(item)) item.route = nextRoute++;
  };
  const routed = new Set<Vertex>(routersIn(items).flatMap(({ routes }) => routes.map(({ goal }) => goal)));
  items.forEach(number);
  return { items, entries };
}

function routersIn(items: readonly Item[]): Router[] {
  return items.flatMap((item) => (isLoop(item) ? routersIn(item.items) : item instanceof Router ? [item] : []));
}

function loopHeads(root: Block): Block[] {
  const heads: Block[] = [];
  const isOnPath = new Map<Vertex, boolean>();
  const visit = (vertex: Vertex): void => {
    isOnPath.set(vertex, true);
    for (const { to } of vertex.edges()) {
      if (!isOnPath.has(to)) visit(to);
      else if (isOnPath.get(to) && to instanceof Block) heads.push(to);
    }
    isOnPath.set(vertex, false);
  };
  visit(root);
  return heads;
}

function order(members: ReadonlySet<Vertex>, head: Vertex): Item[] {
  const components = componentsFrom(head, members);
  const componentOf = new Map<Vertex, Vertex[]>();
  for (const component of components) for (const vertex of component) componentOf.set(vertex, component);
  const entering = new Map<Vertex[], Edge[]>(components.map((component) => [component, []]));
  for (const [vertex, component] of componentOf) {
    for (const edge of vertex.edges()) {
      const target = componentOf.get(edge.to);
      if (target && target !== component) entering.get(target)?.push(edge);
    }
  }
  return components.map((component) => {
    const [first] = component;
    const cycles = component.length > 1 || (first !== head && first.edges().some(({ to }) => to === first));
    return cycles ? loopOf(component, entering.get(component) as Edge[]) : first;
  });
}

function loopOf(vertices: readonly Vertex[], entering: readonly Edge[]): Loop {
  const pivot = entering.map(({ to }) => to).reduce((one, other) => (other.rank < one.rank ? other : one)) as
    | Block
    | Switch;
  if (entering.every(({ to }) => to === pivot)) return { items: order(new Set(vertices), pivot), vertices, pivot };

  const router = new Router(pivot.rank);
  const goals = new Set([pivot, ...entering.map(({ goal }) => goal)]);
  const backEdges = vertices.flatMap((vertex) => vertex.edges()).filter(({ to }) => to === pivot);
  for (const goal of goals) router.routes.push(new Edge(goal));
  for (const edge of [...entering, ...backEdges]) edge.to = router;
  return { items: order(new Set([router, ...vertices]), router), vertices, pivot };
}

/** Tarjan's strongly connected components, sources first, ignoring the edges into `head`. */
function componentsFrom(head: Vertex, members: ReadonlySet<Vertex>): Vertex[][] {
  const components: Vertex[][] = [];
  const stack: Vertex[] = [];
  const positions = new Map<Vertex, number>();
  const visit = (vertex: Vertex): number => {
    const position = stack.push(vertex) - 1;
    positions.set(vertex, position);
    let lowest = position;
    // What is visited last is placed first, so a block is followed by what it falls through to.
    for (const { to } of vertex instanceof Router ? [...vertex.edges()].reverse() : vertex.edges()) {
      if (to !== head && members.has(to)) lowest = Math.min(lowest, positions.get(to) ?? visit(to));
    }
    if (lowest < position) return lowest;
    const component = stack.splice(position);
    for (const member of component) positions.set(member, Number.POSITIVE_INFINITY);
    components.push(component);
    return Number.POSITIVE_INFINITY;
  };
  visit(head);
  return components.reverse();
}
