import type { Builder, Span } from '../../definition/builder.js';
import { type Condition, condition } from '../../definition/conditions.js';
import {
  type Helper,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import { simd } from '../../ir/simd.js';
import type { I32, I64, Integer, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { SSa, SSE } from './formats.js';
import { copy, cover, fill, type Piece, type PieceKind, repeated, rewrite, search } from './pieces.js';

/** Up to here, comparing by doublewords is quicker than finding the vector that differs. */
const SHORT_COMPARISON = 32;

type Bitwise = 'and' | 'or' | 'xor';

function bitwise(name: Bitwise, left: Value, right: Value): Value {
  return left.type === 'v128' ? simd.binary(`v128.${name}`, left as V128, right as V128) : left[name](right);
}

/** Whether a target that lies `distance` bytes after its source changes source bytes before they are read. */
function overlapsDestructively(distance: I64, length: I32): I32 {
  return distance.sub(1).ltU(length.sub(1).zeroExtend());
}

/** The rule that the fast paths must agree with: one byte at a time, from the left. */
const bytewise =
  (combine: (first: number, second: number) => number, setsCondition = false): Helper<typeof SSa> =>
  ({ memory, registers }, { first: { address, length }, a2 }) => {
    const source = memory.read(a2, length);
    memory.check(address, length, 'write');
    const target = memory.read(address, length);
    const distance = address - a2;
    for (let index = 0; index < length; index++) {
      const second = distance > 0 && index >= distance ? target[index - distance] : source[index];
      target[index] = combine(target[index], second);
    }
    memory.write(address, target);
    if (setsCondition) registers.cc = target.some((byte) => byte !== 0) ? 1 : 0;
  };

const move: Semantics<typeof SSa> = (build, { first: { address, length }, a2 }) => {
  const distance = address.sub(a2);
  // Moving a field one byte to the right is how memset spreads its byte. Code that knows the length knows that too.
  const spreads = length.constant !== undefined && distance.constant === undefined ? build.i32(0) : distance.eq(1);
  build.slowPathIf(overlapsDestructively(distance, length).and(spreads.isZero()));
  const source = build.reach(a2, spreads.select(1, length), 'read');
  const target = build.reach(address, length, 'write');
  build.when(
    spreads,
    () => fill(build, target, source.load('u8'), length),
    () => copy(build, target, source, length),
  );
};

type Combination = (first: Value, second: Value, kind: PieceKind) => Value;

/** @returns Something that is zero only if the result is. */
function combineFields(build: Builder, address: I64, a2: I64, length: I32, combine: Combination): I32 {
  build.slowPathIf(overlapsDestructively(address.sub(a2), length));
  const source = build.reach(a2, length, 'read');
  const target = build.reach(address, length, 'write');
  return rewrite(build, target, length, ({ kind, offset }) =>
    combine(target.load(kind, offset), source.load(kind, offset), kind),
  );
}

const logical =
  (name: Bitwise): Semantics<typeof SSa> =>
  (build, { first: { address, length }, a2 }) => {
    const combined = (): I32 => combineFields(build, address, a2, length, (one, other) => bitwise(name, one, other));
    const cleared = (): I32 => {
      fill(build, build.reach(address, length, 'write'), build.i32(0), length);
      return build.i32(0);
    };
    const distance = address.sub(a2);
    const mayClear = name === 'xor' && (length.constant === undefined || distance.constant === 0);
    build.setCondition(condition.nonZero(mayClear ? build.choose(distance.isZero(), cleared, combined) : combined()));
  };

function moveUnderMask(mnemonic: string, opcode: number, mask: number): Instruction {
  const semantics: Semantics<typeof SSa> = (build, { first: { address, length }, a2 }) => {
    combineFields(build, address, a2, length, (first, second, kind) => {
      const changes = bitwise('and', bitwise('xor', first, second), repeated(build.i32(mask), kind));
      return bitwise('xor', first, changes);
    });
  };
  return instruction(mnemonic, opcode, SSa, semantics, {
    helper: bytewise((first, second) => (first & ~mask) | (second & mask)),
  });
}

/** Compares the first of these pieces that differ, as big-endian numbers. */
function comparePieces(first: Span, second: Span, pieces: readonly Piece[]): Condition {
  const isWide = pieces[0].kind === 'i64';
  const load = (span: Span, { kind, offset }: Piece): Value<Integer> => {
    const value = span.load(kind, offset) as Value<Integer>;
    return isWide ? value.zeroExtend() : value;
  };
  const [left, right] = pieces
    .map((piece) => [load(first, piece), load(second, piece)])
    .reduceRight((later, pair) => pair.map((value, side) => pair[0].ne(pair[1]).select(value, later[side])));
  return condition.unsigned(left, right);
}

function compareKnownLength(build: Builder, first: Span, second: Span, length: number): Condition {
  if (length <= SHORT_COMPARISON) return comparePieces(first, second, cover(length, 'i64'));
  let deciding = build.i32(length - 16);
  for (let offset = (length - 17) & -16; offset >= 0; offset -= 16) {
    const difference = simd.binary('v128.xor', first.load('v128', offset), second.load('v128', offset));
    deciding = simd.test('v128.any_true', difference).select(offset, deciding);
  }
  const halves = [deciding, deciding.add(8)].map((offset): Piece => ({ kind: 'i64', offset }));
  return comparePieces(first, second, halves);
}

const compare: Semantics<typeof SSa> = (build, { first: { address, length }, a2 }) => {
  if (length.constant === undefined) {
    const { bytes } = search(build, [address, a2], length, (one, other) => simd.binary('i8x16.ne', one, other));
    build.setCondition(condition.unsigned(bytes[0], bytes[1]));
    return;
  }
  const [first, second] = [address, a2].map((start) => build.reach(start, length, 'read'));
  build.setCondition(compareKnownLength(build, first, second, length.constant));
};

const moveRightToLeft: Semantics<typeof SSE> = (build, { a1, a2 }) => {
  const length = build.gpr(0).low.get().and(0xff).add(1);
  build.slowPathIf(overlapsDestructively(a2.sub(a1), length));
  const source = build.reach(a2, length, 'read');
  copy(build, build.reach(a1, length, 'write'), source, length, 'leftwards');
};

const moveBytesRightToLeft: Helper<typeof SSE> = ({ memory, registers }, { a1, a2 }) => {
  const length = (registers.gprLow(0) & 0xff) + 1;
  memory.check(a2, length, 'read');
  memory.check(a1, length, 'write');
  for (let index = length - 1; index >= 0; index--) memory.writeU8(a1 + index, memory.readU8(a2 + index));
};

/** The second operand is addressed by its rightmost byte. */
const moveInverse: Helper<typeof SSa> = ({ memory }, { first: { address, length }, a2 }) => {
  memory.check(a2, 1, 'read');
  const bytes = memory.read(a2 - length + 1, length).reverse();
  memory.check(address, length, 'write');
  memory.write(address, bytes);
};

/** The instructions that work on two fields of up to 256 bytes. */
export function fieldInstructions(): Instruction[] {
  return [
    instruction('MVC', 0xd2, SSa, move, { helper: bytewise((_first, second) => second) }),
    instruction('NC', 0xd4, SSa, logical('and'), { helper: bytewise((first, second) => first & second, true) }),
    instruction('OC', 0xd6, SSa, logical('or'), { helper: bytewise((first, second) => first | second, true) }),
    instruction('XC', 0xd7, SSa, logical('xor'), { helper: bytewise((first, second) => first ^ second, true) }),
    instruction('CLC', 0xd5, SSa, compare),
    moveUnderMask('MVN', 0xd1, 0x0f),
    moveUnderMask('MVZ', 0xd3, 0xf0),
    instruction('MVCRL', 0xe50a, SSE, moveRightToLeft, {
      facility: Facility.miscellaneous3,
      helper: moveBytesRightToLeft,
    }),
    helperInstruction('MVCIN', 0xe8, SSa, moveInverse),
  ];
}
