import type { Random } from './random.js';

/** Draws a value of so many bits. */
export type Draw = (random: Random, width: number) => bigint;

const ones = (count: number): bigint => (1n << BigInt(count)) - 1n;

/** Mostly small, or next to a power of two, or with a run of ones. */
export const integer: Draw = (random, width) => {
  const kind = random.below(10);
  if (kind < 2) return random.bits(width);
  if (kind === 2 && width > 8) return (integer(random, width / 2) << BigInt(width / 2)) | integer(random, width / 2);
  let value: bigint;
  if (kind < 5) value = BigInt(random.small(130));
  else if (kind < 8) {
    const power = random.pick([width - 1, width - 1, width >> 1, (width >> 1) - 1, random.below(width), 0]);
    value = ones(power) + BigInt(random.pick([0, 0, 1, 1, 2]));
  } else
    value =
      kind === 8 ? random.bits(random.between(1, width)) : ones(random.below(width)) << BigInt(random.below(width));
  return BigInt.asUintN(width, random.chance(0.35) ? -value : value);
};

const EXPONENT_WIDTHS: Readonly<Record<number, number>> = { 32: 8, 64: 11, 128: 15 };
/** Where conversions to an integer or a narrower format overflow, underflow or start to round. */
const TELLING_EXPONENTS = [-1, 0, 23, 24, 30, 31, 32, 52, 53, 62, 63, 64, 112, 127, -126, -149, 1023, -1022, -1074];

/** Zeros, infinities, NaNs, subnormals, extremes, ties, and ordinary numbers of like size. */
export const binaryFloat: Draw = (random, width) => {
  const exponentWidth = EXPONENT_WIDTHS[width];
  const [precision, top] = [width - 1 - exponentWidth, 2 ** exponentWidth - 1];
  const bias = top >> 1;
  const exponent = random.pick([
    () => random.pick([0, top]),
    () => random.pick([random.small(precision), top - 1 - random.small(4), (bias >> 1) + random.between(-2, 2)]),
    () => Math.min(top, Math.max(0, bias + random.pick(TELLING_EXPONENTS) - random.below(2))),
    () => random.below(top),
    () => bias + random.between(-3, 8),
    () => bias + random.between(-3, 8),
    () => bias + random.between(-40, 40),
  ])();
  const kept = random.between(1, precision);
  const fraction = random.pick([
    () => 0n,
    () => random.pick([0n, 1n, ones(precision), 1n << BigInt(precision - 1)]),
    () => random.bits(kept) << BigInt(precision - kept),
    () => random.bits(3) << BigInt(precision - 3),
    () => integer(random, width) & ones(precision),
    () => random.bits(precision),
  ])();
  return (BigInt(random.below(2) * (top + 1) + exponent) << BigInt(precision)) | fraction;
};

/** From few letters, so that searches and comparisons find something. */
export const character: Draw = (random, width) =>
  random.chance(0.06) ? 0n : BigInt.asUintN(width, random.pick([1n, 0x41n, 0x42n, 0x43n, 0x43n, 0x80n, -1n]));

/** Draws values of which many are equal to, next to, or the negation of an earlier one. */
export class RelatedValues {
  private readonly earlier: bigint[] = [];

  constructor(
    private readonly random: Random,
    private readonly draw: Draw,
  ) {}

  remember(value: bigint): bigint {
    this.earlier.push(value);
    return value;
  }

  next(width: number): bigint {
    const { random, earlier } = this;
    if (earlier.length === 0 || random.chance(0.7)) return this.remember(this.draw(random, width));
    const other = random.pick(earlier);
    const sign = 1n << BigInt(width - 1);
    const half = BigInt(width / 2);
    const variants = [other, other, other, other + 1n, other - 1n, -other, ~other, other ^ sign, other << half];
    return this.remember(BigInt.asUintN(width, random.pick(variants)));
  }

  /** 128 bits of elements. */
  vector(width: number): bigint {
    let vector = 0n;
    for (let done = 0; done < 128; done += width) vector = (vector << BigInt(width)) | this.next(width);
    return vector;
  }
}

/** What floating-point registers, vector registers and storage operands are filled with. */
export interface Style {
  readonly draw: Draw;
  /** The bits of one element. */
  readonly width: number;
}

export const integers = (...widths: number[]): Style[] => widths.map((width) => ({ draw: integer, width }));
export const binaryFloats = (...widths: number[]): Style[] => widths.map((width) => ({ draw: binaryFloat, width }));
export const characters = (...widths: number[]): Style[] => widths.map((width) => ({ draw: character, width }));

const USUAL_FPC = 0x0008_0000;

/** Half of the time it is the one for which the fast paths are written. */
export function drawFpc(random: Random): number {
  const decimalRounding = random.below(8) << 4;
  if (random.chance(0.45)) return USUAL_FPC | decimalRounding;
  const masks = random.chance(0.3) ? random.word() & 0xf800_0000 : 0;
  const flags = random.chance(0.3) ? random.word() & 0x00f8_0000 : 0;
  return (masks | flags | decimalRounding | random.pick([0, 0, 1, 2, 3, 7])) >>> 0;
}
