import type { F32, Value } from '../../ir/value.js';
import {
  excessOfProduct,
  excessOfSum,
  isInexactSum,
  isNotFinite,
  isTooSmallProduct,
  isZeroOrInfinite,
} from './error-free.js';
import { hostFusesMultiplyAdd } from './host-fused.js';
import { type Lanes, lanesOf, type Truth } from './lanes.js';
import { finishNearest } from './mode.js';

// Each operation gives the right result and sets the inexact flag, or else takes the slow path. Call it before the
// instruction changes anything. An extreme result stays in line only where it is known to be exact.

export type InlineBinary = (lanes: Lanes, left: Value, right: Value) => Value;
export type InlineFused = (lanes: Lanes, left: Value, right: Value, addend: Value) => Value;

/** Takes the slow path if a lane is `suspect`, a cheap test, and not `excused`, a closer look that is out of the way. */
function guard({ build, any, and, not }: Lanes, suspect: () => Truth, excused: () => Truth): void {
  // The test is built twice so that the first copy, having one use, becomes a bare compare and branch.
  build.rarely(any(suspect()), () => build.slowPathIf(any(and(suspect(), not(excused())))));
}

function guardExtreme(lanes: Lanes, result: Value, isExact: () => Truth): void {
  guard(
    lanes,
    () => lanes.isExtreme(result),
    () => lanes.and(lanes.eq(result, result), isExact()),
  );
}

function finish(lanes: Lanes, result: Value, isInexact: (matters: Truth) => Truth): Value {
  finishNearest(lanes.build, () => {
    const matters = lanes.not(lanes.isExtreme(result));
    return lanes.any(lanes.and(matters, isInexact(matters)));
  });
  return result;
}

const hasTrivialFactor = (lanes: Lanes, left: Value, right: Value): Truth =>
  lanes.or(isZeroOrInfinite(lanes, left), isZeroOrInfinite(lanes, right));

/** Whether `left` times `right` is not exactly `target`. Lanes that do not matter may hold anything. */
function missesProduct(lanes: Lanes, left: Value, right: Value, target: Value, matters: Truth): Truth {
  const { build, any, and, or, ne, mul, constant } = lanes;
  const product = mul(left, right);
  const excess = excessOfProduct(lanes, left, right, product);
  build.slowPathIf(any(and(matters, or(isTooSmallProduct(lanes, product), isNotFinite(lanes, excess)))));
  return or(ne(product, target), ne(excess, constant(0)));
}

function finishSum(lanes: Lanes, left: Value, right: Value, sum: Value): Value {
  // A tiny sum is exact, so only the top of the range needs a test.
  guard(
    lanes,
    () => isNotFinite(lanes, sum),
    () => lanes.or(lanes.eq(sum, left), lanes.eq(sum, right)),
  );
  return finish(lanes, sum, () => isInexactSum(lanes, left, right, sum));
}

export const inlineAdd: InlineBinary = (lanes, left, right) => finishSum(lanes, left, right, lanes.add(left, right));

export const inlineSubtract: InlineBinary = (lanes, left, right) =>
  finishSum(lanes, left, lanes.unary('neg', right), lanes.sub(left, right));

export const inlineMultiply: InlineBinary = (lanes, left, right) => {
  const product = lanes.mul(left, right);
  guardExtreme(lanes, product, () => hasTrivialFactor(lanes, left, right));
  return finish(lanes, product, (matters) => missesProduct(lanes, left, right, product, matters));
};

export const inlineDivide: InlineBinary = (lanes, left, right) => {
  const quotient = lanes.div(left, right);
  guardExtreme(lanes, quotient, () => isZeroOrInfinite(lanes, left));
  return finish(lanes, quotient, (matters) => missesProduct(lanes, quotient, right, left, matters));
};

export function inlineSquareRoot(lanes: Lanes, value: Value): Value {
  const root = lanes.unary('sqrt', value);
  lanes.build.slowPathIf(lanes.any(lanes.ne(root, root)));
  return finish(lanes, root, (matters) => missesProduct(lanes, root, root, value, matters));
}

/** The exact value is `head` minus `sumExcess` minus `productExcess`; `tail` is those two, added and rounded. */
interface Expansion {
  readonly product: Value;
  readonly productExcess: Value;
  readonly sumExcess: Value;
  readonly head: Value;
  readonly tail: Value;
}

function expand(lanes: Lanes, left: Value, right: Value, addend: Value): Expansion {
  const product = lanes.mul(left, right);
  const productExcess = excessOfProduct(lanes, left, right, product);
  const head = lanes.add(product, addend);
  const sumExcess = excessOfSum(lanes, product, addend, head);
  return { product, productExcess, sumExcess, head, tail: lanes.add(sumExcess, productExcess) };
}

const hasInexactTail = (lanes: Lanes, { sumExcess, productExcess, tail }: Expansion): Truth =>
  isInexactSum(lanes, sumExcess, productExcess, tail);

/**
 * Rounding the tail first does harm only if that puts the total exactly halfway between two numbers. The tail is then
 * 1, 3 or 5 times a power of two.
 */
const fuseByExpansion: InlineFused = (lanes, left, right, addend) => {
  const expansion = expand(lanes, left, right, addend);
  guard(
    lanes,
    () => isTooSmallProduct(lanes, expansion.product),
    () => hasTrivialFactor(lanes, left, right),
  );
  guard(
    lanes,
    () => lanes.isShort(expansion.tail, 3),
    () => lanes.not(hasInexactTail(lanes, expansion)),
  );
  return lanes.sub(expansion.head, expansion.tail);
};

/** A long number holds a product of short ones. Rounding twice does harm only if the first lands on a midpoint. */
const fuseByWidening: InlineFused = ({ build, format }, ...operands) => {
  const wide = lanesOf(build, 'f64');
  const [left, right, addend] = operands.map((operand) => (operand as F32).convert('f64'));
  const product = left.mul(right);
  const sum = product.add(addend);
  guard(
    wide,
    () => wide.isShort(sum, format.precision + 1),
    () => wide.or(wide.isShort(sum, format.precision), wide.not(isInexactSum(wide, product, addend, sum))),
  );
  return sum.convert('f32');
};

function isInexactFused(lanes: Lanes, left: Value, right: Value, addend: Value, result: Value, matters: Truth): Truth {
  const { build, any, and, or, not, unary } = lanes;
  const expansion = expand(lanes, left, right, addend);
  const isUnknown = or(isTooSmallProduct(lanes, expansion.product), isNotFinite(lanes, expansion.tail));
  const hasProduct = not(hasTrivialFactor(lanes, left, right));
  build.slowPathIf(any(and(and(matters, hasProduct), isUnknown)));
  const missesTotal = isInexactSum(lanes, expansion.head, unary('neg', expansion.tail), result);
  return and(hasProduct, or(hasInexactTail(lanes, expansion), missesTotal));
}

export const inlineMultiplyAdd: InlineFused = (lanes, left, right, addend) => {
  const { and, or, not, eq, constant } = lanes;
  const emulate = lanes.shape === 'f32' ? fuseByWidening : fuseByExpansion;
  const usesHost = lanes.build.code.forMachineCode || (lanes.build.isForThisHost && hostFusesMultiplyAdd());
  const result = usesHost ? lanes.fused(left, right, addend) : emulate(lanes, left, right, addend);
  guardExtreme(lanes, result, () => {
    const cancels = and(eq(result, constant(0)), not(isTooSmallProduct(lanes, addend)));
    return or(hasTrivialFactor(lanes, left, right), cancels);
  });
  return finish(lanes, result, (matters) => isInexactFused(lanes, left, right, addend, result, matters));
};

export const inlineMultiplySubtract: InlineFused = (lanes, left, right, subtrahend) =>
  inlineMultiplyAdd(lanes, left, right, lanes.unary('neg', subtrahend));
