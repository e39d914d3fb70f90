import type { FunctionDefinition, ValueType } from '@emu390/core/wasm';
import { Builder, type Span } from '../../definition/builder.js';
import { type Condition, codeIsIn } from '../../definition/conditions.js';
import { buildInstruction } from '../../definition/encoding.js';
import type { Instruction } from '../../definition/instruction.js';
import { extractField } from '../../definition/operands.js';
import type { Code, Place } from '../../ir/code.js';
import type { I32, I64, Input } from '../../ir/value.js';
import { Interruption, type InterruptionCode } from '../../program-interruption.js';
import { FIXED_POINT_OVERFLOW_MASK, ThreadLayout } from '../../state/layout.js';
import type { View } from '../../state/views.js';
import { Control, LEAVE, Outcome } from '../runtime/layout.js';
import { type Callees, defineFunction } from '../runtime/module-builder.js';
import { HANDLER, type HANDLER_SERVICES } from '../runtime/signatures.js';
import { DATA_TLBS, type DataAccess, HostSpan } from '../runtime/tlb-code.js';

type Services = Callees<typeof HANDLER_SERVICES>;

export function defineHandler(row: Instruction, services: Services): FunctionDefinition {
  return defineFunction(row.mnemonic, HANDLER, (code) => new HandlerBuilder(code, row, services).build());
}

/** Builds a row with its fields read at run time. The condition code is always a plain number here. */
export abstract class InterpretingBuilder extends Builder {
  constructor(
    code: Code,
    protected readonly row: Instruction,
    private readonly bits: I64,
    readonly address: I64,
    readonly nextAddress: I64,
  ) {
    super(code);
  }

  place<Type extends ValueType>(offset: number, view: View<Type>, index?: I32): Place<Type> {
    return this.code.place(view.type, offset + view.offset, index);
  }

  setCondition({ kind, left, right }: Condition): void {
    this.code.store('i32', ThreadLayout.conditionLeft, kind.compute(left, right));
  }

  conditionCode(): I32 {
    return this.code.load('i32', ThreadLayout.conditionLeft);
  }

  conditionIsIn(mask: I32): I32 {
    return codeIsIn(this.conditionCode(), mask).ne(0);
  }

  jump(target: I64, taken: I32 = this.i32(1), isReturn: I32 = this.i32(0)): void {
    this.branch(target, taken, isReturn.select(Outcome.jump, Outcome.jump | this.indirectFlag()));
  }

  call(target: I64, taken: I32 = this.i32(1)): void {
    this.branch(target, taken, Outcome.call | this.indirectFlag());
  }

  /** Ends a branch. */
  protected abstract goTo(pc: I64, outcome: I32): void;

  protected buildRow(): void {
    buildInstruction(this.row, this, (field) => extractField(this.bits, field));
  }

  private indirectFlag(): number {
    return Object.values(this.row.format).some(({ kind }) => kind === 'relative') ? 0 : Outcome.indirect;
  }

  private branch(target: I64, taken: I32, outcome: Input<'i32'>): void {
    if (this.row.flow !== 'branch') throw new Error("a row that branches needs the option flow: 'branch'");
    this.goTo(taken.select(target, this.nextAddress), taken.select(outcome, Outcome.jump));
  }
}

/** Builds the function that does all of one row, its rare cases included. */
class HandlerBuilder extends InterpretingBuilder {
  private readonly overflowed: Place<'i32'>;
  private canOverflow = false;
  private writesStorage = false;

  constructor(
    code: Code,
    row: Instruction,
    private readonly services: Services,
  ) {
    super(code, row, ...(code.parameters as [I64, I64, I64]));
    this.overflowed = code.variable(code.i32(0));
  }

  build(): void {
    this.buildRow();
    this.finish(Outcome.next);
  }

  override setCondition(condition: Condition): void {
    super.setCondition(condition);
    if (condition.overflows) this.overflowed.set(this.conditionCode().eq(3));
    this.canOverflow ||= condition.overflows;
  }

  reach(address: I64, length: Input<'i32'>, access: DataAccess): Span {
    this.writesStorage ||= access === 'write';
    const host = this.code.call(this.services.reach, address, length, DATA_TLBS[access]);
    return new HostSpan(host, this.i32(length));
  }

  probe(address: I64, length: Input<'i32'>, access: DataAccess): void {
    this.code.call(this.services.probe, address, length, DATA_TLBS[access]);
  }

  raiseIf(condition: I32, interruption: InterruptionCode): void {
    this.code.rarely(condition, () => this.code.call(this.services.raise, interruption));
  }

  slowPathIf(condition: I32): void {
    if (!this.row.helper) throw new Error('slowPathIf needs a row with a helper');
    this.code.rarely(condition, () => this.code.tailCall(this.services.callHelper, ...this.code.parameters));
  }

  supervisorCall(number: I32): void {
    const { code } = this;
    code.store('i32', Control.syscallNumber, number);
    code.store('i32', Control.syscallLength, this.nextAddress.sub(code.load('i64', ThreadLayout.pc)).low());
    code.store('i32', Control.budget, LEAVE);
  }

  execute(target: I64, modifier: I32): void {
    this.code.tailCall(this.services.execute, target, modifier.zeroExtend().shl(48), this.nextAddress);
  }

  protected goTo(pc: I64, outcome: I32): void {
    this.code.store('i64', ThreadLayout.pc, pc);
    this.finish(outcome);
  }

  private finish(outcome: Input<'i32'>): void {
    const { code } = this;
    if (this.writesStorage)
      code.rarely(code.load('i32', Control.hasDirtyCopy), () => code.call(this.services.writeBack));
    if (this.canOverflow) {
      const isEnabled = this.programMask().and(FIXED_POINT_OVERFLOW_MASK).ne(0);
      this.raiseIf(this.overflowed.get().and(isEnabled), Interruption.fixedPointOverflow);
    }
    code.return(outcome);
  }
}
