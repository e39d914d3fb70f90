import type { I32, I64, V128 } from '../../ir/value.js';
import { fromHalves, leftHalf, rightHalf } from './lanes.js';

/** An unsigned 128-bit number. WebAssembly has no arithmetic this wide, so it is done on the halves. */
export interface Quadword {
  readonly high: I64;
  readonly low: I64;
}

export const toQuadword = (vector: V128): Quadword => ({ high: leftHalf(vector), low: rightHalf(vector) });
export const toVector = ({ high, low }: Quadword): V128 => fromHalves(high, low);
export const extended = (low: I64): Quadword => ({ high: low.code.i64(0), low });
export const inverted = ({ high, low }: Quadword): Quadword => ({ high: high.not(), low: low.not() });

function addWithCarry(left: I64, right: I64, carry: I32): { sum: I64; carry: I32 } {
  const partial = left.add(right);
  const sum = partial.add(carry.zeroExtend());
  return { sum, carry: carry.constant === 0 ? partial.ltU(left) : partial.ltU(left).or(sum.ltU(partial)) };
}

export function addQuadwords(left: Quadword, right: Quadword, carryIn?: I32): Quadword & { carry: I32 } {
  const low = addWithCarry(left.low, right.low, carryIn ?? left.low.code.i32(0));
  const high = addWithCarry(left.high, right.high, low.carry);
  return { high: high.sum, low: low.sum, carry: high.carry };
}

export function multiplyDoublewords(left: I64, right: I64): Quadword {
  const [a, b, c, d] = [left.shrU(32), left.low().zeroExtend(), right.shrU(32), right.low().zeroExtend()];
  const middle = a.mul(d).add(b.mul(d).shrU(32));
  const carried = b.mul(c).add(middle.low().zeroExtend());
  return { high: a.mul(c).add(middle.shrU(32)).add(carried.shrU(32)), low: left.mul(right) };
}
