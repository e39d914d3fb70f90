import type { ValueType } from '@emu390/core/wasm';
import { type Condition, codeIsIn } from '../definition/conditions.js';
import { buildInstruction } from '../definition/encoding.js';
import type { Instruction } from '../definition/instruction.js';
import { extractField } from '../definition/operands.js';
import type { Place } from '../ir/code.js';
import type { I32, I64 } from '../ir/value.js';
import type { View } from '../state/views.js';
import { storeCondition } from './describe-handler.js';
import { GuestOpcode, type Operation } from './operations.js';
import { RestartableDescriber, UNFIT } from './restartable-describer.js';

const ALWAYS = 15;

/**
 * A row with its fields open, as for its handler, but for the usual floating-point mode and with fixed-point overflows
 * masked. Whenever it fails, it has changed nothing.
 * @returns Undefined if only its handler can do it.
 */
export function describeTemplate(row: Instruction): Operation[] | undefined {
  return new TemplateDescriber(row, true).describe();
}

class TemplateDescriber extends RestartableDescriber {
  readonly nextAddress: I64 = this.leaf(GuestOpcode.nextAddress);

  protected build(): void {
    const bits = this.leaf(GuestOpcode.bits);
    buildInstruction(this.row, this, (field) => extractField(bits, field));
  }

  place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type> {
    const { get, set } = this.code.place(view.type, offset + view.offset, index);
    return {
      get,
      set: (value): void => {
        set(value);
        this.hasChanged = true;
      },
    };
  }

  setCondition(condition: Condition): void {
    storeCondition(this.code, condition);
    this.hasChanged = true;
  }

  /** Reading the code may mean computing it first, and most branches after a sum are unconditional. */
  conditionIsIn(mask: I32): I32 {
    return this.choose(
      mask.ne(ALWAYS),
      () => codeIsIn(this.conditionCode(), mask).ne(0),
      () => this.i32(1),
    );
  }

  execute(): void {
    throw UNFIT;
  }

  protected override branch(target: I64, taken: I32, isCall: number): void {
    if (this.depth > 0) throw UNFIT;
    super.branch(target, taken, isCall);
  }
}
