import type { ValueType } from '@emu390/core/wasm';
import { Builder, type Span } from '../definition/builder.js';
import type { Instruction } from '../definition/instruction.js';
import { Code } from '../ir/code.js';
import { Form, NO_NODES, type Node } from '../ir/node.js';
import { SCALARS, type Scalar, type TypeOf } from '../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../ir/value.js';
import type { InterruptionCode } from '../program-interruption.js';
import { GuestOpcode, Reach } from './operations.js';

const NO_PARAMETERS = { params: [] };

export const newDescription = (): Code => new Code(NO_PARAMETERS, true);

class DescribedSpan implements Span {
  constructor(
    private readonly builder: DescribingBuilder,
    readonly node: Node,
    readonly depth: number,
  ) {}

  load<Kind extends Scalar>(kind: Kind, offset: Input<'i32'> = 0): Value<TypeOf<Kind>> {
    const { code } = this.builder;
    const start = code.input('i32', offset);
    const value = code.node(Form.effect, SCALARS[kind].type as TypeOf<Kind>, GuestOpcode.load, [this.node, start]);
    value.extra = kind as never;
    this.builder.accessed(this, start, SCALARS[kind].size, false);
    return value;
  }

  store<Kind extends Scalar>(kind: Kind, value: Input<TypeOf<Kind>>, offset: Input<'i32'> = 0): void {
    const { code } = this.builder;
    const start = code.input('i32', offset);
    const stored = code.input(SCALARS[kind].type as ValueType, value);
    code.statement(Form.effect, GuestOpcode.store, [this.node, start, stored], kind as never);
    this.builder.accessed(this, start, SCALARS[kind].size, true);
  }
}

/** Turns a row into operations for a back end. */
export abstract class DescribingBuilder extends Builder {
  readonly address: I64;
  /** Whether the instruction may have changed anything by now. */
  protected hasChanged = false;
  /** How many branches and loops are open. */
  protected depth = 0;

  constructor(protected readonly row: Instruction) {
    super(newDescription());
    this.address = this.leaf(GuestOpcode.address);
  }

  reach(address: I64, length: Input<'i32'>, access: 'read' | 'write'): DescribedSpan {
    this.mayFail();
    const flags = (access === 'write' ? Reach.write : 0) | Reach.probesFirst | Reach.probesLast;
    const node = this.code.node(Form.effect, 'i64', GuestOpcode.reach, [address, this.i32(length)], flags);
    return new DescribedSpan(this, node, this.depth);
  }

  probe(address: I64, length: Input<'i32'>, access: 'read' | 'write'): void {
    this.reach(address, length, access);
  }

  accessed({ node, depth }: DescribedSpan, offset: I32, size: number, isStore: boolean): void {
    const flags = node.immediate as number;
    if (!this.hasChanged && depth === this.depth && (isStore || !(flags & Reach.write))) {
      const start = offset.constant ?? Number.NaN;
      const isLast = start + size === (node.args[1] as I32).constant;
      node.immediate = flags & ~(start === 0 ? Reach.probesFirst : 0) & ~(isLast ? Reach.probesLast : 0);
    }
    this.hasChanged ||= isStore;
  }

  raiseIf(condition: I32, code: InterruptionCode): void {
    this.leaveIf(GuestOpcode.raiseIf, condition, code);
  }

  slowPathIf(condition: I32): void {
    if (!this.row.helper) throw new Error('slowPathIf needs a row with a helper');
    this.leaveIf(GuestOpcode.slowPathIf, condition);
  }

  jump(target: I64, taken: I32 = this.i32(1)): void {
    this.branch(target, taken, 0);
  }

  call(target: I64, taken: I32 = this.i32(1)): void {
    this.branch(target, taken, 1);
  }

  conditionCode(): I32 {
    return this.code.node(Form.pinned, 'i32', GuestOpcode.conditionCode, NO_NODES);
  }

  protected leaf(opcode: number): I64 {
    return this.code.pure('i64', opcode, NO_NODES);
  }

  protected leaveIf(opcode: number, condition: I32, immediate = 0): void {
    if (condition.constant === 0) return;
    this.mayFail();
    this.code.statement(Form.effect, opcode, [condition], undefined, immediate);
  }

  protected branch(target: I64, taken: I32, isCall: number): void {
    if (this.row.flow !== 'branch') throw new Error("a row that branches needs the option flow: 'branch'");
    this.code.statement(Form.effect, GuestOpcode.jump, [target, taken], undefined, isCall);
  }

  /** Called before each way in which the instruction can end early. */
  protected mayFail(): void {}
}
