import type { ValueType } from '@emu390/core/wasm';

/** How a node is kept alive, placed and encoded. */
export const Form = {
  constant: 0,
  /** A parameter, a variable or a phi: it lives in a local and is never computed. */
  local: 1,
  /** May be computed anywhere after its arguments, or not at all. */
  pure: 2,
  /** Must be computed where it stands, if anything uses it. */
  pinned: 3,
  /** Must be done where it stands. */
  effect: 4,
  /** Sets the locals in the second half of its arguments to the values in the first half, all at once. */
  assign: 5,
  /** A `block`, `loop` or `if`. */
  open: 6,
  end: 7,
  branch: 8,
  /** A place for nodes that are made later. */
  gap: 9,
} as const;
export type Form = (typeof Form)[keyof typeof Form];

/** Where a branch goes: past the end of a block, or to the start of a loop. */
export class Label {
  depth = -1;
}

export const NO_NODES: readonly Node[] = [];

/** One operation of a function under construction. */
export class Node {
  /** @internal */
  uses = 0;
  /** @internal */
  local = -1;
  /** @internal When its local was first set, in the emitter's own count. */
  definedAt = 0;
  /** @internal A constant's value, or a memory offset. */
  immediate: number | bigint = 0;
  /** @internal Encoded after the opcode. */
  trailer: readonly number[] | undefined = undefined;
  /** @internal */
  labels: readonly Label[] | undefined = undefined;
  /** @internal A gap's nodes, or a phi's inputs. */
  children: Node[] | undefined = undefined;
  /** @internal The condition of this branch or `if` almost never holds. */
  unlikely = false;

  /** @internal */
  constructor(
    /** @internal */ readonly form: Form,
    readonly type: ValueType | undefined,
    /** @internal A prefix byte, if any, is in bits 16 to 23. */ readonly opcode: number,
    /** @internal */ public args: readonly Node[],
  ) {}
}
