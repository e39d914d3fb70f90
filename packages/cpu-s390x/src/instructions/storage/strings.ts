import type { Builder } from '../../definition/builder.js';
import { condition } from '../../definition/conditions.js';
import {
  type Helper,
  helperInstruction,
  type Instruction,
  instruction,
  type Semantics,
} from '../../definition/instruction.js';
import { simd } from '../../ir/simd.js';
import type { I32, V128 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RRE } from '../formats.js';
import { Cursor, runSteps, UNFINISHED, WORK_LIMIT } from './cursor.js';
import { atMost, bytesToPageEnd, copy, findFirst, minimum, search } from './pieces.js';

/** The byte in register 0 that ends a string, and a test for it. */
function endingByte(build: Builder): { ending: I32; isEnding: (bytes: V128) => V128 } {
  const ending = build.gpr(0).low.get();
  build.raiseIf(ending.gtU(0xff), Interruption.specification);
  const pattern = simd.splat('i8x16', ending);
  return { ending, isEnding: (bytes) => simd.binary('i8x16.eq', bytes, pattern) };
}

/** Condition code: 1 found, 2 not found. */
const searchString: Semantics<typeof RRE> = (build, { r1, r2 }) => {
  const { isEnding } = endingByte(build);
  const [end, start] = [r1.whole.get(), r2.whole.get()];
  const limit = atMost(end.sub(start), build.i32(WORK_LIMIT));
  const { offset } = search(build, [start], limit, isEnding);
  const stop = start.add(offset.zeroExtend());
  const code = offset.ltU(limit).select(1, stop.eq(end).select(2, UNFINISHED));
  r2.whole.set(code.eq(UNFINISHED).select(stop, start));
  r1.whole.set(code.eq(1).select(stop, end));
  build.setCondition(condition.code(code));
};

const searchStringUnicode: Helper<typeof RRE> = ({ memory, registers, raise }, { r1, r2 }) => {
  const wanted = registers.gprLow(0);
  if (wanted > 0xffff) raise(Interruption.specification);
  // An end in the middle of a character takes that character in.
  const length = Number(BigInt.asUintN(64, registers.gpr(r1) - registers.gpr(r2) + 1n) & ~1n);
  const text = new Cursor(registers, r2, { length, addressOnly: true });
  let found = 0;
  registers.cc = runSteps([text], () => {
    if (text.rest > 0 && memory.readU16(text.address) !== wanted) {
      text.done += 2;
      return undefined;
    }
    const code = text.rest > 0 ? 1 : 2;
    [found, text.done] = [text.address, 0];
    return code;
  });
  if (registers.cc === 1) registers.setGpr(r1, found);
};

/** Condition code: 0 equal, 1 low, 2 high. A string that ends first is low. */
const compareString: Semantics<typeof RRE> = (build, { r1, r2 }) => {
  const { ending, isEnding } = endingByte(build);
  const starts = [r1.whole.get(), r2.whole.get()];
  const { offset, bytes } = search(build, starts, build.i32(WORK_LIMIT), (first, second) =>
    simd.binary('v128.or', simd.binary('i8x16.ne', first, second), isEnding(first)),
  );
  const [first, second] = bytes.map((byte) => byte.eq(ending).select(-1, byte));
  const code = offset.eq(WORK_LIMIT).select(UNFINISHED, first.gt(second).shl(1).or(first.lt(second)));
  const advance = code.select(offset, 0).zeroExtend();
  r1.whole.set(starts[0].add(advance));
  r2.whole.set(starts[1].add(advance));
  build.setCondition(condition.code(code));
};

/** Condition code 1: all was moved, and the first register points at the ending byte. */
const moveString: Semantics<typeof RRE> = (build, { r1, r2 }) => {
  const { isEnding } = endingByte(build);
  const [to, from] = [r1.whole.get(), r2.whole.get()];
  const limit = minimum(bytesToPageEnd(to), bytesToPageEnd(from));
  const source = build.reach(from, limit, 'read');
  const offset = findFirst(build, [source], limit, isEnding);
  const ended = offset.ltU(limit);
  const length = offset.add(ended);
  copy(build, build.reach(to, length, 'write'), source, length);
  r2.whole.set(from.add(ended.select(0, offset).zeroExtend()));
  r1.whole.set(to.add(offset.zeroExtend()));
  build.setCondition(condition.code(ended.select(1, UNFINISHED)));
};

export function stringInstructions(): Instruction[] {
  return [
    instruction('SRST', 0xb25e, RRE, searchString),
    instruction('CLST', 0xb25d, RRE, compareString),
    instruction('MVST', 0xb255, RRE, moveString),
    helperInstruction('SRSTU', 0xb9be, RRE, searchStringUnicode, { facility: Facility.extendedTranslation3 }),
  ];
}
