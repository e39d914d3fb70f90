import type { Signature, ValueType } from '@emu390/core/wasm';
import { Form, Label, NO_NODES, Node } from './node.js';
import { Opcode, SCALARS, type Scalar, type TypeOf } from './opcodes.js';
import { type I32, type I64, type Input, Value } from './value.js';

/** A value that can be read and replaced: a register, part of one, or a variable. */
export interface Place<Type extends ValueType> {
  get(): Value<Type>;
  set(value: Input<Type>): void;
}

/** A function of the module, by number; or, with `slot`, an entry of a table, whose signature has that number. */
export interface Callee {
  readonly index: number;
  readonly signature: Signature;
  readonly table?: number;
  readonly slot?: Input<'i32'>;
}

const CONSTANT_OPCODES = {
  i32: Opcode.i32Const,
  i64: Opcode.i64Const,
  f32: Opcode.f32Const,
  f64: Opcode.f64Const,
  v128: Opcode.v128Const,
} as const;

/** The body of one WebAssembly function, as a flat list of nodes in single-assignment form. */
export class Code {
  readonly body: Node[] = [];
  readonly parameters: readonly Value[];
  /** Where new nodes go. */
  nodes: Node[] = this.body;

  constructor(readonly signature: Signature) {
    this.parameters = signature.params.map((type, index) => {
      const parameter = this.phi(type);
      parameter.local = index;
      return parameter;
    });
  }

  i32(value: number | bigint): I32 {
    return this.input('i32', value);
  }

  i64(value: number | bigint): I64 {
    return this.input('i64', value);
  }

  input<Type extends ValueType>(type: Type, input: Input<Type>): Value<Type> {
    if (typeof input === 'object') {
      if (input.type !== type) throw new TypeError(`got an ${input.type} where an ${type} belongs`);
      return input;
    }
    const constant = new Value(this, Form.constant, type, CONSTANT_OPCODES[type], NO_NODES);
    if (type === 'i32') constant.immediate = typeof input === 'number' ? input | 0 : Number(BigInt.asIntN(32, input));
    else if (type === 'i64') constant.immediate = BigInt.asIntN(64, BigInt(input));
    else constant.immediate = type === 'v128' ? BigInt(input) : Number(input);
    return constant;
  }

  node<Type extends ValueType>(form: Form, type: Type, opcode: number, args: readonly Node[]): Value<Type> {
    const value = new Value(this, form, type, opcode, args);
    this.nodes.push(value);
    return value;
  }

  pure<Type extends ValueType>(type: Type, opcode: number, args: readonly Node[]): Value<Type> {
    return this.node(Form.pure, type, opcode, args);
  }

  statement(form: Form, opcode: number, args: readonly Node[] = NO_NODES, labels?: readonly Label[]): Node {
    const node = new Node(form, undefined, opcode, args);
    node.labels = labels;
    this.nodes.push(node);
    return node;
  }

  /** Loads from the WebAssembly memory at `offset` plus `index`. */
  load<Kind extends Scalar>(kind: Kind, offset: number, index: Input<'i32'> = 0): Value<TypeOf<Kind>> {
    const { type, load } = SCALARS[kind];
    const value = this.node(Form.pinned, type as TypeOf<Kind>, load, [this.input('i32', index)]);
    value.immediate = offset;
    return value;
  }

  store<Kind extends Scalar>(kind: Kind, offset: number, value: Input<TypeOf<Kind>>, index: Input<'i32'> = 0): Node {
    const { type, store } = SCALARS[kind];
    const node = this.statement(Form.effect, store, [this.input('i32', index), this.input(type, value)]);
    node.immediate = offset;
    return node;
  }

  /** A value that {@link assign} gives on each path that leads to its uses. It costs nothing if it has none. */
  phi<Type extends ValueType>(type: Type): Value<Type> {
    const phi = new Value(this, Form.local, type, Opcode.localGet, NO_NODES);
    phi.children = [];
    return phi;
  }

  assign(phis: readonly Value[], values: readonly Value[]): void {
    for (const [index, phi] of phis.entries()) phi.children?.push(values[index]);
    this.statement(Form.assign, Opcode.localSet, [...values, ...phis]);
  }

  variable<Type extends ValueType>(initial: Value<Type>): Place<Type> {
    const local = this.phi(initial.type);
    this.assign([local], [initial]);
    return {
      get: (): Value<Type> => this.node(Form.pinned, local.type, Opcode.copy, [local]),
      set: (value): void => this.assign([local], [this.input(local.type, value)]),
    };
  }

  /** Leaves room for nodes that {@link inside} adds later. */
  gap(): Node[] {
    const gap = this.statement(Form.gap, Opcode.copy);
    gap.children = [];
    return gap.children;
  }

  inside<Result>(gap: Node[], action: () => Result): Result {
    const outer = this.nodes;
    this.nodes = gap;
    const result = action();
    this.nodes = outer;
    return result;
  }

  open(kind: 'block' | 'loop', label: Label = new Label()): Label {
    this.statement(Form.open, Opcode[kind], NO_NODES, [label]);
    return label;
  }

  end(): void {
    this.statement(Form.end, Opcode.end);
  }

  when(condition: I32, then: () => void, otherwise?: () => void, unlikely = false): void {
    if (condition.form === Form.constant) {
      (condition.immediate ? then : otherwise)?.();
      return;
    }
    this.statement(Form.open, Opcode.if, [condition], [new Label()]).unlikely = unlikely;
    then();
    if (otherwise) {
      this.statement(Form.effect, Opcode.else);
      otherwise();
    }
    this.end();
  }

  rarely(condition: I32, then: () => void): void {
    this.when(condition, then, undefined, true);
  }

  choose<Type extends ValueType>(condition: I32, then: () => Value<Type>, otherwise: () => Value<Type>): Value<Type> {
    if (condition.form === Form.constant) return condition.immediate ? then() : otherwise();
    let result: Value<Type> | undefined;
    const arm = (compute: () => Value<Type>) => (): void => {
      const value = compute();
      result ??= this.phi(value.type);
      this.assign([result], [this.input(result.type, value)]);
    };
    this.when(condition, arm(then), arm(otherwise));
    return result as Value<Type>;
  }

  /** Repeats `body` until it branches to the label it is given. */
  loop(body: (exit: Label, again: Label) => void): void {
    const exit = this.open('block');
    const again = this.open('loop');
    body(exit, again);
    this.branch(again);
    this.end();
    this.end();
  }

  branch(label: Label): void {
    this.statement(Form.branch, Opcode.br, NO_NODES, [label]);
  }

  branchIf(condition: I32, label: Label, unlikely = false): void {
    if (condition.constant !== 0) this.statement(Form.branch, Opcode.brIf, [condition], [label]).unlikely = unlikely;
  }

  branchTable(index: I32, labels: readonly Label[], otherwise: Label): void {
    this.statement(Form.branch, Opcode.brTable, [index], [...labels, otherwise]);
  }

  return(value?: Input<ValueType>): void {
    const { result } = this.signature;
    this.statement(Form.effect, Opcode.return, result && value !== undefined ? [this.input(result, value)] : NO_NODES);
  }

  /** The result is meaningless if the callee has none. */
  call<Result extends ValueType = 'i32'>(callee: Callee, ...args: Input<ValueType>[]): Value<Result> {
    const opcode = callee.slot === undefined ? Opcode.call : Opcode.callIndirect;
    const call = this.node(Form.effect, callee.signature.result as Result, opcode, this.argumentsFor(callee, args));
    return this.aimAt(callee, call);
  }

  tailCall(callee: Callee, ...args: Input<ValueType>[]): void {
    const opcode = callee.slot === undefined ? Opcode.returnCall : Opcode.returnCallIndirect;
    this.aimAt(callee, this.statement(Form.effect, opcode, this.argumentsFor(callee, args)));
  }

  private argumentsFor({ signature, slot }: Callee, args: readonly Input<ValueType>[]): Node[] {
    const values = signature.params.map((type, index) => this.input(type, args[index]));
    return slot === undefined ? values : [...values, this.input('i32', slot)];
  }

  private aimAt<Call extends Node>({ index, slot, table = 0 }: Callee, call: Call): Call {
    call.immediate = index;
    if (slot !== undefined) call.trailer = [table];
    return call;
  }
}
