import type { Signature, ValueType } from '@emu390/core/wasm';
import { Form, Label, NO_NODES, type Node, UNLIKELY } from './node.js';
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

const CONSTANT_OPCODES = { f32: Opcode.f32Const, f64: Opcode.f64Const, v128: Opcode.v128Const } as const;

function doubleword(value: number | bigint): number | bigint {
  if (Number.isSafeInteger(value)) return value;
  const wrapped = BigInt.asIntN(64, BigInt(value));
  return Number.isSafeInteger(Number(wrapped)) ? Number(wrapped) : wrapped;
}

/** The body of one WebAssembly function, as a flat list of nodes in single-assignment form. */
export class Code {
  readonly body: Node[] = [];
  readonly parameters: readonly Value[];
  /** Where new nodes go. */
  nodes: Node[] = this.body;
  private readonly smallWords: (I32 | undefined)[] = [];

  constructor(
    readonly signature: Signature,
    readonly forMachineCode: boolean = false,
  ) {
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
    if (type !== 'i32' || typeof input !== 'number' || input !== (input & 0xff)) return this.newConstant(type, input);
    this.smallWords[input] ??= this.newConstant('i32', input);
    return this.smallWords[input] as Value<Type>;
  }

  /** A constant that nothing else shares. */
  newConstant<Type extends ValueType>(type: Type, value: number | bigint): Value<Type> {
    if (type === 'i32') {
      const word = typeof value === 'number' ? value | 0 : Number(BigInt.asIntN(32, value));
      return new Value(this, Form.constant, type, Opcode.i32Const, NO_NODES, word);
    }
    if (type === 'i64') return new Value(this, Form.constant, type, Opcode.i64Const, NO_NODES, doubleword(value));
    const immediate = type === 'v128' ? BigInt(value) : Number(value);
    return new Value(this, Form.constant, type, CONSTANT_OPCODES[type as 'f32' | 'f64' | 'v128'], NO_NODES, immediate);
  }

  node<Type extends ValueType>(
    form: Form,
    type: Type,
    opcode: number,
    args: readonly Node[],
    immediate = 0,
  ): Value<Type> {
    const value = new Value(this, form, type, opcode, args, immediate);
    this.nodes.push(value);
    return value;
  }

  pure<Type extends ValueType>(type: Type, opcode: number, args: readonly Node[]): Value<Type> {
    return this.node(Form.pure, type, opcode, args);
  }

  statement(form: Form, opcode: number, args: readonly Node[] = NO_NODES, extra?: Node['extra'], immediate = 0): Node {
    const node: Node = this.node(form, undefined as never, opcode, args, immediate);
    node.extra = extra;
    return node;
  }

  /** Loads from the WebAssembly memory at `offset` plus `index`. */
  load<Kind extends Scalar>(kind: Kind, offset: number, index: Input<'i32'> = 0): Value<TypeOf<Kind>> {
    const { type, load } = SCALARS[kind];
    return this.node(Form.pinned, type as TypeOf<Kind>, load, [this.input('i32', index)], offset);
  }

  /** Like {@link load}, of what cannot change before the value's last use. */
  loadSteady<Kind extends Scalar>(kind: Kind, offset: number, index: I32): Value<TypeOf<Kind>> {
    const { type, load } = SCALARS[kind];
    return this.node(Form.pure, type as TypeOf<Kind>, load, [index], offset);
  }

  /** Loads a byte for nothing. */
  touch(index: I32): void {
    this.node(Form.effect, 'i32', SCALARS.u8.load, [index]);
  }

  store<Kind extends Scalar>(kind: Kind, offset: number, value: Input<TypeOf<Kind>>, index: Input<'i32'> = 0): Node {
    const { type, store } = SCALARS[kind];
    return this.statement(Form.effect, store, [this.input('i32', index), this.input(type, value)], undefined, offset);
  }

  /** What {@link load} and {@link store} reach. */
  place<Type extends ValueType>(type: Type, offset: number, index?: I32): Place<Type> {
    const place: Place<ValueType> = {
      get: () => this.load(type as ValueType, offset, index),
      set: (value) => void this.store(type as ValueType, offset, value, index),
    };
    return place as Place<Type>;
  }

  /** A value that {@link assign} gives on each path that leads to its uses. It costs nothing if it has none. */
  phi<Type extends ValueType>(type: Type): Value<Type> {
    const phi = new Value(this, Form.local, type, Opcode.localGet, NO_NODES, 0);
    phi.extra = [];
    return phi;
  }

  assign(phis: readonly Value[], values: readonly Value[]): void {
    for (let index = 0; index < phis.length; index++) (phis[index].extra as Node[]).push(values[index]);
    this.statement(Form.assign, Opcode.localSet, values, phis as Value[]);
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
    return this.statement(Form.gap, Opcode.copy, NO_NODES, []).extra as Node[];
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
    this.statement(Form.open, Opcode.if, [condition], [new Label()], unlikely ? UNLIKELY : 0);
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
    if (condition.constant !== 0)
      this.statement(Form.branch, Opcode.brIf, [condition], [label], unlikely ? UNLIKELY : 0);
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
    if (slot !== undefined) call.extra = [table];
    return call;
  }
}
