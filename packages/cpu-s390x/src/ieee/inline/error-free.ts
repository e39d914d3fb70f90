import type { Value } from '../../ir/value.js';
import type { Lanes, Truth } from './lanes.js';

// Each "excess" is a rounded result minus the exact one, found with nothing but rounded operations.

/** Knuth's two-sum. */
export function excessOfSum({ add, sub }: Lanes, left: Value, right: Value, sum: Value): Value {
  const rightPart = sub(sum, left);
  const leftPart = sub(sum, rightPart);
  return add(sub(leftPart, left), sub(rightPart, right));
}

/** Taking the larger term from the sum is always exact, so one of the two differences tells. */
export function isInexactSum({ sub, ne, or }: Lanes, left: Value, right: Value, sum: Value): Truth {
  return or(ne(sub(sum, left), right), ne(sub(sum, right), left));
}

/** Veltkamp's split into two parts of half the precision. */
function split({ format, constant, mul, sub }: Lanes, value: Value): [high: Value, low: Value] {
  const scaled = mul(value, constant(2 ** Math.ceil(format.precision / 2) + 1));
  const high = sub(scaled, sub(scaled, value));
  return [high, sub(value, high)];
}

/** Dekker's product. It is never -0, is not finite if a step overflows, and is wrong if the product is too small. */
export function excessOfProduct(lanes: Lanes, left: Value, right: Value, product: Value): Value {
  const { sub, mul } = lanes;
  const [leftHigh, leftLow] = split(lanes, left);
  const [rightHigh, rightLow] = split(lanes, right);
  const parts = [mul(leftHigh, rightHigh), mul(leftHigh, rightLow), mul(leftLow, rightHigh), mul(leftLow, rightLow)];
  return parts.reduce((rest, part) => sub(rest, part), product);
}

/** Whether a product of this size can have bits below the least subnormal number. */
export function isTooSmallProduct({ format, constant, lt, unary }: Lanes, product: Value): Truth {
  return lt(unary('abs', product), constant(2 ** (format.leastExponent + 2 * format.precision + 1)));
}

export function isNotFinite({ sub, ne }: Lanes, value: Value): Truth {
  const zeroOrNaN = sub(value, value);
  return ne(zeroOrNaN, zeroOrNaN);
}

export const isZeroOrInfinite = ({ add, eq }: Lanes, value: Value): Truth => eq(add(value, value), value);
