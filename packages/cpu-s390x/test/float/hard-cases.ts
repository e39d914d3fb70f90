import { divide, multiply } from '../../src/ieee/binary-arithmetic.js';
import type { BinaryFormat } from '../../src/ieee/binary-format.js';
import { leadingExponent, round } from '../../src/ieee/binary-rounding.js';
import { Rounding } from '../../src/ieee/rounding.js';
import { FloatStatus } from '../../src/ieee/status.js';
import type { Random } from '../differential/random.js';
import { binaryFloat } from '../differential/values.js';

const quietly = () => new FloatStatus(0, Rounding.nearestEven);

const scaled = (format: BinaryFormat, significand: bigint, exponent: number) =>
  round(format, { negative: false, significand, exponent }, quietly());

/** An addend a few last places from cancelling the product, or one that is half of its last place or far below. */
function addendFor(format: BinaryFormat, left: bigint, right: bigint, random: Random) {
  const product = multiply(format, left, right, quietly());
  if (!format.isFinite(product) || random.chance(0.4)) return product + BigInt(random.pick([0, 0, 0, 1, -1, 2]));
  const gap = random.pick([0, 0, 1, random.below(2 * format.precision)]);
  return scaled(format, random.pick([1n, 1n, 3n]), format.unpack(product).exponent - 1 - gap);
}

/** The product is within a rounding error of 1, 3 or 5 quarters or halves of the addend's last place. */
function nearMidpoint(format: BinaryFormat, left: bigint, addend: bigint, random: Random) {
  const target = scaled(format, random.pick([1n, 1n, 3n, 5n]), format.unpack(addend).exponent - random.between(1, 2));
  return [left, divide(format, target, left, quietly()), addend];
}

/** The product of two short numbers is a tie, which only a far smaller addend can break. */
function exactTie(format: BinaryFormat, random: Random) {
  const odd = (bits: number) => random.bits(bits) | (1n << BigInt(bits - 1)) | 1n;
  const bits = random.between(2, format.precision - 1);
  const [left, right] = [odd(bits), odd(format.precision + 1 - bits + random.below(2))];
  return [scaled(format, left, 0), scaled(format, right, 0), scaled(format, 1n, -random.below(3 * format.precision))];
}

/** The product, or the quotient, lies at an end of the range. */
function atTheEdge(format: BinaryFormat, left: bigint, random: Random) {
  const edge = random.pick([format.leastNormal, format.leastNormal, 1n, format.infinity - 1n]);
  const nudge = BigInt(random.between(-1, 1));
  const pair = random.pick([
    () => [left, divide(format, edge, left, quietly()) + nudge],
    () => [multiply(format, edge, left, quietly()) + nudge, left],
    () => [
      left,
      scaled(
        format,
        random.bits(format.precision),
        format.leastExponent - leadingExponent(format.unpack(left)) + random.below(2 * format.precision),
      ),
    ],
  ])();
  return [...pair, random.chance(0.5) ? 0n : addendFor(format, pair[0], pair[1], random)];
}

/** Three operands, most often such that rounding them, alone or fused, is as hard as it gets. */
export function drawHardOperands(format: BinaryFormat, random: Random): bigint[] {
  const [left, right, addend] = [0, 1, 2].map(() => binaryFloat(random, format.width));
  const operands = random.pick([
    () => [left, right, addend],
    () => [left, left + BigInt(random.between(-2, 2)), addend],
    () => [left, right, addendFor(format, left, right, random)],
    () => [multiply(format, left, right, quietly()), right, addend],
    () => nearMidpoint(format, left, addend, random),
    () => exactTie(format, random),
    () => atTheEdge(format, left, random),
  ])();
  return operands.map((bits) => format.signed(random.chance(0.5), format.magnitude(bits)));
}
