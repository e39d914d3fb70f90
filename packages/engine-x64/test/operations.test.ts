import { INSTRUCTION_SET, instruction, operand, simd } from '@emu390/cpu-s390x';
import { vectorOpcodes } from '@emu390/cpu-s390x/back-end';
import { describe, expect, it } from 'vitest';
import { Random } from '../../cpu-s390x/test/differential/random.js';
import { bareCpu, CODE, NATIVE_ENGINES } from '../../cpu-s390x/test/support/bare-cpu.js';
import { bitsOfFloat, drawBits, floatOfBits, lanesOf, WIDTHS } from './edge-values.js';

/** The architecture has no instruction with this opcode. */
const OPCODE = 0xb9fe;
const FORMAT = { target: operand.gpr(24), first: operand.gpr(28), second: operand.gpr(16), third: operand.gpr(20) };
const [CASES, CASES_WITH_CONSTANT, CONSTANTS] = [150, 20, 8];
const [INTEGERS, FLOATS] = [
  ['i32', 'i64'],
  ['f32', 'f64'],
];

/**
 * `inputs` are types or the shapes of vectors. `nans` is the type or shape of a result whose NaNs may have any bits.
 * `compute` gets the values, and then the builder.
 */
const define = (name, inputs, compute, nans = undefined) => ({ name, inputs, compute, nans });
const method = (type, name, nans = undefined) => define(`${type}.${name}`, [type, type], (a, b) => a[name](b), nans);

/** A truth value is used in several ways, as an engine may join it to its user. */
function comparison(type, name) {
  const uses = {
    '': (truth) => truth,
    ', negated': (truth) => truth.isZero(),
    ', selecting': (truth, a, b) => truth.select(a, b),
    ', choosing': (truth, a, b, build) =>
      build.choose(
        truth,
        () => a,
        () => b,
      ),
  };
  return Object.entries(uses).map(([use, apply]) =>
    define(`${type}.${name}${use}`, [type, type], (a, b, build) => apply(a[name](b), a, b, build)),
  );
}

/** As in WebAssembly, only a quotient can overflow. */
function division(type, name) {
  return define(`${type}.${name}`, [type, type], (a, b, build) => {
    const overflows = name === 'div' ? a.eq(-(2n ** BigInt(WIDTHS[type] - 1))).and(b.eq(-1)) : 0;
    return build.choose(
      b.eq(0).or(overflows),
      () => a,
      () => a[name](b),
    );
  });
}

const conversions = (from, to) =>
  ['signed', 'unsigned'].map((sign) => define(`${from} to ${to}, ${sign}`, [from], (a) => a.convert(to, sign), to));

const ofIntegers = (type) => [
  ...['add', 'sub', 'mul', 'and', 'or', 'xor'].map((name) => method(type, name)),
  ...['div', 'divU', 'rem', 'remU'].map((name) => division(type, name)),
  ...['shl', 'shrS', 'shrU', 'rotl'].flatMap((name) =>
    INTEGERS.map((count) => define(`${type}.${name} by ${count}`, [type, count], (a, b) => a[name](b))),
  ),
  ...['eq', 'ne', 'lt', 'ltU', 'gt', 'gtU', 'le', 'leU', 'ge', 'geU'].flatMap((name) => comparison(type, name)),
  ...['not', 'isZero', 'low', 'signExtend', 'zeroExtend', 'reinterpret', ...(type === 'i64' ? ['high'] : [])].map(
    (name) => define(`${type}.${name}`, [type], (a) => a[name]()),
  ),
  ...['clz', 'ctz', 'popcnt', 'signExtend8', 'signExtend16'].map((name) =>
    define(`${type}.${name}`, [type], (a) => a.unary(name)),
  ),
  ...FLOATS.flatMap((to) => conversions(type, to)),
];

const ofFloats = (type) => [
  ...['add', 'sub', 'mul', 'div'].map((name) => method(type, name, type)),
  ...['eq', 'ne', 'lt', 'gt', 'le', 'ge'].flatMap((name) => comparison(type, name)),
  ...['abs', 'neg'].map((name) => define(`${type}.${name}`, [type], (a) => a.float(name))),
  ...['ceil', 'floor', 'trunc', 'nearest', 'sqrt'].map((name) =>
    define(`${type}.${name}`, [type], (a) => a.float(name), type),
  ),
  ...['min', 'max'].map((name) => define(`${type}.${name}`, [type, type], (a, b) => a.float(name, b), type)),
  define(`${type}.copysign`, [type, type], (a, b) => a.float('copysign', b)),
  define(`${type}.reinterpret`, [type], (a) => a.reinterpret()),
  ...[...INTEGERS, ...FLOATS].flatMap((to) => conversions(type, to)),
];

function ofVectors(name) {
  const [prefix, verb] = name.split('.');
  const shape = /[if]\d+x\d+/.exec(verb)?.[0] ?? (prefix === 'v128' ? 'i64x2' : prefix);
  const nans = /^f.*\.(?!abs|neg|eq|ne$|[lg][te])/.test(name) ? prefix : undefined;
  const lane = shape.replace(/x.*/, '').replace(/i8|i16/, 'i32');
  const lanes = Array.from({ length: Number(shape.split('x')[1]) }, (_, index) => index);
  if (verb === 'splat') return [define(name, [lane], (a) => simd.splat(shape, a))];
  if (verb === 'extract') return lanes.map((at) => define(`${name} ${at}`, [shape], (a) => simd.extract(shape, a, at)));
  if (verb === 'replace')
    return lanes.map((at) => define(`${name} ${at}`, [shape, lane], (a, b) => simd.replace(shape, a, at, b)));
  if (verb === 'bitselect') return [define(name, [shape, shape, shape], simd.bitselect)];
  if (verb === 'shuffle') return shuffles();
  if (/_true|bitmask/.test(verb)) return [define(name, [shape], (a) => simd.test(name, a))];
  if (/^sh[lr]/.test(verb)) return [define(name, [shape, 'i32'], (a, b) => simd.shift(name, a, b))];
  if (/^(not|abs|neg|popcnt|extadd|extend|ceil|floor|trunc|nearest|sqrt|convert|demote|promote)/.test(verb))
    return [define(name, [shape], (a) => simd.unary(name, a), nans)];
  return [define(name, [shape, shape], (a, b) => simd.binary(name, a, b), nans)];
}

/** Windows, and moves of whole elements of each size from either vector or both, which all have shortcuts. */
function shuffles() {
  const random = new Random('shuffles');
  const bytes = Array.from({ length: 16 }, (_, index) => index);
  const windows = [0, 1, 8, 15, 16, 17, 24].map((start) => bytes.map((index) => (start + index) % 32));
  const moves = [1, 2, 4, 8].flatMap((size) =>
    [0, 16, -1, -1, -1, -1].map((from) => {
      const starts = bytes.map(() => (from < 0 ? random.pick([0, 16]) : from) + size * random.below(16 / size));
      return bytes.map((index) => starts[Math.floor(index / size)] + (index % size));
    }),
  );
  return [...windows, ...moves].map((lanes) =>
    define(`shuffle ${lanes}`, ['i8x16', 'i8x16'], (a, b) => simd.shuffle(a, b, lanes)),
  );
}

const vectorNames = Object.keys(vectorOpcodes()).filter((name) => !name.endsWith('.fma'));
const GROUPS = {
  ...Object.fromEntries(INTEGERS.map((type) => [type, ofIntegers(type)])),
  ...Object.fromEntries(FLOATS.map((type) => [type, ofFloats(type)])),
  ...Object.fromEntries(
    ['v128', 'i8x16', 'i16x8', 'i32x4', 'i64x2', 'f32x4', 'f64x2'].map((prefix) => [
      prefix,
      vectorNames.filter((name) => name.startsWith(`${prefix}.`)).flatMap(ofVectors),
    ]),
  ),
  select: [...INTEGERS, ...FLOATS, 'i64x2'].map((type) =>
    define(`select of ${type}`, ['i32', type, type], (truth, a, b) => truth.select(a, b)),
  ),
};

const typeOf = (input) => (input.includes('x') ? 'v128' : input);

function placeOf(build, register, type) {
  if (type in { i32: 0, i64: 0 }) return type === 'i32' ? register.low : register.whole;
  return build.vr(register.number)[{ f32: 'short', f64: 'long', v128: 'vector' }[type]];
}

function rowFor({ inputs, compute }, constants) {
  return instruction('TRY', OPCODE, FORMAT, (build, { target, first, second, third }) => {
    const values = inputs.map((input, index) => {
      const [type, bits] = [typeOf(input), constants[index]];
      if (bits === undefined) return placeOf(build, [first, second, third][index], type).get();
      return build.constant(type, FLOATS.includes(type) ? floatOfBits(type, bits) : bits);
    });
    const result = compute(...values, build);
    placeOf(build, target, result.type).set(result);
  });
}

/** A scalar lies at the left of a vector register, and the other bits of any register must not matter. */
function setInput(registers, number, input, bits) {
  const filler = 0xa5a5a5a5_a5a5a5a5_a5a5a5a5_a5a5a5a5n;
  if (INTEGERS.includes(input)) registers.setGpr(number, BigInt.asUintN(64, (filler << BigInt(WIDTHS[input])) | bits));
  else if (FLOATS.includes(input))
    registers.setVr(number, (bits << BigInt(128 - WIDTHS[input])) | (filler >> BigInt(WIDTHS[input])));
  else registers.setVr(number, bits);
}

function resultIn(registers, target, nans) {
  const type = nans?.startsWith('f') ? nans.slice(0, 3) : undefined;
  const lanes = type
    ? lanesOf(registers.vr(target), WIDTHS[type]).map((bits) =>
        Number.isNaN(floatOfBits(type, bits)) ? bitsOfFloat(type, Number.NaN) : bits,
      )
    : [registers.vr(target)];
  return [registers.gpr(target), ...lanes].map((bits) => bits.toString(16)).join(' ');
}

function outcomes({ machine, registers, load, run }, operation, { constants, numbers, cases }) {
  const [target, first, second, third] = numbers;
  const added = machine.resolve(INSTRUCTION_SET).add(rowFor(operation, constants));
  load(Uint8Array.of(OPCODE >> 8, OPCODE & 0xff, (second << 4) | third, (target << 4) | first));
  const results = cases.map((values) => {
    registers.reset();
    registers.pc = CODE;
    for (const [index, bits] of values.entries())
      setInput(registers, numbers[index + 1], operation.inputs[index], bits);
    const shown = values.map((bits, index) => (constants[index] ?? bits).toString(16));
    return `${shown} give ${run().kind} ${resultIn(registers, target, operation.nans)}`;
  });
  added.dispose();
  return results;
}

/** Each is in random registers. Most make one input a constant, for which an engine has other instructions. */
function* trialsOf({ name, inputs }) {
  const random = new Random(name);
  const trial = (constants, count, numbers = [0, 1, 2, 3].map((index) => (random.below(4) * 4 + index * 5) % 16)) => ({
    constants,
    numbers,
    cases: Array.from({ length: count }, () => drawBits(random, inputs)),
  });
  yield trial([], CASES);
  for (const same of [1, 2]) {
    const base = random.below(16);
    yield trial(
      [],
      CASES_WITH_CONSTANT,
      [same, 1, 2, 3].map((index) => (base + index) % 16),
    );
  }
  for (let round = 0; round < (inputs.length > 1 ? CONSTANTS : 1); round++) {
    const index = round % 4 === 0 ? 0 : 1 + random.below(inputs.length - 1);
    const bits = drawBits(random, inputs)[index];
    // A number cannot carry the bits of a NaN.
    if (FLOATS.includes(inputs[index]) && Number.isNaN(floatOfBits(inputs[index], bits))) continue;
    yield trial(Object.assign([], { [index]: bits }), CASES_WITH_CONSTANT);
  }
}

describe("in a plugin's row, the native engine computes what WebAssembly does", () => {
  const oracle = bareCpu({ engine: 'interpreter' });
  const natives = NATIVE_ENGINES.map(([name, options]) => [name, bareCpu(options)]);

  it.each(Object.keys(GROUPS))('with each operation of %s', (group) => {
    const differences = [];
    for (const operation of GROUPS[group]) {
      for (const trial of trialsOf(operation)) {
        const expected = outcomes(oracle, operation, trial);
        expect(expected[0], operation.name).toContain('give syscall');
        for (const [name, cpu] of natives) {
          const actual = outcomes(cpu, operation, trial);
          const index = actual.findIndex((outcome, at) => outcome !== expected[at]);
          const how = `registers ${trial.numbers}, constant ${Object.keys(trial.constants)}`;
          if (index >= 0)
            differences.push(`${operation.name} (${name}; ${how}): ${actual[index]}, not ${expected[index]}`);
        }
      }
    }
    expect(differences).toEqual([]);
  });

  it('and has compiled those rows in one mode only', () => {
    for (const [, cpu] of natives) outcomes(cpu, GROUPS.i32[0], trialsOf(GROUPS.i32[0]).next().value);
    expect(natives.map(([, { cpu }]) => cpu.statistics().regions > 0)).toEqual([false, true]);
  });
});
