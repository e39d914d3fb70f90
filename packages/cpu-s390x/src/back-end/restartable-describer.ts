import type { ValueType } from '@emu390/core/wasm';
import type { Instruction } from '../definition/instruction.js';
import type { I32, Value } from '../ir/value.js';
import { DescribingBuilder } from './describing-builder.js';
import { asOperations, GuestOpcode, type Operation } from './operations.js';

export const UNFIT = Symbol('unfit');

/** Describes an instruction that has changed nothing whenever it fails, so that its handler can start it again. */
export abstract class RestartableDescriber extends DescribingBuilder {
  private failures = 0;
  private knowsFloatMode = false;

  constructor(
    row: Instruction,
    private readonly expectsUsualFloats: boolean,
  ) {
    super(row);
  }

  /** @returns Undefined if only its handler can do it. */
  describe(): Operation[] | undefined {
    try {
      this.build();
    } catch (error) {
      if (error === UNFIT) return undefined;
      throw error;
    }
    return asOperations(this.code.body);
  }

  protected abstract build(): void;

  override hasUsualFloatMode(): I32 {
    if (this.knowsFloatMode) return this.i32(1);
    if (!this.expectsUsualFloats || this.hasChanged) return super.hasUsualFloatMode();
    this.leaveIf(GuestOpcode.requireUsualFloats, super.hasUsualFloatMode().isZero());
    this.knowsFloatMode = this.depth === 0;
    return this.i32(1);
  }

  override when(condition: I32, then: () => void, otherwise?: () => void): void {
    if (otherwise) super.when(condition, ...this.asAlternatives(then, otherwise));
    else super.when(condition, then);
  }

  override choose<Type extends ValueType>(
    condition: I32,
    then: () => Value<Type>,
    otherwise: () => Value<Type>,
  ): Value<Type> {
    return super.choose(condition, ...this.asAlternatives(then, otherwise));
  }

  override loop(body: (exitIf: (condition: I32) => void) => void): void {
    const { failures } = this;
    this.depth++;
    super.loop(body);
    this.depth--;
    // A later round could fail after an earlier one has changed something.
    if (this.hasChanged && this.failures > failures) throw UNFIT;
  }

  supervisorCall(): void {
    throw UNFIT;
  }

  protected override leaveIf(opcode: number, condition: I32, immediate?: number): void {
    if (condition.constant && this.depth === 0) throw UNFIT;
    super.leaveIf(opcode, condition, immediate);
  }

  protected override mayFail(): void {
    if (this.hasChanged) throw UNFIT;
    this.failures++;
  }

  protected override conditionally<Result>(condition: I32, build: () => Result): Result {
    if (condition.constant !== undefined) return build();
    this.depth++;
    const result = build();
    this.depth--;
    return result;
  }

  /** What the first of two alternatives changes has not happened when the second runs. */
  private asAlternatives<Result>(first: () => Result, second: () => Result): [() => Result, () => Result] {
    const before = this.hasChanged;
    const fromTheSameStart = (): Result => {
      const afterFirst = this.hasChanged;
      this.hasChanged = before;
      const result = second();
      this.hasChanged ||= afterFirst;
      return result;
    };
    return [first, fromTheSameStart];
  }
}
