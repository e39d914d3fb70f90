/** Bytes of a file. Programs lock made-up offsets as high as they can, so these have all 63 bits. */
export interface LockRange {
  readonly start: bigint;
  /** Exclusive. */
  readonly end: bigint;
}

interface Entry extends LockRange {
  /** Orders those with the same start. */
  readonly serial: number;
}

interface Node<Item> {
  readonly item: Item;
  readonly priority: number;
  /** The highest end in this subtree. */
  reach: bigint;
  left: Tree<Item>;
  right: Tree<Item>;
}

type Tree<Item> = Node<Item> | undefined;

const precedes = (one: Entry, other: Entry): boolean =>
  one.start === other.start ? one.serial < other.serial : one.start < other.start;

/** Ranges that may overlap, in a treap, so that each step takes time in the logarithm of their number. */
export class LockTree<Item extends Entry> {
  private root: Tree<Item>;

  get isEmpty(): boolean {
    return this.root === undefined;
  }

  add(item: Item): void {
    const [below, above] = split(this.root, item);
    const node = { item, priority: Math.random(), reach: item.end, left: undefined, right: undefined };
    this.root = join(join(below, node), above);
  }

  delete(item: Item): void {
    this.root = without(this.root, item);
  }

  /** The lowest that overlaps `range` and is accepted. */
  find(range: LockRange, accept: (item: Item) => boolean = () => true): Item | undefined {
    return search(this.root, range, accept);
  }

  /** All that overlap `range`, the lowest first. */
  within(range: LockRange): Item[] {
    const found: Item[] = [];
    this.find(range, (item) => {
      found.push(item);
      return false;
    });
    return found;
  }
}

function search<Item extends Entry>(
  node: Tree<Item>,
  range: LockRange,
  accept: (item: Item) => boolean,
): Item | undefined {
  if (!node || node.reach <= range.start) return undefined;
  const { item } = node;
  const lower = search(node.left, range, accept);
  if (lower || item.start >= range.end) return lower;
  return item.end > range.start && accept(item) ? item : search(node.right, range, accept);
}

function withChildren<Item extends Entry>(node: Node<Item>, left: Tree<Item>, right: Tree<Item>): Node<Item> {
  node.left = left;
  node.right = right;
  node.reach = node.item.end;
  if (left && left.reach > node.reach) node.reach = left.reach;
  if (right && right.reach > node.reach) node.reach = right.reach;
  return node;
}

function split<Item extends Entry>(node: Tree<Item>, at: Item): [below: Tree<Item>, above: Tree<Item>] {
  if (!node) return [undefined, undefined];
  if (precedes(node.item, at)) {
    const [below, above] = split(node.right, at);
    return [withChildren(node, node.left, below), above];
  }
  const [below, above] = split(node.left, at);
  return [below, withChildren(node, above, node.right)];
}

function join<Item extends Entry>(below: Tree<Item>, above: Tree<Item>): Tree<Item> {
  if (!below || !above) return below ?? above;
  return below.priority > above.priority
    ? withChildren(below, below.left, join(below.right, above))
    : withChildren(above, join(below, above.left), above.right);
}

function without<Item extends Entry>(node: Tree<Item>, item: Item): Tree<Item> {
  if (!node) return undefined;
  if (node.item === item) return join(node.left, node.right);
  return precedes(item, node.item)
    ? withChildren(node, without(node.left, item), node.right)
    : withChildren(node, node.left, without(node.right, item));
}
