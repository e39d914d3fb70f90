import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, inRoot } from '../../../../test/support/index.js';
import {
  DECIMAL32,
  DECIMAL64,
  DECIMAL128,
  type Decimal,
  type DecimalFormat,
  finite,
} from '../../src/ieee/decimal-format.js';
import { round } from '../../src/ieee/decimal-rounding.js';
import { Exception, Fpc } from '../../src/ieee/fpc.js';
import { decimalRounding } from '../../src/ieee/rounding.js';
import { FloatStatus } from '../../src/ieee/status.js';
import { readFloat, writeFloat } from '../../src/instructions/float-registers.js';
import { assemble, bareCpu, CODE } from '../support/bare-cpu.js';

const VECTORS = inRoot('/usr/lib/python3.11/test/decimaltestdata');
/** In the order of the FPC's decimal rounding modes. */
const ROUNDINGS = ['half_even', 'down', 'ceiling', 'floor', 'half_up', 'half_down', 'up', '05up'];
const FLAGS: Record<string, number> = {
  invalid_operation: Exception.invalid,
  division_undefined: Exception.invalid,
  division_by_zero: Exception.divideByZero,
  overflow: Exception.overflow,
  underflow: Exception.underflow,
  inexact: Exception.inexact,
};

interface Vector {
  readonly line: string;
  readonly operands: string[];
  readonly result: string;
  readonly flags: number;
  readonly fpc: number;
}

function vectorsOf(file: string, operation: string): Vector[] {
  const vectors: Vector[] = [];
  let fpc = 0;
  for (const line of readFileSync(`${VECTORS}/${file}.decTest`, 'latin1').split('\n')) {
    const words = line
      .toLowerCase()
      .replace(/--.*|['"]/g, '')
      .trim()
      .split(/\s+/);
    if (words[0] === 'rounding:') fpc = ROUNDINGS.indexOf(words[1]) << 4;
    const arrow = words.indexOf('->');
    // A lone # is a null pointer.
    if (words[1] !== operation || words.includes('#')) continue;
    const flags = words.slice(arrow + 2).reduce((all, word) => all | (FLAGS[word] ?? 0), 0);
    vectors.push({ line: line.trim(), operands: words.slice(2, arrow), result: words[arrow + 1], flags, fpc });
  }
  expect(vectors.length).toBeGreaterThan(20);
  return vectors;
}

function parse(text: string): Decimal {
  const negative = text.startsWith('-');
  const special = /(inf|snan|nan)\D*(\d*)/.exec(text);
  if (special) {
    const kind = ({ inf: 'infinity', nan: 'quietNaN', snan: 'signalingNaN' } as const)[special[1] as 'inf'];
    return { kind, negative, coefficient: BigInt(special[2]), exponent: 0 };
  }
  const [, whole, fraction = '', power = '0'] = /(\d*)(?:\.(\d*))?(?:e(.+))?$/.exec(text) as RegExpExecArray;
  return finite(negative, BigInt(whole + fraction), Number(power) - fraction.length);
}

function bitsOf(format: DecimalFormat, text: string, fpc = 0): bigint {
  if (text.startsWith('#')) return BigInt(`0x${text.slice(1)}`);
  const value = parse(text);
  return format.encode(
    value.kind === 'finite' ? round(format, value, new FloatStatus(0, decimalRounding(0, fpc))) : value,
  );
}

describeWith([VECTORS, CROSS_GCC], 'the decTest vectors', () => {
  const { registers, load, run } = bareCpu({ engine: 'interpreter' });

  /** The operands are in f4 and f5, and a result goes to f0. @returns The lines that fail. */
  function failures(format: DecimalFormat, vectors: Vector[], code: string, holds: (vector: Vector) => boolean) {
    load(assemble(code.replace('?', format === DECIMAL64 ? 'd' : 'x')));
    const fails = (vector: Vector) => {
      for (const [index, text] of vector.operands.entries())
        writeFloat(registers, format.width, 4 + index, bitsOf(format, text, vector.fpc));
      registers.fpc = vector.fpc;
      registers.pc = CODE;
      return (
        run().kind !== 'syscall' || !holds(vector) || registers.fpc !== (vector.fpc | (vector.flags << Fpc.flagShift))
      );
    };
    return vectors.filter(fails).map(({ line }) => line);
  }

  for (const [prefix, format] of [
    ['dd', DECIMAL64],
    ['dq', DECIMAL128],
  ] as const) {
    const givesResult = ({ result }: Vector) => readFloat(registers, format.width, 0) === bitsOf(format, result);
    // Where both operands are NaNs of one kind, QUANTIZE prefers the one that gives the exponent.
    const hasOneNaN = ({ operands }: Vector) => operands.filter((text) => /nan|^#[7f][c-f]/.test(text)).length < 2;

    it.each([
      ['Add', 'add', 'a?tr %f0,%f4,%f5'],
      ['Subtract', 'subtract', 's?tr %f0,%f4,%f5'],
      ['Multiply', 'multiply', 'm?tr %f0,%f4,%f5'],
      ['Divide', 'divide', 'd?tr %f0,%f4,%f5'],
      ['Quantize', 'quantize', 'qa?tr %f0,%f4,%f5,0'],
      ['ToIntegral', 'tointegralx', 'fi?tr %f0,0,%f4,0'],
      ['Canonical', 'add', 'a?tr %f0,%f4,%f5'],
    ])(`${prefix}%s: %s`, (file, operation, code) => {
      const vectors = vectorsOf(prefix + file, operation).filter(
        (vector) => operation !== 'quantize' || hasOneNaN(vector),
      );
      expect(failures(format, vectors, code, givesResult)).toEqual([]);
    });

    it.each([
      ['Compare', 'c?tr %f4,%f5'],
      ['CompareSig', 'k?tr %f4,%f5'],
    ])(`${prefix}%s`, (file, code) => {
      const givesCode = ({ result }: Vector) => registers.cc === ({ 0: 0, '-1': 1, 1: 2 }[result] ?? 3);
      expect(failures(format, vectorsOf(prefix + file, file.toLowerCase()), code, givesCode)).toEqual([]);
    });

    it(`${prefix}SameQuantum`, () => {
      const isSame = ({ result }: Vector) => (registers.cc === 0) === (result === '1');
      expect(failures(format, vectorsOf(`${prefix}SameQuantum`, 'samequantum'), 'ce?tr %f4,%f5', isSame)).toEqual([]);
    });

    it(`${prefix}Class`, () => {
      const classes = ['+zero', '-zero', '+subnormal', '-subnormal', '+normal', '-normal', '+infinity', '-infinity'];
      const masks = { ...Object.fromEntries(classes.map((name, index) => [name, 0x800 >> index])), nan: 12, snan: 3 };
      for (const [name, mask] of Object.entries(masks)) {
        const isSelected = ({ result }: Vector) => registers.cc === Number(result === name);
        expect(failures(format, vectorsOf(`${prefix}Class`, 'class'), `tdc?t %f4,${mask}`, isSelected)).toEqual([]);
      }
    });
  }

  it.each([
    ['dsEncode', DECIMAL32],
    ['ddEncode', DECIMAL64],
    ['dqEncode', DECIMAL128],
  ])('%s', (file, format) => {
    const decoded = (text: string) => {
      const value = format.decode(bitsOf(format, text));
      return value.kind === 'infinity' ? { ...value, coefficient: 0n } : value;
    };
    for (const { line, operands, result } of vectorsOf(file, 'apply')) {
      expect(format.encode(decoded(operands[0])), line).toBe(bitsOf(format, result));
    }
  });
});
