import type { ValueType } from '@emu390/core/wasm';
import type { Float, I32, Input, Integer, Value } from '../ir/value.js';

/** A way to compute the condition code from two operands. */
export interface ConditionKind {
  /** What the thread's `conditionKind` holds. */
  readonly id: number;
  readonly type: ValueType;
  readonly arithmetic?: 'sum' | 'difference';
  readonly isSigned?: boolean;
  readonly compute: (left: Value, right: Value) => I32;
  /** A shorter way to tell whether the code is among those of a branch mask, if there is one. */
  readonly test?: (mask: number, left: Value, right: Value) => I32 | undefined;
}

/** A condition code that is computed only if something asks for it. Make one with {@link condition}. */
export interface Condition {
  /** @internal */
  readonly kind: ConditionKind;
  /** @internal */
  readonly left: Value;
  /** @internal */
  readonly right: Value;
  /** Code 3 is a fixed-point overflow, which interrupts if the program mask says so. */
  readonly overflows: boolean;
}

/** The stored form of a kind: a small constant right operand rides in the bits above the kind's id. */
export const StoredKind = { idMask: 0x7f, hasConstant: 0x80, constantShift: 8 } as const;

/** The bits of a branch mask. */
const [CC0, CC1, CC2, CC3] = [8, 4, 2, 1];

export const CONDITION_KINDS: ConditionKind[] = [];

type Rule = Omit<ConditionKind, 'id' | 'type'>;
type Kinds = Partial<Record<ValueType, ConditionKind>>;

function kinds(types: readonly ValueType[], rule: Rule): Kinds {
  const byType: Kinds = {};
  for (const type of types) {
    byType[type] = { id: CONDITION_KINDS.length, type, ...rule };
    CONDITION_KINDS.push(byType[type]);
  }
  return byType;
}

const INTEGERS = ['i32', 'i64'] as const;
const isZero = (value: Value): I32 => (value as Value<Integer>).isZero();
const not = (truth: I32 | undefined): I32 | undefined => truth?.isZero();

/** Indexed by the mask bits of codes 0, 1 and 2. */
const SIGNED_RELATIONS = [undefined, 'gt', 'lt', 'ne', 'eq', 'ge', 'le', undefined] as const;
const UNSIGNED_RELATIONS = [undefined, 'gtU', 'ltU', 'ne', 'eq', 'geU', 'leU', undefined] as const;

function ordering(relations: typeof SIGNED_RELATIONS | typeof UNSIGNED_RELATIONS): Rule {
  const [, greater, less] = relations;
  return {
    compute: (left, right) => left[greater](right).shl(1).or(left[less](right)),
    test(mask, left, right) {
      const relation = relations[mask >> 1];
      return relation ? left[relation](right) : left.code.i32(mask & CC0 ? 1 : 0);
    },
  };
}

const SIGNED_ORDER = ordering(SIGNED_RELATIONS);

function signedArithmetic(result: (left: Value, right: Value) => Value, overflow: Rule['compute']): Rule {
  return {
    isSigned: true,
    compute(left, right) {
      const value = result(left, right);
      return overflow(left, right).select(3, SIGNED_ORDER.compute(value, value.code.input(value.type, 0)));
    },
    test(mask, left, right) {
      const value = result(left, right);
      const signMatches = SIGNED_ORDER.test?.(mask, value, value.code.input(value.type, 0)) as I32;
      return mask & CC3 ? signMatches.or(overflow(left, right)) : signMatches.and(overflow(left, right).isZero());
    },
  };
}

function logicalArithmetic(result: (left: Value, right: Value) => Value, carry: Rule['compute']): Rule {
  return {
    compute: (left, right) => carry(left, right).shl(1).or(result(left, right).ne(0)),
    test(mask, left, right) {
      if (mask === (CC2 | CC3)) return carry(left, right);
      if (mask === (CC0 | CC1)) return not(carry(left, right));
      if (mask === (CC0 | CC2)) return isZero(result(left, right));
      return mask === (CC1 | CC3) ? result(left, right).ne(0) : undefined;
    },
  };
}

function testMaskedBits(mask: number, value: Value, bits: Value): I32 | undefined {
  const { constant } = bits;
  const selected = value.and(bits);
  // One bit cannot be mixed.
  const effective = constant && (constant & (constant - 1)) === 0 && mask & CC3 ? mask | CC1 | CC2 : mask;
  if (effective === CC0) return isZero(selected);
  if (effective === (CC1 | CC2 | CC3)) return selected.ne(0);
  if (!constant) return undefined;
  if (mask === (CC0 | CC1 | CC2)) return selected.ne(bits);
  return mask === CC3 ? selected.eq(bits) : undefined;
}

function underMask(mixed: (selected: Value, bits: Value) => Input<'i32'>): Rule {
  return {
    compute(value, bits) {
      const selected = value.and(bits);
      return isZero(selected).select(0, selected.eq(bits).select(3, mixed(selected, bits)));
    },
    test: testMaskedBits,
  };
}

function testFloats(mask: number, left: Value, right: Value): I32 | undefined {
  if (mask & CC3) return not(testFloats(mask ^ 15, left, right));
  if (mask === (CC1 | CC2)) return left.lt(right).or(left.gt(right));
  if (mask === (CC0 | CC1 | CC2)) return left.eq(left).and(right.eq(right));
  return SIGNED_ORDER.test?.(mask, left, right);
}

const sum = (left: Value, right: Value): Value => left.add(right);
const difference = (left: Value, right: Value): Value => left.sub(right);

const LITERAL = kinds(['i32'], { compute: (code) => code as I32 });
const SIGNED = kinds(INTEGERS, { ...SIGNED_ORDER, isSigned: true });
const UNSIGNED = kinds(INTEGERS, ordering(UNSIGNED_RELATIONS));
const NON_ZERO = kinds(INTEGERS, {
  compute: (value) => value.ne(0),
  test: (mask, value) => (mask >> 2 === 2 ? isZero(value) : mask >> 2 === 1 ? value.ne(0) : undefined),
});
const SIGNED_SUM = kinds(INTEGERS, {
  ...signedArithmetic(sum, (left, right) => left.add(right).xor(left).and(left.xor(right).not()).lt(0)),
  arithmetic: 'sum',
});
const SIGNED_DIFFERENCE = kinds(INTEGERS, {
  ...signedArithmetic(difference, (left, right) => left.sub(right).xor(left).and(left.xor(right)).lt(0)),
  arithmetic: 'difference',
});
const LOGICAL_SUM = kinds(INTEGERS, {
  ...logicalArithmetic(sum, (left, right) => left.add(right).ltU(left)),
  arithmetic: 'sum',
});
const LOGICAL_DIFFERENCE = kinds(INTEGERS, {
  ...logicalArithmetic(difference, (left, right) => left.geU(right)),
  arithmetic: 'difference',
});
const WITH_CARRY = kinds(
  INTEGERS,
  logicalArithmetic(
    (result) => result,
    (_result, carry) => (carry as Value<Integer>).low(),
  ),
);
const UNDER_MASK = kinds(
  ['i32'],
  underMask(() => 1),
);
const UNDER_MASK_LEFTMOST = kinds(
  ['i32'],
  underMask((selected, bits) => selected.gtU(selected.xor(bits)).add(1)),
);
const FLOAT = kinds(['f32', 'f64'], {
  compute: (left, right) => left.le(right).isZero().shl(1).or(left.ge(right).isZero()),
  test: testFloats,
});

type Maker<Types extends ValueType> = <Type extends Types>(left: Value<Type>, right: Input<NoInfer<Type>>) => Condition;

function maker(of: Kinds, overflows = false): Maker<ValueType> {
  return (left, right) => ({
    kind: of[left.type] as ConditionKind,
    left,
    right: left.code.input(left.type, right),
    overflows,
  });
}

/** The ways to set the condition code. The JIT turns a branch on any but `code` into one host comparison. */
export const condition = {
  /** A code from 0 to 3, already computed. */
  code: (code: I32): Condition => maker(LITERAL)(code, 0),
  /** Like `code`, where 3 is a fixed-point overflow. */
  codeWithOverflow: (code: I32): Condition => maker(LITERAL, true)(code, 0),
  /** 0 equal, 1 low, 2 high. */
  signed: maker(SIGNED) as Maker<Integer>,
  unsigned: maker(UNSIGNED) as Maker<Integer>,
  /** 0 zero, 1 not zero. */
  nonZero: (value: Value<Integer>): Condition => maker(NON_ZERO)(value, 0),
  /** Of the two operands: 0 zero, 1 negative, 2 positive, 3 overflow. */
  signedSum: maker(SIGNED_SUM, true) as Maker<Integer>,
  signedDifference: maker(SIGNED_DIFFERENCE, true) as Maker<Integer>,
  /** Of the two operands: 2 for a carry (or no borrow), plus 1 if the result is not zero. */
  logicalSum: maker(LOGICAL_SUM) as Maker<Integer>,
  logicalDifference: maker(LOGICAL_DIFFERENCE) as Maker<Integer>,
  /** The same codes, of a result and a carry of 0 or 1. */
  withCarry: maker(WITH_CARRY) as Maker<Integer>,
  /** Of a value and a mask: 0 all zeros, 1 mixed, 3 all ones. */
  underMask: maker(UNDER_MASK) as Maker<'i32'>,
  /** Like `underMask`, but mixed bits give 2 if the leftmost is one. */
  underMaskLeftmost: maker(UNDER_MASK_LEFTMOST) as Maker<'i32'>,
  /** 0 equal, 1 low, 2 high, 3 unordered. */
  float: maker(FLOAT) as Maker<Float>,
};

/** Not zero if the bit of `mask` for this condition code is set. */
export function codeIsIn(code: I32, mask: I32): I32 {
  return mask.shl(code).and(CC0);
}

/** 1 if the bit of the 4-bit `mask` for this condition is set, else 0. */
export function conditionIsIn({ kind, left, right }: Condition, mask: I32): I32 {
  const { constant } = mask;
  if (constant === 0 || constant === 15) return mask.and(1);
  const shortcut = constant === undefined ? undefined : kind.test?.(constant, left, right);
  return shortcut ?? codeIsIn(kind.compute(left, right), mask).ne(0);
}
