import { fromDeclets, toDeclets } from './declets.js';

/** `coefficient` times ten to the `exponent`. An infinity or a NaN has its payload as the coefficient. */
export interface Decimal {
  readonly kind: 'finite' | 'infinity' | 'quietNaN' | 'signalingNaN';
  readonly negative: boolean;
  readonly coefficient: bigint;
  readonly exponent: number;
}

export function finite(negative: boolean, coefficient: bigint, exponent: number): Decimal {
  return { kind: 'finite', negative, coefficient, exponent };
}

export const infinity = (negative: boolean): Decimal => ({ kind: 'infinity', negative, coefficient: 0n, exponent: 0 });
export const DEFAULT_NAN: Decimal = { kind: 'quietNaN', negative: false, coefficient: 0n, exponent: 0 };

export const isNotANumber = ({ kind }: Decimal): boolean => kind === 'quietNaN' || kind === 'signalingNaN';
export const isZero = ({ kind, coefficient }: Decimal): boolean => kind === 'finite' && coefficient === 0n;

/** 0 zero, 1 negative, 2 positive, 3 not a number. */
export function conditionCodeOf(value: Decimal): number {
  if (isNotANumber(value)) return 3;
  return isZero(value) ? 0 : value.negative ? 1 : 2;
}

const powersOfTen: bigint[] = [];
const KEPT_POWERS = 128;

export function tenTo(power: number): bigint {
  if (power >= KEPT_POWERS) return 10n ** BigInt(power);
  powersOfTen[power] ??= 10n ** BigInt(power);
  return powersOfTen[power];
}

export const digitCount = (value: bigint): number => (value === 0n ? 0 : value.toString().length);

/** The exponent of the leading digit. */
export const leadingExponent = ({ coefficient, exponent }: Decimal): number => exponent + digitCount(coefficient) - 1;

/** The leftmost six bits after the sign. */
const SPECIAL_CODES = { infinity: 0b111100, quietNaN: 0b111110, signalingNaN: 0b111111 } as const;
/** These two bits on the left of the combination field mark a leading digit of 8 or 9. */
const LARGE_DIGIT = 0b11000;

/** An IEEE 754 decimal interchange format, in the densely packed encoding. */
export class DecimalFormat {
  readonly precision: number;
  /** The range of the last digit's exponent. */
  readonly leastExponent: number;
  readonly greatestExponent: number;
  /** The power of ten by which a trapped overflow or underflow is brought into range. */
  readonly trapScale: number;
  private readonly decletBits: number;
  /** The exponent's bits that follow the five of the combination field. */
  private readonly continuationBits: number;

  constructor(readonly width: 32 | 64 | 128) {
    this.precision = (width / 32) * 9 - 2;
    this.continuationBits = width / 16 + 4;
    this.decletBits = width - 6 - this.continuationBits;
    const exponentCount = 3 << this.continuationBits;
    this.leastExponent = 2 - exponentCount / 2 - this.precision;
    this.greatestExponent = this.leastExponent + exponentCount - 1;
    this.trapScale = exponentCount * 0.75;
  }

  isSubnormal(value: Decimal): boolean {
    return leadingExponent(value) < this.leastExponent + this.precision - 1;
  }

  /** `value` without the digits for which its kind has no room. */
  truncate(value: Decimal): Decimal {
    const digits = value.kind === 'finite' ? this.precision : this.precision - 1;
    return { ...value, coefficient: value.coefficient % tenTo(digits) };
  }

  decode(bits: bigint): Decimal {
    const { continuationBits } = this;
    const trailing = fromDeclets(BigInt.asUintN(this.decletBits, bits));
    const head = Number(bits >> BigInt(this.decletBits));
    const negative = head >> (continuationBits + 5) === 1;
    const code = (head >> (continuationBits - 1)) & 0b111111;
    if (code >= SPECIAL_CODES.infinity) {
      const nan = code === SPECIAL_CODES.quietNaN ? 'quietNaN' : 'signalingNaN';
      return { kind: code < SPECIAL_CODES.quietNaN ? 'infinity' : nan, negative, coefficient: trailing, exponent: 0 };
    }
    const combination = code >> 1;
    const isLarge = combination >= LARGE_DIGIT;
    const digit = isLarge ? 8 + (combination & 1) : combination & 7;
    const biased = (((combination >> (isLarge ? 1 : 3)) & 3) << continuationBits) | (head % (1 << continuationBits));
    return finite(negative, BigInt(digit) * tenTo(this.precision - 1) + trailing, biased + this.leastExponent);
  }

  /** The canonical bits of a value that fits. */
  encode({ kind, negative, coefficient, exponent }: Decimal): bigint {
    const { continuationBits } = this;
    const leadingUnit = tenTo(this.precision - 1);
    const fields =
      kind === 'finite'
        ? this.combine(Number(coefficient / leadingUnit), exponent - this.leastExponent)
        : SPECIAL_CODES[kind] << (continuationBits - 1);
    const head = (Number(negative) << (continuationBits + 5)) | fields;
    return (BigInt(head) << BigInt(this.decletBits)) | toDeclets(coefficient % leadingUnit);
  }

  private combine(digit: number, biased: number): number {
    const { continuationBits } = this;
    const top = biased >> continuationBits;
    const combination = digit < 8 ? (top << 3) | digit : LARGE_DIGIT | (top << 1) | (digit & 1);
    return (combination << continuationBits) | (biased % (1 << continuationBits));
  }
}

export const DECIMAL32 = new DecimalFormat(32);
export const DECIMAL64 = new DecimalFormat(64);
export const DECIMAL128 = new DecimalFormat(128);
