import type { I32, I64 } from '../../ir/value.js';

/** An unsigned number of 128 bits. */
export interface Wide {
  readonly high: I64;
  readonly low: I64;
}

export const isZero = ({ high, low }: Wide): I32 => high.or(low).isZero();

export const isBelow = (left: Wide, right: Wide): I32 =>
  left.high.eq(right.high).select(left.low.ltU(right.low), left.high.ltU(right.high));

export function select(condition: I32, ifTrue: Wide, ifFalse: Wide): Wide {
  return { high: condition.select(ifTrue.high, ifFalse.high), low: condition.select(ifTrue.low, ifFalse.low) };
}

export function add(left: Wide, right: Wide): Wide {
  const low = left.low.add(right.low);
  return { high: left.high.add(right.high).add(low.ltU(left.low).zeroExtend()), low };
}

export function addSmall({ high, low }: Wide, addend: I64): Wide {
  const sum = low.add(addend);
  return { high: high.add(sum.ltU(low).zeroExtend()), low: sum };
}

export function subtract(left: Wide, right: Wide): Wide {
  return { high: left.high.sub(right.high).sub(left.low.ltU(right.low).zeroExtend()), low: left.low.sub(right.low) };
}

/** `factor` must be below 2^32. */
export function multiplySmall({ high, low }: Wide, factor: I64): Wide {
  const middle = low.shrU(32).mul(factor).add(low.low().zeroExtend().mul(factor).shrU(32));
  return { high: high.mul(factor).add(middle.shrU(32)), low: low.mul(factor) };
}

export function leadingZeros({ high, low }: Wide): I32 {
  return high.isZero().select(low.unary('clz').add(64), high.unary('clz')).low();
}

/** `count` is from 0 to 127; as a plain number, from 1 to 63. */
export function shiftLeft({ high, low }: Wide, count: I32 | number): Wide {
  const moved = low.shl(count);
  if (typeof count === 'number') return { high: high.shl(count).or(low.shrU(64 - count)), low: moved };
  const isFar = count.and(64);
  return { high: isFar.select(moved, high.shl(count).or(low.shrU(1).shrU(count.not()))), low: isFar.select(0, moved) };
}

/** `count` is from 0 to 127; as a plain number, from 1 to 63. */
export function shiftRight({ high, low }: Wide, count: I32 | number): Wide {
  const moved = high.shrU(count);
  if (typeof count === 'number') return { high: moved, low: low.shrU(count).or(high.shl(64 - count)) };
  const isFar = count.and(64);
  return { high: isFar.select(0, moved), low: isFar.select(moved, low.shrU(count).or(high.shl(1).shl(count.not()))) };
}

export function trailingZeros({ high, low }: Wide): I32 {
  return low.isZero().select(high.unary('ctz').add(64), low.unary('ctz')).low();
}

/** Sets the last bit if `condition` is 1, to stand for bits that were lost. */
export const withSticky = ({ high, low }: Wide, condition: I32): Wide => ({
  high,
  low: low.or(condition.zeroExtend()),
});
