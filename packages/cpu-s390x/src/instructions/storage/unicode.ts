import type { GuestMemory } from '@emu390/core';
import { type HelperContext, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { Facility } from '../../models.js';
import { Cursor, runSteps } from './cursor.js';
import { RRE_PAIRS, RRF_PAIRS } from './formats.js';

const [SOURCE_ENDED, TARGET_FULL, INVALID] = [0, 1, 2];
/** The mask bit that asks for well-formedness checking. */
const STRICT = 1;
const [HIGH_SURROGATE, LOW_SURROGATE, SURROGATE_MASK] = [0xd800, 0xdc00, 0xfc00];
const [FIRST_SUPPLEMENTARY, LAST_CODE_POINT] = [0x1_0000, 0x10_ffff];

interface Character {
  readonly point: number;
  /** Its bytes in the source. */
  readonly size: number;
}

/** Gives the next character, or the condition code to end with. */
type Decoder = (memory: GuestMemory, source: Cursor, isStrict: boolean) => Character | number;
/** Stores a character at the start of `output`, and gives the number of bytes. */
type Encoder = (output: DataView, character: Character) => number;

/** By the number of bytes in UTF-8. */
const SMALLEST_CODE_POINT = [0, 0, 0x80, 0x800, FIRST_SUPPLEMENTARY];

const fromUtf8: Decoder = (memory, { address, rest }, isStrict) => {
  if (rest < 1) return SOURCE_ENDED;
  const lead = memory.readU8(address);
  if (lead < 0x80) return { point: lead, size: 1 };
  if (lead < (isStrict ? 0xc2 : 0xc0) || lead > (isStrict ? 0xf4 : 0xf7)) return INVALID;
  const size = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  if (rest < size) return SOURCE_ENDED;
  const tail = memory.read(address + 1, size - 1);
  const point = tail.reduce((bits, byte) => (bits << 6) | (byte & 0x3f), lead & (0x7f >> size));
  const isWellFormed =
    tail.every((byte) => byte >> 6 === 2) &&
    point >= SMALLEST_CODE_POINT[size] &&
    point <= LAST_CODE_POINT &&
    point >> 11 !== HIGH_SURROGATE >> 11;
  return isStrict && !isWellFormed ? INVALID : { point, size };
};

const fromUtf16: Decoder = (memory, { address, rest }, isStrict) => {
  if (rest < 2) return SOURCE_ENDED;
  const first = memory.readU16(address);
  if ((first & SURROGATE_MASK) !== HIGH_SURROGATE) return { point: first, size: 2 };
  if (rest < 4) return SOURCE_ENDED;
  const second = memory.readU16(address + 2);
  if (isStrict && (second & SURROGATE_MASK) !== LOW_SURROGATE) return INVALID;
  return { point: FIRST_SUPPLEMENTARY + (((first & 0x3ff) << 10) | (second & 0x3ff)), size: 4 };
};

/** A low surrogate passes; only a high one is invalid. */
const fromUtf32: Decoder = (memory, { address, rest }) => {
  if (rest < 4) return SOURCE_ENDED;
  const point = memory.readU32(address);
  return point > LAST_CODE_POINT || point >> 10 === HIGH_SURROGATE >> 10 ? INVALID : { point, size: 4 };
};

const toUtf8: Encoder = (output, { point }) => {
  const size = SMALLEST_CODE_POINT.findLastIndex((smallest) => point >= smallest);
  output.setUint8(0, size === 1 ? point : (0xff00 >> size) | (point >> (6 * (size - 1))));
  for (let index = 1; index < size; index++)
    output.setUint8(index, 0x80 | ((point >> (6 * (size - 1 - index))) & 0x3f));
  return size;
};

function toUtf16(output: DataView, point: number, isPair: boolean): number {
  const bits = point - FIRST_SUPPLEMENTARY;
  output.setUint16(0, isPair ? HIGH_SURROGATE | ((bits >> 10) & 0x3ff) : point);
  output.setUint16(2, LOW_SURROGATE | (bits & 0x3ff));
  return isPair ? 4 : 2;
}

/** Four bytes give a surrogate pair even if they are not the shortest form. */
const utf8ToUtf16: Encoder = (output, { point, size }) => toUtf16(output, point, size === 4);
const utf32ToUtf16: Encoder = (output, { point }) => toUtf16(output, point, point >= FIRST_SUPPLEMENTARY);

const toUtf32: Encoder = (output, { point }) => {
  output.setUint32(0, point);
  return 4;
};

const convert =
  (decode: Decoder, encode: Encoder) =>
  (cpu: HelperContext, { r1, r2, m3 = 0 }: { r1: number; r2: number; m3?: number }): void => {
    const { memory, registers } = cpu;
    const isStrict = (m3 & STRICT) !== 0 && cpu.hasFacility(Facility.extendedTranslation3Enhancement);
    const [target, source] = [new Cursor(registers, r1), new Cursor(registers, r2)];
    const bytes = new Uint8Array(4);
    const output = new DataView(bytes.buffer);
    registers.cc = runSteps([target, source], () => {
      const character = decode(memory, source, isStrict);
      if (typeof character === 'number') return character;
      const size = encode(output, character);
      if (target.rest < size) return TARGET_FULL;
      memory.check(target.address, size, 'write');
      memory.write(target.address, bytes, size);
      source.done += character.size;
      target.done += size;
      return undefined;
    });
  };

/** Conversions among UTF-8, UTF-16 and UTF-32. A mnemonic's digits are the bytes in a unit of source and target. */
export function unicodeInstructions(): Instruction[] {
  const utf32 = { facility: Facility.extendedTranslation3 };
  return [
    helperInstruction('CU12', 0xb2a7, RRF_PAIRS, convert(fromUtf8, utf8ToUtf16)),
    helperInstruction('CU21', 0xb2a6, RRF_PAIRS, convert(fromUtf16, toUtf8)),
    helperInstruction('CU14', 0xb9b0, RRF_PAIRS, convert(fromUtf8, toUtf32), utf32),
    helperInstruction('CU24', 0xb9b1, RRF_PAIRS, convert(fromUtf16, toUtf32), utf32),
    helperInstruction('CU41', 0xb9b2, RRE_PAIRS, convert(fromUtf32, toUtf8), utf32),
    helperInstruction('CU42', 0xb9b3, RRE_PAIRS, convert(fromUtf32, utf32ToUtf16), utf32),
  ];
}
