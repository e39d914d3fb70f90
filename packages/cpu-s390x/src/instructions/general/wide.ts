import { Form } from '../../ir/node.js';
import { MachineOpcode } from '../../ir/opcodes.js';
import type { I64 } from '../../ir/value.js';

// 128-bit arithmetic, which WebAssembly lacks, in 32-bit digits and without branches.

const DIGIT = 0xffff_ffff;

/** The left 64 bits of the product. */
export function unsignedProductHigh(left: I64, right: I64): I64 {
  if (left.code.forMachineCode) return left.code.pure('i64', MachineOpcode.productHighU, [left, right]);
  const [leftLow, leftHigh, rightLow, rightHigh] = [left.and(DIGIT), left.shrU(32), right.and(DIGIT), right.shrU(32)];
  const first = leftHigh.mul(rightLow).add(leftLow.mul(rightLow).shrU(32));
  const second = leftLow.mul(rightHigh).add(first.and(DIGIT));
  return leftHigh.mul(rightHigh).add(first.shrU(32)).add(second.shrU(32));
}

export function signedProductHigh(left: I64, right: I64): I64 {
  if (left.code.forMachineCode) return left.code.pure('i64', MachineOpcode.productHigh, [left, right]);
  return unsignedProductHigh(left, right).sub(left.shrS(63).and(right)).sub(right.shrS(63).and(left));
}

/** One digit of long division by a divisor whose left bit is one. The first guess is at most two too large. */
function quotientDigit(rest: I64, nextDigit: I64, divisor: I64): I64 {
  const leading = divisor.shrU(32);
  const guess = rest.divU(leading);
  const needed = guess.mul(divisor.and(DIGIT));
  const available = rest.sub(guess.mul(leading)).shl(32).or(nextDigit);
  return guess.sub(needed.gtU(available).select(needed.sub(available).gtU(divisor).add(1), 0).zeroExtend());
}

/** The unsigned quotient of `high` and `low` together. `high` must be less than the divisor. */
export function divideWide(high: I64, low: I64, divisor: I64): I64 {
  const { code } = divisor;
  if (code.forMachineCode) return code.node(Form.pinned, 'i64', MachineOpcode.divideWide, [high, low, divisor]);
  const shift = divisor.unary('clz');
  const scaled = divisor.shl(shift);
  const top = high.shl(shift).or(low.shrU(1).shrU(shift.xor(63)));
  const bottom = low.shl(shift);
  const first = quotientDigit(top, bottom.shrU(32), scaled);
  const rest = top.shl(32).or(bottom.shrU(32)).sub(first.mul(scaled));
  return first.shl(32).or(quotientDigit(rest, bottom.and(DIGIT), scaled));
}
