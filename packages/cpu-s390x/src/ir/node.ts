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
  /** Sets the locals in its `extra` to its arguments, all at once. */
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
export interface Node {
  readonly type: ValueType | undefined;
  /** @internal */
  readonly form: Form;
  /** @internal A prefix byte, if any, is in bits 16 to 23. */
  readonly opcode: number;
  /** @internal */
  readonly args: readonly Node[];
  /** @internal A memory offset, a function's number, or a constant: a bigint only if a number cannot hold it. */
  immediate: number | bigint;
  /** @internal A branch's labels, a gap's nodes, a phi's inputs, or bytes that follow the opcode. */
  extra: readonly Label[] | Node[] | readonly number[] | undefined;
  /** @internal */
  uses: number;
  /** @internal */
  local: number;
}

/** The `immediate` of a branch or an `if` whose condition almost never holds. */
export const UNLIKELY = 1;
