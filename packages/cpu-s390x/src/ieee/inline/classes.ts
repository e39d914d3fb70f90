import type { Builder } from '../../definition/builder.js';
import type { Float, I32, Integer, Value } from '../../ir/value.js';
import { type BinaryFormat, DataClass, LONG, SHORT } from '../binary-format.js';

/**
 * The bit of a TEST DATA CLASS mask that selects a number. An extended one is given as its left half, with the last bit
 * set if its right half is not zero.
 */
export function inlineDataClass(format: BinaryFormat, bits: Value<Integer>): I32 {
  const cut = BigInt(Math.max(format.width - 64, 0));
  const doubled = bits.shl(1);
  const below = (limit: bigint): I32 => doubled.ltU((limit >> cut) << 1n);
  const small = doubled.isZero().select(DataClass.zero, DataClass.subnormal);
  const nan = below(format.defaultNaN).select(DataClass.signalingNaN, DataClass.quietNaN);
  const special = doubled.eq((format.infinity >> cut) << 1n).select(DataClass.infinity, nan);
  return below(format.leastNormal)
    .select(small, below(format.infinity).select(DataClass.normal, special))
    .shrU(bits.lt(0));
}

function isSignaling(value: Value<Float>): I32 {
  const { infinity, quietBit } = value.type === 'f32' ? SHORT : LONG;
  const doubled: Value<Integer> = value.reinterpret().shl(1);
  return doubled.sub((infinity + 1n) << 1n).ltU((quietBit - 1n) << 1n);
}

/** Takes the slow path if comparing one or two scalars is an invalid operation. */
export function guardComparison(build: Builder, operands: readonly Value<Float>[], kind: 'quiet' | 'signaling'): void {
  const isInvalid = kind === 'quiet' ? isSignaling : (value: Value<Float>): I32 => value.ne(value);
  // A sum finds a NaN on either side with one branch.
  const sum = operands.reduce((one, other) => one.add(other));
  build.rarely(sum.ne(sum), () => build.slowPathIf(operands.map(isInvalid).reduce((one, other) => one.or(other))));
}
