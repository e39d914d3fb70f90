import { type Helper, type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { tenTo } from '../../ieee/decimal-format.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RXa, RXYa } from '../formats.js';
import {
  areDigits,
  packed,
  parseSigned,
  raiseBadOperand,
  readNibbles,
  type Signed,
  type StorageField,
  toBigInt,
  toSigned,
  writeNibbles,
} from './digits.js';
import { SSb } from './formats.js';

const RSLa = { a1: SSb.a1 };
const SSc = { a1: SSb.a1, a2: operand.addressBits(32), i3: operand.unsigned(12, 4) };

/** The bit of the program mask that lets a decimal overflow interrupt. */
const DECIMAL_OVERFLOW_MASK = 4;
const LONGEST_FACTOR = 8;

const signCode = (integer: bigint): number => (integer === 0n ? 0 : integer < 0n ? 1 : 2);
const fitsIn = (magnitude: bigint, length: number): boolean => magnitude < tenTo(2 * length - 1);
const readPacked = (cpu: HelperContext, field: StorageField): Signed => parseSigned(cpu, readNibbles(cpu, field));

/** Both are fetched before either is checked. */
function readBoth(cpu: HelperContext, ...fields: StorageField[]): Signed[] {
  return fields.map((field) => readNibbles(cpu, field)).map((nibbles) => parseSigned(cpu, nibbles));
}

/** A zero is positive, unless it is what an overflow left of a negative number. */
function storeResult(cpu: HelperContext, { address, length }: StorageField, integer: bigint): void {
  const result = toSigned(integer);
  writeNibbles(cpu, address, packed(result, length));
  const overflows = !fitsIn(result.magnitude, length);
  cpu.registers.cc = overflows ? 3 : signCode(integer);
  if (overflows && cpu.registers.programMask & DECIMAL_OVERFLOW_MASK) cpu.raise(Interruption.decimalOverflow);
}

const sum =
  (sign: bigint): Helper<typeof SSb> =>
  (cpu, { a1, a2 }) => {
    const [first, second] = readBoth(cpu, a1, a2).map(toBigInt);
    storeResult(cpu, a1, first + sign * second);
  };

const compare: Helper<typeof SSb> = (cpu, { a1, a2 }) => {
  const [first, second] = readBoth(cpu, a1, a2).map(toBigInt);
  cpu.registers.cc = signCode(first - second);
};

function readFactors(cpu: HelperContext, first: StorageField, second: StorageField): Signed[] {
  if (second.length > LONGEST_FACTOR || second.length >= first.length) cpu.raise(Interruption.specification);
  return readBoth(cpu, first, second);
}

const multiply: Helper<typeof SSb> = (cpu, { a1, a2 }) => {
  const [first, second] = readFactors(cpu, a1, a2);
  if (!fitsIn(first.magnitude, a1.length - a2.length)) raiseBadOperand(cpu);
  const product = { negative: first.negative !== second.negative, magnitude: first.magnitude * second.magnitude };
  writeNibbles(cpu, a1.address, packed(product, a1.length));
};

const divide: Helper<typeof SSb> = (cpu, { a1, a2 }) => {
  const [first, second] = readFactors(cpu, a1, a2);
  const quotientLength = a1.length - a2.length;
  if (second.magnitude === 0n) cpu.raise(Interruption.decimalDivide);
  const quotient = { negative: first.negative !== second.negative, magnitude: first.magnitude / second.magnitude };
  if (!fitsIn(quotient.magnitude, quotientLength)) cpu.raise(Interruption.decimalDivide);
  const remainder = { negative: first.negative, magnitude: first.magnitude % second.magnitude };
  writeNibbles(cpu, a1.address, packed(quotient, quotientLength) + packed(remainder, a2.length));
};

const shiftAndRound: Helper<typeof SSc> = (cpu, { a1, a2, i3 }) => {
  const { negative, magnitude } = readPacked(cpu, a1);
  if (i3 > 9) raiseBadOperand(cpu);
  const leftShift = (a2 << 26) >> 26;
  const shifted =
    leftShift >= 0 ? magnitude * tenTo(leftShift) : (magnitude / tenTo(-leftShift - 1) + BigInt(i3)) / 10n;
  storeResult(cpu, a1, toBigInt({ negative, magnitude: shifted }));
};

const test: Helper<typeof RSLa> = (cpu, { a1 }) => {
  const nibbles = readNibbles(cpu, a1);
  cpu.registers.cc = (areDigits(nibbles.slice(0, -1)) ? 0 : 2) + (areDigits(nibbles.slice(-1)) ? 1 : 0);
};

/** A word is delivered even if it overflows; a doubleword is not. */
const toWord: Helper<typeof RXa> = (cpu, { r1, a2 }) => {
  const integer = toBigInt(readPacked(cpu, { address: a2, length: 8 }));
  cpu.registers.setGprLow(r1, Number(BigInt.asUintN(32, integer)));
  if (BigInt.asIntN(32, integer) !== integer) cpu.raise(Interruption.fixedPointDivide);
};

const toDoubleword: Helper<typeof RXa> = (cpu, { r1, a2 }) => {
  const integer = toBigInt(readPacked(cpu, { address: a2, length: 16 }));
  if (BigInt.asIntN(64, integer) !== integer) cpu.raise(Interruption.fixedPointDivide);
  cpu.registers.setGpr(r1, integer);
};

const toDecimal =
  (width: number): Helper<typeof RXa> =>
  (cpu, { r1, a2 }) =>
    writeNibbles(cpu, a2, packed(toSigned(BigInt.asIntN(width, cpu.registers.gpr(r1))), width / 4));

export function packedArithmeticInstructions(): Instruction[] {
  return [
    helperInstruction('AP', 0xfa, SSb, sum(1n)),
    helperInstruction('SP', 0xfb, SSb, sum(-1n)),
    helperInstruction('ZAP', 0xf8, SSb, (cpu, { a1, a2 }) => storeResult(cpu, a1, toBigInt(readPacked(cpu, a2)))),
    helperInstruction('CP', 0xf9, SSb, compare),
    helperInstruction('MP', 0xfc, SSb, multiply),
    helperInstruction('DP', 0xfd, SSb, divide),
    helperInstruction('SRP', 0xf0, SSc, shiftAndRound),
    helperInstruction('TP', 0xebc0, RSLa, test, { facility: Facility.extendedTranslation2 }),

    helperInstruction('CVB', 0x4f, RXa, toWord),
    helperInstruction('CVBY', 0xe306, RXYa, toWord),
    helperInstruction('CVBG', 0xe30e, RXYa, toDoubleword),
    helperInstruction('CVD', 0x4e, RXa, toDecimal(32)),
    helperInstruction('CVDY', 0xe326, RXYa, toDecimal(32)),
    helperInstruction('CVDG', 0xe32e, RXYa, toDecimal(64)),
  ];
}
