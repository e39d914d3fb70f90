import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import type { Instruction, Semantics } from '../../definition/instruction.js';
import type { VectorRegister } from '../../definition/register-operands.js';
import { simd } from '../../ir/simd.js';
import type { I32, V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { FLAGGED_BINARY, FLAGGED_TERNARY, FLAGGED_UNARY } from './formats.js';
import {
  and,
  BYTE,
  byteSigns,
  countOf,
  element,
  equal,
  greater,
  leadingBytes,
  NARROW_SIZES,
  type NarrowSize,
  not,
  or,
  replicate,
  shiftLeft,
  window,
  withElement,
  zeros,
} from './lanes.js';
import { rejectIf, row, SET_CONDITION } from './rows.js';

const [INVERT, GIVE_MASK, ZERO_SEARCH] = [8, 4, 2];
/** The byte index that says nothing was found. */
const NOWHERE = 16;
const ALL_BYTES = 0xffff;

// A set of bytes is the 16 bits that `byteSigns` gives.

function firstOf(set: I32): I32 {
  return set.shl(16).or(0x8000).unary('clz');
}

function indexResult(index: I32): V128 {
  return withElement(BYTE, zeros(index), 7, index);
}

function zeroBytes(size: NarrowSize, text: V128): I32 {
  return byteSigns(equal(size, text, zeros(text)));
}

function terminators(size: NarrowSize, text: V128, flags: I32): I32 {
  return flags.and(ZERO_SEARCH).select(zeroBytes(size, text), 0);
}

/** Ends a search of `text` whose hits are the elements of ones in `hits`. */
function report(build: Builder, v1: VectorRegister, size: NarrowSize, text: V128, hits: V128, flags: I32): void {
  const wanted = flags.and(INVERT).select(not(hits), hits);
  const [matches, ends] = [byteSigns(wanted), terminators(size, text, flags)];
  v1.vector.set(flags.and(GIVE_MASK).select(wanted, indexResult(firstOf(matches.or(ends)))));
  build.when(flags.and(SET_CONDITION), () => {
    const matchIsFirst = matches.and(ends.not()).gtU(ends);
    build.setCondition(condition.code(ends.select(matchIsFirst.shl(1), matches.select(1, 3))));
  });
}

const findEqual: Semantics<typeof FLAGGED_BINARY> = (build, { v1, v2, v3, size, flags }) => {
  rejectIf(build, flags.and(INVERT | GIVE_MASK));
  const [text, other] = [v2.vector.get(), v3.vector.get()];
  build.match(size, NARROW_SIZES, (known) => report(build, v1, known, text, equal(known, text, other), flags));
};

const findNotEqual: Semantics<typeof FLAGGED_BINARY> = (build, { v1, v2, v3, size, flags }) => {
  rejectIf(build, flags.and(INVERT | GIVE_MASK));
  const [text, other] = [v2.vector.get(), v3.vector.get()];
  // Comparing a register with itself is the idiom for finding the end of a string.
  const isItself = v2.number.constant !== undefined && v2.number.constant === v3.number.constant;
  build.match(size, NARROW_SIZES, (known) => {
    const unequal = isItself ? build.i32(0) : byteSigns(equal(known, text, other)).xor(ALL_BYTES);
    const ends = terminators(known, text, flags);
    v1.vector.set(indexResult(firstOf(unequal.or(ends))));
    build.when(flags.and(SET_CONDITION), () => {
      const higher = byteSigns(greater(known, 'u', text, other));
      const order = higher.gtU(unequal.xor(higher)).add(1);
      const endIsFirst = ends.and(unequal.not()).gtU(unequal);
      build.setCondition(condition.code(endIsFirst.select(0, unequal.select(order, 3))));
    });
  });
};

const findAnyEqual: Semantics<typeof FLAGGED_BINARY> = (build, { v1, v2, v3, size, flags }) => {
  const [text, set] = [v2.vector.get(), v3.vector.get()];
  build.match(size, NARROW_SIZES, (known) => {
    let hits = equal(known, text, set);
    for (let turn = 1; turn < countOf(known); turn++) {
      hits = or(hits, equal(known, text, window(set, set, turn << known)));
    }
    report(build, v1, known, text, hits, flags);
  });
};

/** The three leftmost bits of each control accept a character that is equal to, lower or higher than its bound. */
const compareRanges: Semantics<typeof FLAGGED_TERNARY> = (build, { v1, v2, v3, v4, size, flags }) => {
  const [text, bounds, controls] = [v2.vector.get(), v3.vector.get(), v4.vector.get()];
  build.match(size, NARROW_SIZES, (known) => {
    const [ifLower, ifHigher] = [shiftLeft(known, controls, 1), shiftLeft(known, controls, 2)];
    const acceptedBy = (index: number): V128 => {
      const at = (vector: V128): V128 => replicate(known, vector, index);
      const bound = at(bounds);
      const ifUnequal = simd.bitselect(at(ifHigher), at(ifLower), greater(known, 'u', text, bound));
      return simd.bitselect(at(controls), ifUnequal, equal(known, text, bound));
    };
    let signs = zeros(text);
    for (let index = 0; index < countOf(known); index += 2) {
      signs = or(signs, and(acceptedBy(index), acceptedBy(index + 1)));
    }
    report(build, v1, known, text, greater(known, 's', zeros(text), signs), flags);
  });
};

const isolateString: Semantics<typeof FLAGGED_UNARY> = (build, { v1, v2, size, flags }) => {
  rejectIf(build, flags.and(~SET_CONDITION));
  const text = v2.vector.get();
  build.match(size, NARROW_SIZES, (known) => {
    const ends = zeroBytes(known, text);
    v1.vector.set(and(text, leadingBytes(firstOf(ends))));
    build.when(flags.and(SET_CONDITION), () => build.setCondition(condition.underMask(ends.isZero(), 1)));
  });
};

/** Most places in a text are ruled out by this many characters of the pattern. */
const QUICK_CHARACTERS = 2;

/** The bytes of `text` where the first `length` bytes of `pattern` begin, as far as the text goes. */
function startsOf(build: Builder, size: NarrowSize, text: V128, pattern: V128, length: I32): I32 {
  const narrowed = (starts: I32, from: number, to: number): I32 => {
    let rest = starts;
    for (let index = from; index < to; index++) {
      const misses = byteSigns(equal(size, text, replicate(size, pattern, index))).xor(ALL_BYTES);
      rest = rest.and(
        length
          .gtU(index << size)
          .select(misses.shl(index << size), 0)
          .not(),
      );
    }
    return rest;
  };
  const candidates = narrowed(build.i32(ALL_BYTES), 0, QUICK_CHARACTERS);
  return build.choose(
    candidates,
    () => narrowed(candidates, QUICK_CHARACTERS, countOf(size)),
    () => candidates,
  );
}

const [NO_MATCH, NO_MATCH_BEFORE_END, FULL_MATCH, PARTIAL_MATCH] = [0, 1, 2, 3];

const searchString: Semantics<typeof FLAGGED_TERNARY> = (build, { v1, v2, v3, v4, size, flags }) => {
  rejectIf(build, flags.and(~ZERO_SEARCH));
  const [text, pattern, stated] = [v2.vector.get(), v3.vector.get(), element(BYTE, v4.vector.get(), 7).low()];
  build.match(size, NARROW_SIZES, (known) => {
    const whole = stated.and(-1 << known);
    const limit = flags.and(ZERO_SEARCH).select(firstOf(zeroBytes(known, pattern)), whole);
    const length = whole.ltU(limit).select(whole, limit);
    const start = firstOf(startsOf(build, known, text, pattern, length));
    const ends = terminators(known, text, flags);
    const isFound = start.ltU(NOWHERE).and(start.leU(firstOf(ends)));
    v1.vector.set(indexResult(isFound.select(start, NOWHERE)));
    const match = start.add(length).leU(16).select(FULL_MATCH, PARTIAL_MATCH);
    build.setCondition(condition.code(isFound.select(match, ends.select(NO_MATCH_BEFORE_END, NO_MATCH))));
  });
};

export function stringInstructions(): Instruction[] {
  return [
    row('VFEE', 0xe780, FLAGGED_BINARY, findEqual),
    row('VFENE', 0xe781, FLAGGED_BINARY, findNotEqual),
    row('VFAE', 0xe782, FLAGGED_BINARY, findAnyEqual),
    row('VSTRC', 0xe78a, FLAGGED_TERNARY, compareRanges),
    row('VISTR', 0xe75c, FLAGGED_UNARY, isolateString),
    row('VSTRS', 0xe78b, FLAGGED_TERNARY, searchString, Facility.vectorEnhancements2),
  ];
}
