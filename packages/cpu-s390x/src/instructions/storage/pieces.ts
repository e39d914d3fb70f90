import { PAGE_SIZE } from '@emu390/core';
import type { Builder, Span } from '../../definition/builder.js';
import { SCALARS } from '../../ir/opcodes.js';
import { simd } from '../../ir/simd.js';
import type { I32, I64, Input, V128, Value } from '../../ir/value.js';

const KINDS = ['u8', 'u16', 'i32', 'i64', 'v128'] as const;
export type PieceKind = (typeof KINDS)[number];

/** As much of a field as one host access reaches. */
export interface Piece {
  readonly kind: PieceKind;
  readonly offset: Input<'i32'>;
}

export const sizeOf = (kind: PieceKind): number => SCALARS[kind].size;
const VECTOR_SIZE = sizeOf('v128');

export const minimum = (one: I32, other: Input<'i32'>): I32 => one.ltU(other).select(one, other);

/** A 64-bit length, or `limit` if that is less. */
export const atMost = (length: I64, limit: I32): I32 => length.ltU(limit.zeroExtend()).select(length.low(), limit);

export function bytesToPageEnd(address: I64): I32 {
  const offset = address.low().and(PAGE_SIZE - 1);
  return offset.xor(PAGE_SIZE - 1).add(1);
}

/** Few pieces that cover a field, from the left. The last may overlap the one before it. */
export function cover(length: number, widest: PieceKind = 'v128'): Piece[] {
  const kind = KINDS.findLast((each) => sizeOf(each) <= Math.min(length, sizeOf(widest))) as PieceKind;
  const size = sizeOf(kind);
  const pieces = Array.from({ length: Math.floor(length / size) }, (_, index) => ({ kind, offset: index * size }));
  if (length % size === 0) return pieces;
  const last = KINDS.find((each) => sizeOf(each) >= length % size) as PieceKind;
  return [...pieces, { kind: last, offset: length - sizeOf(last) }];
}

/** A piece with the same byte in every position. */
export function repeated(byte: I32, kind: PieceKind): Value {
  if (kind !== 'v128') return kind === 'i64' ? byte.zeroExtend().mul(0x0101_0101_0101_0101n) : byte.mul(0x0101_0101);
  const { constant, code } = byte;
  if (constant === undefined) return simd.splat('i8x16', byte);
  return code.input('v128', ((2n ** 128n - 1n) / 255n) * BigInt(constant));
}

const isNotZero = (piece: Value): I32 =>
  piece.type === 'v128' ? simd.test('v128.any_true', piece as V128) : piece.ne(0);

/**
 * Stores what `compute` gives for each piece of `target`. It may read the target, and a source that overlaps it on the
 * side towards which the work moves.
 * @returns Something that is zero only if all that was stored is.
 */
export function rewrite(
  build: Builder,
  target: Span,
  length: I32,
  compute: (piece: Piece) => Value,
  direction: 'rightwards' | 'leftwards' = 'rightwards',
): I32 {
  const store = ({ kind, offset }: Piece, value: Value): I32 => {
    target.store(kind, value as never, offset);
    return isNotZero(value);
  };
  const storeTogether = (pieces: readonly Piece[]): I32 =>
    pieces
      .map(compute)
      .map((value, index) => store(pieces[index], value))
      .reduce((one, other) => one.or(other));
  if (length.constant !== undefined) return storeTogether(cover(length.constant));

  const bothEnds = (kind: PieceKind) => (): I32 =>
    storeTogether([0, length.sub(sizeOf(kind))].map((offset) => ({ kind, offset })));
  const fewBytes = (): I32 =>
    storeTogether([0, length.shrU(1), length.sub(1)].map((offset) => ({ kind: 'u8', offset })));
  const vectors = (): I32 => {
    const span = length.sub(VECTOR_SIZE);
    const after = (done: I32): Piece => ({ kind: 'v128', offset: direction === 'rightwards' ? done : span.sub(done) });
    // The last piece overlaps others, so it is computed before they are stored.
    const last = after(span);
    const lastValue = compute(last);
    const [progress, anySet] = [build.variable(build.i32(0)), build.variable(build.i32(0))];
    build.loop((exitIf) => {
      const done = progress.get();
      exitIf(done.geU(span));
      anySet.set(anySet.get().or(storeTogether([after(done)])));
      progress.set(done.add(VECTOR_SIZE));
    });
    return store(last, lastValue).or(anySet.get());
  };
  return build.choose(length.geU(VECTOR_SIZE), vectors, () =>
    build.choose(length.geU(8), bothEnds('i64'), () => build.choose(length.geU(4), bothEnds('i32'), fewBytes)),
  );
}

export function copy(build: Builder, target: Span, source: Span, length: I32, direction?: 'leftwards'): void {
  rewrite(build, target, length, ({ kind, offset }) => source.load(kind, offset), direction);
}

export function fill(build: Builder, target: Span, byte: I32, length: I32): void {
  const patterns = new Map(KINDS.map((kind) => [kind, repeated(byte, kind)]));
  rewrite(build, target, length, ({ kind }) => patterns.get(kind) as Value);
}

/** Given like pieces of each operand, sets all bits of the bytes at which a search stops. */
type ByteTest = (...pieces: V128[]) => V128;

function loadAsVector(span: Span, kind: 'u8' | 'i32' | 'v128', offset: I32): V128 {
  return kind === 'v128'
    ? span.load(kind, offset)
    : simd.splat(kind === 'u8' ? 'i8x16' : 'i32x4', span.load(kind, offset));
}

/** The offset of the first byte that passes `test`, or else `length`. */
export function findFirst(build: Builder, spans: readonly Span[], length: I32, test: ByteTest): I32 {
  const inSteps = (kind: 'u8' | 'i32' | 'v128') => (): I32 => {
    const last = length.sub(sizeOf(kind));
    const [position, hits] = [build.variable(build.i32(0)), build.variable(build.i32(0))];
    build.loop((exitIf) => {
      const offset = position.get();
      const mask = simd.test('i8x16.bitmask', test(...spans.map((span) => loadAsVector(span, kind, offset))));
      hits.set(mask);
      exitIf(mask.or(offset.eq(last)));
      position.set(minimum(offset.add(sizeOf(kind)), last));
    });
    // The leftmost byte is the highest of the mask's 16 bits.
    const mask = hits.get();
    return mask.select(position.get().add(mask.shl(16).unary('clz')), length);
  };
  return build.choose(length.geU(VECTOR_SIZE), inSteps('v128'), () =>
    build.choose(length.geU(4), inSteps('i32'), inSteps('u8')),
  );
}

/**
 * Like {@link findFirst}, but it touches no page beyond the one in which it stops.
 * @returns Also each operand's byte at that place, or its last byte if none passed.
 */
export function search(
  build: Builder,
  addresses: readonly I64[],
  limit: I32,
  test: ByteTest,
): { offset: I32; bytes: I32[] } {
  const progress = build.variable(build.i32(0));
  const bytes = addresses.map(() => build.variable(build.i32(0)));
  build.loop((exitIf) => {
    const done = progress.get();
    exitIf(done.geU(limit));
    const starts = addresses.map((address) => address.add(done.zeroExtend()));
    const length = starts.map(bytesToPageEnd).reduce(minimum, limit.sub(done));
    const spans = starts.map((start) => build.reach(start, length, 'read'));
    const found = findFirst(build, spans, length, test);
    for (const [index, span] of spans.entries()) bytes[index].set(span.load('u8', minimum(found, length.sub(1))));
    progress.set(done.add(found));
    exitIf(found.ltU(length));
  });
  return { offset: progress.get(), bytes: bytes.map((byte) => byte.get()) };
}
