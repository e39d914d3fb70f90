import type { ValueType } from '@emu390/core/wasm';
import { type Condition, codeIsIn } from '../definition/conditions.js';
import { buildInstruction } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { extractField } from '../definition/operands.js';
import type { Code, Place } from '../ir/code.js';
import { Form } from '../ir/node.js';
import type { I32, I64 } from '../ir/value.js';
import { Interruption } from '../program-interruption.js';
import { FIXED_POINT_OVERFLOW_MASK, ThreadLayout } from '../state/layout.js';
import type { View } from '../state/views.js';
import { DescribingBuilder } from './describing-builder.js';
import { asOperations, GuestOpcode, type Operation } from './operations.js';

/** All of a row, its rare cases included, with its fields read at run time. */
export function describeHandler(row: Instruction): Operation[] {
  return new HandlerDescriber(row).describe();
}

/** The code of a signed sum is long to compute, and seldom read. */
export function storeCondition(code: Code, { kind, left, right, overflows }: Condition): void {
  code.store('i32', ThreadLayout.conditionKind, overflows ? kind.id : 0);
  if (overflows) {
    code.store(kind.type, ThreadLayout.conditionLeft, left);
    code.store(kind.type, ThreadLayout.conditionRight, right);
  } else {
    code.store('i32', ThreadLayout.conditionLeft, kind.compute(left, right));
  }
}

class HandlerDescriber extends DescribingBuilder {
  readonly nextAddress: I64 = this.leaf(GuestOpcode.nextAddress);
  private readonly overflowed: Place<'i32'> = this.variable(this.i32(0));
  private canOverflow = false;

  describe(): Operation[] {
    const bits = this.leaf(GuestOpcode.bits);
    buildInstruction(this.row, this, (field) => extractField(bits, field));
    this.raiseOverflow();
    return asOperations(this.code.body);
  }

  place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type> {
    return this.code.place(view.type, offset + view.offset, index);
  }

  setCondition(condition: Condition): void {
    const { code } = this;
    storeCondition(code, condition);
    if (!condition.overflows) return;
    this.canOverflow = true;
    code.rarely(this.programMask().and(FIXED_POINT_OVERFLOW_MASK), () =>
      this.overflowed.set(this.conditionCode().eq(3)),
    );
  }

  conditionIsIn(mask: I32): I32 {
    return codeIsIn(this.conditionCode(), mask).ne(0);
  }

  supervisorCall(number: I32): void {
    this.code.statement(Form.effect, GuestOpcode.supervisorCall, [number]);
  }

  execute(target: I64, modifier: I32): void {
    this.code.statement(Form.effect, GuestOpcode.execute, [target, modifier]);
  }

  protected override branch(target: I64, taken: I32, isCall: number): void {
    this.raiseOverflow();
    super.branch(taken.select(target, this.nextAddress), this.i32(1), isCall);
  }

  private raiseOverflow(): void {
    if (this.canOverflow) this.raiseIf(this.overflowed.get(), Interruption.fixedPointOverflow);
    this.canOverflow = false;
  }
}
