import type { Wide } from '../../ieee/inline/wide.js';
import type { I32, I64, V128 } from '../../ir/value.js';
import { fromHalves, leftHalf, rightHalf } from './lanes.js';

// WebAssembly has no 128-bit arithmetic, so it is done on the halves.

export const toQuadword = (vector: V128): Wide => ({ high: leftHalf(vector), low: rightHalf(vector) });
export const toVector = ({ high, low }: Wide): V128 => fromHalves(high, low);
export const extended = (low: I64): Wide => ({ high: low.code.i64(0), low });
export const inverted = ({ high, low }: Wide): Wide => ({ high: high.not(), low: low.not() });

function addWithCarry(left: I64, right: I64, carry: I32): { sum: I64; carry: I32 } {
  const partial = left.add(right);
  const sum = partial.add(carry.zeroExtend());
  return { sum, carry: carry.constant === 0 ? partial.ltU(left) : partial.ltU(left).or(sum.ltU(partial)) };
}

export function addQuadwords(left: Wide, right: Wide, carryIn?: I32): Wide & { carry: I32 } {
  const low = addWithCarry(left.low, right.low, carryIn ?? left.low.code.i32(0));
  const high = addWithCarry(left.high, right.high, low.carry);
  return { high: high.sum, low: low.sum, carry: high.carry };
}
