/** A finite number, exactly: `significand` times two to the `exponent`. */
export interface Exact {
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

/** The bit of a TEST DATA CLASS mask for a positive number of each class. A negative one has the next lower bit. */
export const DataClass = {
  zero: 0x800,
  normal: 0x200,
  subnormal: 0x080,
  infinity: 0x020,
  quietNaN: 0x008,
  signalingNaN: 0x002,
} as const;

/** An IEEE 754 binary interchange format. Its numbers are passed around as their bits. */
export class BinaryFormat {
  readonly maxExponent: number;
  /** The exponent of the last place of a subnormal number. */
  readonly leastExponent: number;
  /** The power of two by which a trapped overflow or underflow is brought into range. */
  readonly trapScale: number;
  readonly fractionBits: bigint;
  readonly signBit: bigint;
  readonly leastNormal: bigint;
  readonly quietBit: bigint;
  readonly infinity: bigint;
  readonly defaultNaN: bigint;
  private readonly magnitudeMask: bigint;
  private readonly fractionMask: bigint;

  constructor(
    readonly width: 32 | 64 | 128,
    readonly precision: number,
  ) {
    this.maxExponent = 2 ** (width - precision - 1) - 1;
    this.leastExponent = 2 - this.maxExponent - precision;
    this.trapScale = (this.maxExponent + 1) * 1.5;
    this.fractionBits = BigInt(precision - 1);
    this.signBit = 1n << BigInt(width - 1);
    this.leastNormal = 1n << this.fractionBits;
    this.quietBit = this.leastNormal >> 1n;
    this.infinity = this.signBit - this.leastNormal;
    this.defaultNaN = this.infinity | this.quietBit;
    this.magnitudeMask = this.signBit - 1n;
    this.fractionMask = this.leastNormal - 1n;
  }

  magnitude(bits: bigint): bigint {
    return bits & this.magnitudeMask;
  }

  fraction(bits: bigint): bigint {
    return bits & this.fractionMask;
  }

  signed(negative: boolean, magnitude: bigint): bigint {
    return negative ? magnitude | this.signBit : magnitude;
  }

  isNegative(bits: bigint): boolean {
    return bits >= this.signBit;
  }

  isZero(bits: bigint): boolean {
    return bits === 0n || bits === this.signBit;
  }

  isFinite(bits: bigint): boolean {
    return this.magnitude(bits) < this.infinity;
  }

  isInfinite(bits: bigint): boolean {
    return this.magnitude(bits) === this.infinity;
  }

  isNaN(bits: bigint): boolean {
    return this.magnitude(bits) > this.infinity;
  }

  isSignaling(bits: bigint): boolean {
    return this.isNaN(bits) && (bits & this.quietBit) === 0n;
  }

  /** The one bit of a TEST DATA CLASS mask that selects this number. */
  dataClass(bits: bigint): number {
    return this.classOfMagnitude(this.magnitude(bits)) >> (this.isNegative(bits) ? 1 : 0);
  }

  /** 0 zero, 1 negative, 2 positive, 3 not a number. */
  conditionCode(bits: bigint): number {
    if (this.isNaN(bits)) return 3;
    return this.isZero(bits) ? 0 : this.isNegative(bits) ? 1 : 2;
  }

  /** The value of a finite number. */
  unpack(bits: bigint): Exact {
    const biased = Number(this.magnitude(bits) >> this.fractionBits);
    return {
      negative: this.isNegative(bits),
      significand: biased === 0 ? this.fraction(bits) : this.fraction(bits) | this.leastNormal,
      exponent: this.leastExponent + Math.max(biased - 1, 0),
    };
  }

  private classOfMagnitude(magnitude: bigint): number {
    if (magnitude < this.leastNormal) return magnitude === 0n ? DataClass.zero : DataClass.subnormal;
    if (magnitude <= this.infinity) return magnitude === this.infinity ? DataClass.infinity : DataClass.normal;
    return magnitude < this.defaultNaN ? DataClass.signalingNaN : DataClass.quietNaN;
  }
}

export const SHORT = new BinaryFormat(32, 24);
export const LONG = new BinaryFormat(64, 53);
export const EXTENDED = new BinaryFormat(128, 113);
