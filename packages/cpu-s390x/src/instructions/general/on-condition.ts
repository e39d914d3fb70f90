import { type Instruction, instruction, type Semantics } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import type { Place } from '../../ir/code.js';
import type { I32, Integer, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { RRFa } from '../formats.js';
import { RRFc, RSYb } from './formats.js';
import { type Action, at2, i2, inFacility, r1, r2, type Source, signExtended, type Target } from './operands.js';

const { gpr, mask, signed } = operand;

const RIEg = { r1: gpr(8), i2: signed(16, 16), m3: mask(12) };
const RSYbMaskLast = { r1: RSYb.r1, a2: RSYb.a2, m3: RSYb.m3 };
const RRFaMasked = { ...RRFa, m4: mask(20) };

/** Storage is fetched whatever the condition, as the architecture allows. */
function load<Type extends Integer, A, B>(
  target: Target<A, Type>,
  source: Source<B, NoInfer<Type>>,
): Action<A & B & { readonly m3: I32 }> {
  return (build, operands) => {
    const value = source.read(build, operands);
    const place = target.locate(build, operands);
    place.set(build.conditionIsIn(operands.m3).select(value, place.get()));
  };
}

const store =
  (part: 'low' | 'high' | 'whole'): Semantics<typeof RSYb> =>
  (build, { r1, m3, a2 }) => {
    const value: Value<Integer> = r1[part].get();
    build.when(build.conditionIsIn(m3), () => build.store(value.type, a2, value));
  };

const select =
  (part: 'low' | 'high' | 'whole'): Semantics<typeof RRFaMasked> =>
  (build, { r1, r2, r3, m4 }) => {
    const place: Place<Integer> = r1[part];
    place.set(build.conditionIsIn(m4).select<Integer>(r2[part].get(), r3[part].get()));
  };

export function onConditionInstructions(): Instruction[] {
  return [
    ...inFacility(Facility.distinctOperands, [
      instruction('LOCR', 0xb9f2, RRFc, load(r1.low, r2.low)),
      instruction('LOCGR', 0xb9e2, RRFc, load(r1.whole, r2.whole)),
      instruction('LOC', 0xebf2, RSYbMaskLast, load(r1.low, at2('i32'))),
      instruction('LOCG', 0xebe2, RSYbMaskLast, load(r1.whole, at2('i64'))),
      instruction('STOC', 0xebf3, RSYbMaskLast, store('low')),
      instruction('STOCG', 0xebe3, RSYbMaskLast, store('whole')),
    ]),
    ...inFacility(Facility.loadStoreOnCondition2, [
      instruction('LOCFHR', 0xb9e0, RRFc, load(r1.high, r2.high)),
      instruction('LOCFH', 0xebe0, RSYbMaskLast, load(r1.high, at2('i32'))),
      instruction('LOCHI', 0xec42, RIEg, load(r1.low, i2)),
      instruction('LOCHHI', 0xec4e, RIEg, load(r1.high, i2)),
      instruction('LOCGHI', 0xec46, RIEg, load(r1.whole, signExtended(i2))),
      instruction('STOCFH', 0xebe1, RSYbMaskLast, store('high')),
    ]),
    ...inFacility(Facility.miscellaneous3, [
      instruction('SELR', 0xb9f0, RRFaMasked, select('low')),
      instruction('SELFHR', 0xb9c0, RRFaMasked, select('high')),
      instruction('SELGR', 0xb9e3, RRFaMasked, select('whole')),
    ]),
  ];
}
