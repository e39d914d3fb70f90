import { lengthOfInstruction } from '../../definition/encoding.js';
import type { Instruction } from '../../definition/instruction.js';
import { Block, COLD, Edge, type Shape, Switch, type Way } from './graph.js';

// A graph as plain numbers, which can go to another thread. Vertices are named by their position.

const NOTHING = -1;
const WayTag = { none: 0, cold: 1, edge: 2, transfer: 3 } as const;

export function encodeShape({ root, vertices, entries }: Shape): Float64Array {
  const positions = new Map(vertices.map((vertex, position) => [vertex, position]));
  const out = [vertices.length, positions.get(root) as number];
  const edge = (item: Edge | undefined): number => (item ? (positions.get(item.goal) as number) : NOTHING);
  const way = (item: Way | undefined): void => {
    if (item?.kind === 'transfer') out.push(WayTag.transfer, item.address ?? Number.NaN, edge(item.resume));
    else if (item?.kind === 'edge') out.push(WayTag.edge, edge(item));
    else out.push(item ? WayTag.cold : WayTag.none);
  };
  for (const vertex of vertices) {
    if (vertex instanceof Block) out.push(1, vertex.rank, vertex.address, +vertex.isInlined, +entries.has(vertex));
    else out.push(0, vertex.rank, vertex.source, 0, 0);
  }
  for (const vertex of vertices) {
    if (vertex instanceof Switch) {
      out.push(vertex.cases.size);
      for (const [address, item] of vertex.cases) out.push(address, edge(item));
      continue;
    }
    out.push(vertex.steps.length);
    for (const step of vertex.steps) out.push(step.bits, step.executed?.bits ?? NOTHING);
    out.push(vertex.guesses.length);
    for (const guess of vertex.guesses) {
      out.push(guess.address);
      way(guess.way);
    }
    way(vertex.taken);
    way(vertex.next);
  }
  return new Float64Array(out);
}

export function decodeShape(numbers: Float64Array, rowOf: (bits: number) => Instruction): Shape {
  let position = 0;
  const next = (): number => numbers[position++];
  const list = <Item>(read: () => Item): Item[] => Array.from({ length: next() }, read);
  const [count, root] = [next(), next()];
  const entries = new Set<Block>();
  const vertices = Array.from({ length: count }, () => {
    const [isBlock, rank, address, isInlined, isEntry] = [next(), next(), next(), next(), next()];
    if (!isBlock) return new Switch(rank, address);
    const block = new Block(rank, address, !!isInlined);
    if (isEntry) entries.add(block);
    return block;
  });
  const edge = (goal: number): Edge | undefined => (goal === NOTHING ? undefined : new Edge(vertices[goal]));
  const way = (): Way | undefined => {
    const tag = next();
    if (tag !== WayTag.transfer) return tag === WayTag.edge ? edge(next()) : tag === WayTag.cold ? COLD : undefined;
    const address = next();
    return { kind: 'transfer', address: Number.isNaN(address) ? undefined : address, resume: edge(next()) };
  };
  for (const vertex of vertices) {
    if (vertex instanceof Switch) {
      list(() => vertex.cases.set(next(), edge(next()) as Edge));
      continue;
    }
    let end = vertex.address;
    vertex.steps = list(() => {
      const [address, bits, executed] = [end, next(), next()];
      end += lengthOfInstruction(bits);
      const step = { address, next: end, bits, row: rowOf(bits), executed: undefined };
      return executed === NOTHING ? step : { ...step, executed: { ...step, bits: executed, row: rowOf(executed) } };
    });
    vertex.guesses = list(() => ({ address: next(), way: way() as Way }));
    vertex.taken = way();
    vertex.next = way();
  }
  return { root: vertices[root] as Block, vertices, entries };
}
