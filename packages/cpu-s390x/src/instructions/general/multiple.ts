import type { Builder } from '../../definition/builder.js';
import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { Place } from '../../ir/code.js';
import { SCALARS } from '../../ir/opcodes.js';
import type { I32, I64, Integer } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { joinHalves } from '../../state/views.js';
import { RRE, RSa, RSYa, RXa, RXYa } from '../formats.js';
import { requireAlignment } from './operands.js';

const { accessRegister, gpr, storage } = operand;

const SSe = { r1: gpr(8), r3: gpr(12), a2: RSa.a2, a4: storage(32) };
const RSaAccess = { r1: accessRegister(8), r3: accessRegister(12), a2: RSa.a2 };
const RSYaAccess = { ...RSaAccess, a2: RSYa.a2 };
const RREFromAccess = { r1: RRE.r1, r2: accessRegister(28) };
const RREToAccess = { r1: accessRegister(24), r2: RRE.r2 };
const RREAccess = { r1: RREToAccess.r1, r2: RREFromAccess.r2 };

type Direction = 'read' | 'write';
type PlaceOf = (register: I32) => Place<Integer>;

/** Registers `first` to `last`, where register 0 follows register 15. */
const countOf = (first: I32, last: I32): I32 => last.sub(first).and(15).add(1);

function transfer(
  build: Builder,
  direction: Direction,
  kind: Integer,
  first: I32,
  last: I32,
  address: I64,
  placeOf: PlaceOf,
): void {
  const { size } = SCALARS[kind];
  const count = countOf(first, last);
  const span = build.reach(address, count.mul(size), direction);
  build.repeat(count, (index) => {
    const place = placeOf(first.add(index).and(15));
    if (direction === 'read') place.set(span.load(kind, index.mul(size)));
    else span.store(kind, place.get(), index.mul(size));
  });
}

const generalRegisters =
  (direction: Direction, part: 'low' | 'high' | 'whole'): Semantics<typeof RSa> =>
  (build, { r1, r3, a2 }) =>
    transfer(
      build,
      direction,
      part === 'whole' ? 'i64' : 'i32',
      r1.number,
      r3.number,
      a2,
      (number) => build.gpr(number)[part],
    );

const accessRegisters =
  (direction: Direction): Semantics<typeof RSaAccess> =>
  (build, { r1, r3, a2 }) => {
    requireAlignment(build, a2, 4);
    transfer(build, direction, 'i32', r1, r3, a2, (number) => build.accessRegister(number));
  };

const loadMultipleDisjoint: Semantics<typeof SSe> = (build, { r1, r3, a2, a4 }) => {
  const count = countOf(r1.number, r3.number);
  const [high, low] = [a2, a4].map((address) => build.reach(address, count.shl(2), 'read'));
  build.repeat(count, (index) =>
    r1.plus(index).whole.set(joinHalves(high.load('i32', index.shl(2)), low.load('i32', index.shl(2)))),
  );
};

/** Programs run in the primary-space mode, where the access register becomes zero. */
const loadAddressExtended: Semantics<typeof RXa> = (build, { r1, a2 }) => {
  r1.whole.set(a2);
  build.accessRegister(r1.number).set(0);
};

/** Ranges of registers, and the access registers. */
export function multipleRegisterInstructions(): Instruction[] {
  return [
    instruction('LM', 0x98, RSa, generalRegisters('read', 'low')),
    instruction('LMY', 0xeb98, RSYa, generalRegisters('read', 'low')),
    instruction('LMH', 0xeb96, RSYa, generalRegisters('read', 'high')),
    instruction('LMG', 0xeb04, RSYa, generalRegisters('read', 'whole')),
    instruction('LMD', 0xef, SSe, loadMultipleDisjoint),
    instruction('STM', 0x90, RSa, generalRegisters('write', 'low')),
    instruction('STMY', 0xeb90, RSYa, generalRegisters('write', 'low')),
    instruction('STMH', 0xeb26, RSYa, generalRegisters('write', 'high')),
    instruction('STMG', 0xeb24, RSYa, generalRegisters('write', 'whole')),

    instruction('LAM', 0x9a, RSaAccess, accessRegisters('read')),
    instruction('LAMY', 0xeb9a, RSYaAccess, accessRegisters('read')),
    instruction('STAM', 0x9b, RSaAccess, accessRegisters('write')),
    instruction('STAMY', 0xeb9b, RSYaAccess, accessRegisters('write')),
    instruction('EAR', 0xb24f, RREFromAccess, (build, { r1, r2 }) => r1.low.set(build.accessRegister(r2).get())),
    instruction('SAR', 0xb24e, RREToAccess, (build, { r1, r2 }) => build.accessRegister(r1).set(r2.low.get())),
    instruction('CPYA', 0xb24d, RREAccess, (build, { r1, r2 }) =>
      build.accessRegister(r1).set(build.accessRegister(r2).get()),
    ),
    instruction('LAE', 0x51, RXa, loadAddressExtended),
    instruction('LAEY', 0xe375, RXYa, loadAddressExtended, { facility: Facility.generalInstructionsExtension }),
  ];
}
