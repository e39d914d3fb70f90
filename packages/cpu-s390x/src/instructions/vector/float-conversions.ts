import type { Builder } from '../../definition/builder.js';
import type { Helper, Instruction, Semantics } from '../../definition/instruction.js';
import { type Built, operand } from '../../definition/operands.js';
import { roundToIntegral } from '../../ieee/binary-arithmetic.js';
import { convert, fromInteger, toInteger } from '../../ieee/binary-conversion.js';
import {
  inlineFromIntegers,
  inlineRoundToIntegral,
  inlineShorten,
  inlineToIntegers,
  type RoundingFields,
} from '../../ieee/inline/conversion.js';
import { extendLong, roundToLong } from '../../ieee/inline/extended.js';
import { lanesOf } from '../../ieee/inline/lanes.js';
import { INT32, INT64, type IntegerFormat, integerIn, UINT32, UINT64 } from '../../ieee/integers.js';
import { UNDEFINED_ROUNDING_MASKS } from '../../ieee/rounding.js';
import { SUPPRESS_INEXACT } from '../../ieee/status.js';
import { simd } from '../../ir/simd.js';
import type { F64, V128, Value } from '../../ir/value.js';
import { Facility } from '../../models.js';
import { computeElements, elementOf, formatOf, indexesOf, mapElements, setElements } from './float-exact.js';
import { byForm, FORMAT_AND_FLAGS, floatRow, type HostForm, leaveToHelper, SINGLE_ELEMENT } from './float-forms.js';
import { UNARY } from './formats.js';
import { DOUBLEWORD, QUADWORD, rearrange, WORD, zeros } from './lanes.js';
import { toQuadword, toVector } from './quadword.js';
import { rejectIf } from './rows.js';

const LENGTHEN = { ...UNARY, ...FORMAT_AND_FLAGS };
const ROUND = { ...LENGTHEN, rounding: operand.mask(24) };

type Sign = IntegerFormat['sign'];

function roundingFields(build: Builder, { rounding, flags }: Built<typeof ROUND>): RoundingFields {
  rejectIf(build, build.i32(UNDEFINED_ROUNDING_MASKS).shrU(rounding).and(1));
  return { mask: rounding, controls: flags };
}

function integersOf(size: number, sign: Sign): IntegerFormat {
  if (size === WORD) return sign === 'signed' ? INT32 : UINT32;
  return sign === 'signed' ? INT64 : UINT64;
}

/** Between integers and floats of the same size. */
function conversion(
  mnemonic: string,
  opcode: number,
  body: (form: HostForm, operands: Built<typeof ROUND>, fields: RoundingFields) => void,
  helper: Helper<typeof ROUND>,
): Instruction {
  const semantics: Semantics<typeof ROUND> = (build, operands) => {
    const fields = roundingFields(build, operands);
    byForm(build, operands, SUPPRESS_INEXACT, { host: (form) => body(form, operands, fields) });
  };
  return floatRow(mnemonic, opcode, ROUND, semantics, helper, {
    facility: Facility.vectorEnhancements2,
    isUsed: ({ size }) => size.ne(DOUBLEWORD),
  });
}

function fromFixed(mnemonic: string, opcode: number, sign: Sign): Instruction {
  return conversion(
    mnemonic,
    opcode,
    (form, { v1, v2 }, fields) =>
      form.setFloats(v1, inlineFromIntegers(form.scalar, integersOf(form.size, sign), form.integers(v2), fields)),
    (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2], (format, [bits], status) =>
        fromInteger(format, integerIn(integersOf(fields.size, sign), bits), status),
      ),
  );
}

function toFixed(mnemonic: string, opcode: number, sign: Sign): Instruction {
  return conversion(
    mnemonic,
    opcode,
    (form, { v1, v2 }, fields) =>
      form.setIntegers(v1, inlineToIntegers(form.scalar, integersOf(form.size, sign), form.floats(v2), fields)),
    (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2], (format, [value], status) =>
        toInteger(format, integersOf(fields.size, sign), value, status),
      ),
  );
}

const loadInteger: Semantics<typeof ROUND> = (build, operands) => {
  const fields = roundingFields(build, operands);
  byForm(build, operands, SUPPRESS_INEXACT, {
    host: (form) => form.set(operands.v1, inlineRoundToIntegral(form.lanes, form.get(operands.v2), fields)),
    extended: leaveToHelper(build),
  });
};

// Lengthening reads the even elements, and rounding writes them.

const lengthen: Semantics<typeof LENGTHEN> = (build, { v1, v2, ...controls }) =>
  byForm(build, controls, 0, {
    host(form) {
      if (form.size === DOUBLEWORD) {
        v1.vector.set(toVector(extendLong(build, v2.long.get())));
        return;
      }
      const { any, ne } = form.lanes;
      const source = form.get(v2);
      const evens = form.isSingle ? source : rearrange(WORD, source as V128, source as V128, (i) => 2 * (i & 1));
      build.slowPathIf(any(ne(evens, evens)));
      if (form.isSingle) v1.long.set(evens.convert('f64'));
      else v1.vector.set(simd.unary('f64x2.promote_low_f32x4', evens as V128));
    },
  });

const lengthenExactly: Helper<typeof LENGTHEN> = (cpu, fields) => {
  const { v1, v2, size, flags } = fields;
  const evens = indexesOf({ size: size + 1, flags }).map((index) => 2 * index);
  const results = computeElements(cpu, fields, evens, (index, status) =>
    convert(formatOf(size), formatOf(size + 1), elementOf(cpu, v2, size, index), status),
  );
  setElements(cpu, v1, size + 1, results);
};

const shorten: Semantics<typeof ROUND> = (build, operands) => {
  const { v1, v2, size } = operands;
  const fields = roundingFields(build, operands);
  rejectIf(build, size.eq(WORD));
  byForm(build, operands, SUPPRESS_INEXACT, {
    host(form) {
      if (form.size === WORD) return;
      const shorts = inlineShorten(lanesOf(build, 'f32'), form.floats(v2) as F64[], fields);
      const place = (all: V128, short: Value<'f32'>, index: number): V128 =>
        simd.replace('f32x4', all, 3 - 2 * index, short);
      if (form.isSingle) v1.short.set(shorts[0]);
      else v1.vector.set(shorts.reduce(place, zeros(size)));
    },
    extended: () => v1.long.set(roundToLong(build, toQuadword(v2.vector.get()), fields)),
  });
};

const shortenExactly: Helper<typeof ROUND> = (cpu, fields) => {
  const { v1, v2, size, flags } = fields;
  const results = computeElements(cpu, fields, indexesOf(fields), (index, status) =>
    convert(formatOf(size), formatOf(size - 1), elementOf(cpu, v2, size, index), status),
  );
  const isSingle = flags & SINGLE_ELEMENT || size === QUADWORD;
  setElements(cpu, v1, size - 1, isSingle ? results : results.flatMap((result) => [result, 0n]));
};

export function floatConversionInstructions(): Instruction[] {
  return [
    fromFixed('VCFPS', 0xe7c3, 'signed'),
    fromFixed('VCFPL', 0xe7c1, 'unsigned'),
    toFixed('VCSFP', 0xe7c2, 'signed'),
    toFixed('VCLFP', 0xe7c0, 'unsigned'),
    floatRow('VFI', 0xe7c7, ROUND, loadInteger, (cpu, fields) =>
      mapElements(cpu, fields, [fields.v2], (format, [value], status) => roundToIntegral(format, value, status)),
    ),
    floatRow('VFLL', 0xe7c4, LENGTHEN, lengthen, lengthenExactly, {
      facility: Facility.vectorEnhancements1,
      isUsed: ({ size }) => size.ne(WORD),
    }),
    floatRow('VFLR', 0xe7c5, ROUND, shorten, shortenExactly),
  ];
}
