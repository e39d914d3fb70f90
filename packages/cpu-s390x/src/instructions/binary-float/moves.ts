import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { F64, I32 } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { RR, RRE, RRE_FROM_GENERAL, RRE_PAIRS, RRE_TO_GENERAL, RX, RXY } from './formats.js';

const { fpr, fprPair } = operand;

const loadShort: Semantics<typeof RX> = (build, { r1, a2 }) => r1.short.set(build.load('f32', a2));
const loadLong: Semantics<typeof RX> = (build, { r1, a2 }) => r1.long.set(build.load('f64', a2));
const storeShort: Semantics<typeof RX> = (build, { r1, a2 }) => build.store('f32', a2, r1.short.get());
const storeLong: Semantics<typeof RX> = (build, { r1, a2 }) => build.store('f64', a2, r1.long.get());

const padded = (word: I32): F64 => word.zeroExtend().shl(32).reinterpret();

/** The instructions that move floating-point data of any radix and never look at its value. */
export function moveInstructions(): Instruction[] {
  const enhanced = { facility: Facility.floatingPointSupportEnhancement };
  return [
    instruction('LE', 0x78, RX, loadShort),
    instruction('LEY', 0xed64, RXY, loadShort),
    instruction('LD', 0x68, RX, loadLong),
    instruction('LDY', 0xed65, RXY, loadLong),
    instruction('STE', 0x70, RX, storeShort),
    instruction('STEY', 0xed66, RXY, storeShort),
    instruction('STD', 0x60, RX, storeLong),
    instruction('STDY', 0xed67, RXY, storeLong),

    instruction('LER', 0x38, RR, (_, { r1, r2 }) => r1.short.set(r2.short.get())),
    instruction('LDR', 0x28, RR, (_, { r1, r2 }) => r1.long.set(r2.long.get())),
    instruction('LXR', 0xb365, RRE_PAIRS, (_, { r1, r2 }) => {
      r1.long.set(r2.long.get());
      r1.plus(2).long.set(r2.plus(2).long.get());
    }),
    instruction(
      'LDGR',
      0xb3c1,
      RRE_FROM_GENERAL,
      (_, { r1, r2 }) => r1.long.set(r2.whole.get().reinterpret()),
      enhanced,
    ),
    instruction('LGDR', 0xb3cd, RRE_TO_GENERAL, (_, { r1, r2 }) => r1.whole.set(r2.long.get().reinterpret()), enhanced),

    // These two lengthen hexadecimal numbers, but compilers use them to load any short value.
    instruction('LDE', 0xed24, RX, (build, { r1, a2 }) => r1.long.set(padded(build.load('i32', a2)))),
    instruction('LDER', 0xb324, RRE, (_, { r1, r2 }) => r1.long.set(padded(r2.short.get().reinterpret()))),

    instruction('LZER', 0xb374, { r1: fpr(24) }, (_, { r1 }) => r1.short.set(0)),
    instruction('LZDR', 0xb375, { r1: fpr(24) }, (_, { r1 }) => r1.long.set(0)),
    instruction('LZXR', 0xb376, { r1: fprPair(24) }, (_, { r1 }) => {
      r1.long.set(0);
      r1.plus(2).long.set(0);
    }),

    instruction('LPDFR', 0xb370, RRE, (_, { r1, r2 }) => r1.long.set(r2.long.get().float('abs')), enhanced),
    instruction(
      'LNDFR',
      0xb371,
      RRE,
      (_, { r1, r2 }) => r1.long.set(r2.long.get().float('abs').float('neg')),
      enhanced,
    ),
    instruction('LCDFR', 0xb373, RRE, (_, { r1, r2 }) => r1.long.set(r2.long.get().float('neg')), enhanced),
    instruction(
      'CPSDR',
      0xb372,
      { r1: fpr(24), r3: fpr(16), r2: fpr(28) },
      (_, { r1, r2, r3 }) => r1.long.set(r2.long.get().float('copysign', r3.long.get())),
      enhanced,
    ),
  ];
}
