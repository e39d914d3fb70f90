import { type Helper, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { areDigits, isMinus, preferredSign, readNibbles, rightmost, writeNibbles } from './digits.js';
import { SSa, SSb } from './formats.js';

const SSf = { a1: operand.storage(16), a2: operand.sizedStorage(32, 8, 8) };

const ZONE = 0xf0;
const PACKED_LENGTH = 16;
const MOST_CHARACTERS = 32;

const swapNibbles = (byte: number): number => ((byte << 4) | (byte >> 4)) & 0xff;

/** Yields the result's bytes from right to left. `fetch` gives the source's the same way, and then zeros. */
type Conversion = (fetch: () => number, lastTargetByte: number) => Generator<number, never>;

/** Each byte is stored before the next is fetched, which shows where the operands overlap. */
const rightToLeft =
  (conversion: Conversion): Helper<typeof SSb> =>
  ({ memory }, { a1, a2 }) => {
    memory.check(a1.address, a1.length, 'write');
    memory.check(a2.address, a2.length, 'read');
    let unread = a2.length;
    const fetch = (): number => (unread > 0 ? memory.readU8(a2.address + --unread) : 0);
    const bytes = conversion(fetch, memory.readU8(a1.address + a1.length - 1));
    for (let at = a1.length - 1; at >= 0; at--) memory.writeU8(a1.address + at, bytes.next().value);
  };

const pack: Conversion = function* (fetch) {
  yield swapNibbles(fetch());
  for (;;) yield (fetch() & 15) | ((fetch() & 15) << 4);
};

const unpack: Conversion = function* (fetch) {
  yield swapNibbles(fetch());
  for (;;) {
    const byte = fetch();
    yield ZONE | (byte & 15);
    yield ZONE | (byte >> 4);
  }
};

const moveWithOffset: Conversion = function* (fetch, lastTargetByte) {
  let carried = lastTargetByte & 15;
  for (;;) {
    const byte = fetch();
    yield ((byte & 15) << 4) | carried;
    carried = byte >> 4;
  }
};

const isBadLength = (length: number, size: number): boolean => length % size !== 0 || length > MOST_CHARACTERS * size;

/** `size` is the bytes of a character. */
const packCharacters =
  (size: number): Helper<typeof SSf> =>
  (cpu, { a1, a2 }) => {
    if (isBadLength(a2.length, size)) cpu.raise(Interruption.specification);
    const digits = [...readNibbles(cpu, a2)].filter((_, at) => (at + 1) % (2 * size) === 0).join('');
    writeNibbles(cpu, a1, rightmost(digits + preferredSign(false), 2 * PACKED_LENGTH));
  };

const unpackCharacters =
  (size: number): Helper<typeof SSa> =>
  (cpu, { a1, a2 }) => {
    if (isBadLength(a1.length, size)) cpu.raise(Interruption.specification);
    const nibbles = readNibbles(cpu, { address: a2, length: PACKED_LENGTH });
    const digits = rightmost(nibbles.slice(0, -1), a1.length / size);
    writeNibbles(cpu, a1.address, [...digits].map((digit) => rightmost(`3${digit}`, 2 * size)).join(''));
    const sign = nibbles.slice(-1);
    cpu.registers.cc = areDigits(sign) ? 3 : Number(isMinus(sign));
  };

export function packingInstructions(): Instruction[] {
  const translation = { facility: Facility.extendedTranslation2 };
  return [
    helperInstruction('PACK', 0xf2, SSb, rightToLeft(pack)),
    helperInstruction('UNPK', 0xf3, SSb, rightToLeft(unpack)),
    helperInstruction('MVO', 0xf1, SSb, rightToLeft(moveWithOffset)),
    helperInstruction('PKA', 0xe9, SSf, packCharacters(1), translation),
    helperInstruction('PKU', 0xe1, SSf, packCharacters(2), translation),
    helperInstruction('UNPKA', 0xea, SSa, unpackCharacters(1), translation),
    helperInstruction('UNPKU', 0xe2, SSa, unpackCharacters(2), translation),
  ];
}
