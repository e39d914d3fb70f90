import type { ValueType } from '@emu390/core/wasm';
import { CONDITION_KINDS, conditionIsIn } from '../definition/conditions.js';
import type { Value } from '../ir/value.js';
import { newDescription } from './describing-builder.js';
import { asOperations, type Operation } from './operations.js';

/** A way to compute the condition code from two operands. The first is the code itself, in the left operand. */
export interface ConditionRule {
  readonly type: ValueType;
  /** What the code describes the result of, if it is not a comparison. */
  readonly arithmetic?: 'sum' | 'difference';
  readonly isSigned?: boolean;
}

export const conditionKinds = (): readonly ConditionRule[] => CONDITION_KINDS;

/** Where an operand of a condition is: at an offset from the thread's registers, or nowhere but here. */
export type ConditionSource = { readonly offset: number } | { readonly constant: number };

export interface PendingCondition {
  readonly kind: number;
  readonly left: ConditionSource;
  readonly right: ConditionSource;
  /** `left` holds the result of the kind's arithmetic, in place of its left operand. */
  readonly leftIsResult: boolean;
}

/** The condition code, or with a branch mask whether it is among the mask's. The last operation is the answer. */
export function describeCondition(pending: PendingCondition, mask?: number): Operation[] {
  const code = newDescription();
  const kind = CONDITION_KINDS[pending.kind];
  const [given, right] = [pending.left, pending.right].map(
    (source): Value =>
      'offset' in source ? code.load(kind.type, source.offset) : code.input(kind.type, source.constant),
  );
  const left = !pending.leftIsResult ? given : kind.arithmetic === 'sum' ? given.sub(right) : given.add(right);
  const answer =
    mask === undefined
      ? kind.compute(left, right)
      : conditionIsIn({ kind, left, right, overflows: false }, code.i32(mask));
  return asOperations([...code.body.filter((node) => node !== answer), answer]);
}
