import type { HelperContext, Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { conditionCodeOf, type Decimal, type DecimalFormat, finite, tenTo } from '../../ieee/decimal-format.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { floatOperand } from '../float-registers.js';
import {
  digitsOf,
  parseSigned,
  parseUnsigned,
  preferredSign,
  raiseBadOperand,
  readNibbles,
  rightmost,
  type Signed,
  writeNibbles,
} from './digits.js';
import { decimalRow, letterOf, opcodeFor, readDecimal, writeDecimal } from './float-rows.js';

// Conversions between the coefficient of a floating-point number and packed or zoned digits. The exponent is ignored.

const { gpr, gprPair, mask, sizedStorage } = operand;

/** The bits of M3 in the storage forms. The last has one meaning when storing and another when loading. */
const Control = { signed: 8, asciiZone: 4, unsignedPlus: 2, forcePlusZero: 1, ignoreSign: 1 } as const;

const signOf = (negative: boolean, usesUnsignedPlus: number): string =>
  usesUnsignedPlus && !negative ? 'f' : preferredSign(negative);

function loadDigits(
  cpu: HelperContext,
  format: DecimalFormat,
  register: number,
  { negative, magnitude }: Signed,
): void {
  if (magnitude >= tenTo(format.precision)) raiseBadOperand(cpu);
  writeDecimal(cpu, format, register, finite(negative, magnitude, 0));
}

/** With packed digits in a general register, or in a pair for the extended format. */
function registerForms(format: DecimalFormat): Instruction[] {
  const letter = letterOf(format);
  const [count, isPair] = [format.width / 4, format.width === 128];
  const from = { r1: floatOperand(format.width, 24), r2: (isPair ? gprPair : gpr)(28) };
  const to = { r1: (isPair ? gprPair : gpr)(24), r2: floatOperand(format.width, 28) };

  const read = ({ registers }: HelperContext, register: number): string => {
    const bits = isPair ? (registers.gpr(register) << 64n) | registers.gpr(register + 1) : registers.gpr(register);
    return rightmost(bits.toString(16), count);
  };
  const write = ({ registers }: HelperContext, register: number, nibbles: string): void => {
    const bits = BigInt(`0x${nibbles}`);
    registers.setGpr(register, isPair ? bits >> 64n : bits);
    if (isPair) registers.setGpr(register + 1, bits);
  };

  return [
    decimalRow(`C${letter}UTR`, opcodeFor(format, 0xb3f2), from, (cpu, { r1, r2 }) =>
      loadDigits(cpu, format, r1, parseUnsigned(cpu, read(cpu, r2))),
    ),
    decimalRow(`C${letter}STR`, opcodeFor(format, 0xb3f3), from, (cpu, { r1, r2 }) =>
      loadDigits(cpu, format, r1, parseSigned(cpu, read(cpu, r2))),
    ),
    decimalRow(`CU${letter}TR`, opcodeFor(format, 0xb3e2), to, (cpu, { r1, r2 }) =>
      write(cpu, r1, digitsOf(readDecimal(cpu, format, r2).coefficient, count)),
    ),
    decimalRow(`CS${letter}TR`, opcodeFor(format, 0xb3e3), { ...to, m4: mask(20) }, (cpu, { r1, r2, m4 }) => {
      const { negative, coefficient } = readDecimal(cpu, format, r2);
      write(cpu, r1, digitsOf(coefficient, count - 1) + signOf(negative, m4 & 1));
    }),
  ];
}

/** How digits lie in storage. */
interface Layout {
  readonly letter: string;
  readonly opcode: number;
  readonly facility: number;
  longest(format: DecimalFormat): number;
  digitsIn(length: number, controls: number): number;
  parse(cpu: HelperContext, nibbles: string, controls: number): Signed;
  /** `sign` is empty for an unsigned field. */
  print(digits: string, sign: string, controls: number): string;
}

const ZONED: Layout = {
  letter: 'Z',
  opcode: 0xeda8,
  facility: Facility.decimalZonedConversion,
  longest: ({ precision }) => precision,
  digitsIn: (length) => length,
  parse(cpu, nibbles, controls) {
    const digits = [...nibbles].filter((_, at) => at % 2 === 1).join('');
    return controls & Control.signed ? parseSigned(cpu, digits + nibbles.at(-2)) : parseUnsigned(cpu, digits);
  },
  print(digits, sign, controls) {
    const zone = controls & Control.asciiZone ? '3' : 'f';
    return [...digits].map((digit, at) => ((at === digits.length - 1 && sign) || zone) + digit).join('');
  },
};

const PACKED: Layout = {
  letter: 'P',
  opcode: 0xedac,
  facility: Facility.decimalPackedConversion,
  longest: ({ precision }) => precision / 2 + 1,
  digitsIn: (length, controls) => 2 * length - (controls & Control.signed ? 1 : 0),
  parse(cpu, nibbles, controls) {
    if (!(controls & Control.signed)) return parseUnsigned(cpu, nibbles);
    return controls & Control.ignoreSign ? parseUnsigned(cpu, nibbles.slice(0, -1)) : parseSigned(cpu, nibbles);
  },
  print: (digits, sign) => digits + sign,
};

function storedSign({ negative, coefficient }: Decimal, count: number, controls: number): string {
  if (!(controls & Control.signed)) return '';
  const isForcedPlus = controls & Control.forcePlusZero && coefficient % tenTo(count) === 0n;
  return signOf(negative && !isForcedPlus, controls & Control.unsignedPlus);
}

function storageForms(format: DecimalFormat, layout: Layout): Instruction[] {
  const operands = { r1: floatOperand(format.width, 32), a2: sizedStorage(16, 8, 8), m3: mask(36) };
  const opcode = layout.opcode + (format.width === 128 ? 1 : 0);
  const checkLength = (cpu: HelperContext, length: number): void => {
    if (length > layout.longest(format)) cpu.raise(Interruption.specification);
  };
  return [
    decimalRow(
      `C${layout.letter}${letterOf(format)}T`,
      opcode,
      operands,
      (cpu, { r1, a2, m3 }) => {
        checkLength(cpu, a2.length);
        const value = readDecimal(cpu, format, r1);
        const count = layout.digitsIn(a2.length, m3);
        writeNibbles(
          cpu,
          a2.address,
          layout.print(digitsOf(value.coefficient, count), storedSign(value, count, m3), m3),
        );
        cpu.registers.cc = value.kind === 'finite' && value.coefficient < tenTo(count) ? conditionCodeOf(value) : 3;
      },
      layout.facility,
    ),
    decimalRow(
      `C${letterOf(format)}${layout.letter}T`,
      opcode + 2,
      operands,
      (cpu, { r1, a2, m3 }) => {
        checkLength(cpu, a2.length);
        loadDigits(cpu, format, r1, layout.parse(cpu, readNibbles(cpu, a2), m3));
      },
      layout.facility,
    ),
  ];
}

export function floatDigitInstructions(format: DecimalFormat): Instruction[] {
  return [...registerForms(format), ...storageForms(format, ZONED), ...storageForms(format, PACKED)];
}
