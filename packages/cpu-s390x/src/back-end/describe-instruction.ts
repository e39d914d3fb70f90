import type { ValueType } from '@emu390/core/wasm';
import type { Condition } from '../definition/conditions.js';
import { buildInstruction, lengthOfInstruction } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { readField } from '../definition/operands.js';
import type { Place } from '../ir/code.js';
import { Form, NO_NODES } from '../ir/node.js';
import type { I32, I64, Input, Value } from '../ir/value.js';
import { ThreadLayout } from '../state/layout.js';
import type { View } from '../state/views.js';
import { GuestOpcode, type Operation } from './operations.js';
import { RestartableDescriber, UNFIT } from './restartable-describer.js';

const SECOND_BYTE_START = 8;

/** One instruction, and what may be taken for granted about it. */
export interface InstructionCase {
  readonly row: Instruction;
  readonly bits: number;
  readonly expectsUsualFloats: boolean;
  /** For an EXECUTE, its target. Without one the description ends in the operation `execute`. */
  readonly executed?: { readonly row: Instruction; readonly bits: number };
}

/**
 * An instruction with its fields as constants, and with fixed-point overflows masked. Whenever it fails, it has changed
 * nothing, so its handler can start it again. It sets general registers and the condition code only outside branches.
 * @returns Undefined if only its handler can do it.
 */
export function describeInstruction(instruction: InstructionCase): Operation[] | undefined {
  return new InstructionDescriber(instruction).describe();
}

class DescribedPlace<Type extends ValueType> implements Place<Type> {
  constructor(
    private readonly describer: InstructionDescriber,
    private readonly type: Type,
    private readonly offset: number,
  ) {}

  get(): Value<Type> {
    return this.describer.read(this.type, this.offset) as Value<Type>;
  }

  set(value: Input<Type>): void {
    this.describer.write(this.type, this.offset, value);
  }
}

class InstructionDescriber extends RestartableDescriber {
  /** One value for each register that is read, so that the distance between two of its addresses is a constant. */
  private reads: Value[] = [];
  private setsCondition = false;

  constructor(private readonly instruction: InstructionCase) {
    super(instruction.row, instruction.expectsUsualFloats);
  }

  get nextAddress(): I64 {
    return this.address.add(lengthOfInstruction(this.instruction.bits));
  }

  protected build(): void {
    const { row, bits } = this.instruction;
    buildInstruction(row, this, (field) => this.i32(readField(bits, field)));
  }

  place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type> {
    const distance = index ? index.constant : 0;
    if (distance === undefined) throw UNFIT;
    return new DescribedPlace(this, view.type, offset + view.offset + distance);
  }

  read(type: ValueType, offset: number): Value {
    const { reads } = this;
    for (let index = 0; index < reads.length; index++) {
      if (reads[index].immediate === offset && reads[index].type === type) return reads[index];
    }
    const value = this.code.load(type, offset);
    if (this.depth === 0) reads.push(value);
    return value;
  }

  write(type: ValueType, offset: number, value: Input<ValueType>): void {
    if (this.depth > 0 && offset < ThreadLayout.pc) throw UNFIT;
    this.code.store(type, offset, value);
    this.hasChanged = true;
    this.reads = [];
  }

  setCondition({ kind, left, right }: Condition): void {
    if (this.depth > 0 || this.setsCondition) throw UNFIT;
    this.code.statement(Form.effect, GuestOpcode.setCondition, [left, right], undefined, kind.id);
    this.setsCondition = this.hasChanged = true;
  }

  override conditionCode(): I32 {
    if (this.setsCondition) throw UNFIT;
    return super.conditionCode();
  }

  conditionIsIn(mask: I32): I32 {
    const { constant } = mask;
    if (constant === 0 || constant === 15) return mask.and(1);
    if (constant === undefined || this.setsCondition) throw UNFIT;
    return this.code.node(Form.pinned, 'i32', GuestOpcode.conditionIsIn, NO_NODES, constant);
  }

  override prefetch(address: I64): void {
    this.code.statement(Form.effect, GuestOpcode.prefetch, [address]);
  }

  override loop(body: (exitIf: (condition: I32) => void) => void): void {
    this.reads = [];
    super.loop(body);
  }

  /** Only the length of a field can be left open: any other second byte changes what the instruction is. */
  execute(target: I64, modifier: I32): void {
    const { executed } = this.instruction;
    if (!executed) {
      this.code.statement(Form.effect, GuestOpcode.execute, [target, modifier]);
      return;
    }
    const lengths = Object.values(executed.row.format).map(({ fields }) => fields.length);
    if (!lengths.some((field) => field?.start === SECOND_BYTE_START && field.width === 8)) throw UNFIT;
    buildInstruction(executed.row, this, (field) => {
      const value = this.i32(readField(executed.bits, field));
      return field.start === SECOND_BYTE_START ? modifier.or(value) : value;
    });
  }

  override slowPathIf(condition: I32): void {
    this.leaveIf(GuestOpcode.slowPathIf, condition);
  }
}
