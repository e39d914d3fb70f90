import { PAGE_SIZE } from '@emu390/core';
import { type Helper, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { Cursor, readCharacter, runSteps, type Width } from './cursor.js';
import { RRE_FIRST_PAIR, RRF_FIRST_PAIR, SSa } from './formats.js';

/** The mask bit of TROO and its kin that turns the test character off. */
const NO_TEST_CHARACTER = 1;
/** The mask bits of TRTE and TRTRE. */
const [WIDE_ARGUMENTS, WIDE_FUNCTION_CODES, LIMITED_ARGUMENTS] = [8, 4, 2];

/** Only the entries that are used need be readable. An entry inside the field may already be translated. */
const translate: Helper<typeof SSa> = ({ memory }, { first: { address, length }, a2 }) => {
  memory.check(address, length, 'write');
  const field = memory.read(address, length);
  for (let index = 0; index < length; index++) {
    const entry = a2 + field[index];
    field[index] = entry >= address && entry < address + length ? field[entry - address] : memory.readU8(entry);
  }
  memory.write(address, field);
};

/** Stops at the first byte whose entry is not zero. Condition code: 0 none, 1 before the last byte, 2 at it. */
const translateAndTest =
  (step: 1 | -1): Helper<typeof SSa> =>
  ({ memory, registers }, { first: { address, length }, a2 }) => {
    for (let index = 0; index < length; index++) {
      const entry = memory.readU8(a2 + memory.readU8(address + index * step));
      if (entry === 0) continue;
      registers.setGpr(1, address + index * step);
      registers.setGprLow(2, (registers.gprLow(2) & ~0xff) | entry);
      registers.cc = index === length - 1 ? 2 : 1;
      return;
    }
    registers.cc = 0;
  };

/** Condition code 1: it stopped at the byte in register 0. */
const translateExtended: Helper<typeof RRE_FIRST_PAIR> = ({ memory, registers }, { r1, r2 }) => {
  const [field, table, test] = [new Cursor(registers, r1), registers.gprUnsigned(r2), registers.gprLow(0) & 0xff];
  registers.cc = runSteps([field], () => {
    if (field.rest === 0) return 0;
    const byte = memory.readU8(field.address);
    if (byte === test) return 1;
    memory.writeU8(field.address, memory.readU8(table + byte));
    field.done++;
    return undefined;
  });
};

/** The table is at register 1. Condition code 1: an entry was the character in register 0. */
const translateCharacters =
  (from: Width, to: Width): Helper<typeof RRF_FIRST_PAIR> =>
  (cpu, { r1, r2, m3 }) => {
    const { memory, registers } = cpu;
    if (registers.gprLow(r1 + 1) % from !== 0) cpu.raise(Interruption.specification);
    const isEnhanced = cpu.hasFacility(Facility.extendedTranslation2Enhancement);
    const table = registers.gprUnsigned(1) - (registers.gprLow(1) % (from === 2 && !isEnhanced ? PAGE_SIZE : 8));
    const test = isEnhanced && m3 & NO_TEST_CHARACTER ? undefined : registers.gprLow(0) % 256 ** to;
    // The first pair holds the target's address, but the source's length.
    const target = new Cursor(registers, r1, { addressOnly: true });
    const source = new Cursor(registers, r2, { addressOnly: true, length: registers.gprUnsigned(r1 + 1) });
    const length = registers.gpr(r1 + 1);
    try {
      registers.cc = runSteps([target, source], () => {
        if (source.rest === 0) return 0;
        const entry = readCharacter(cpu, table + readCharacter(cpu, source.address, from) * to, to);
        if (entry === test) return 1;
        memory.check(target.address, to, 'write');
        if (to === 1) memory.writeU8(target.address, entry);
        else memory.writeU16(target.address, entry);
        source.done += from;
        target.done += to;
        return undefined;
      });
    } finally {
      registers.setGpr(r1 + 1, length - BigInt(source.done));
    }
  };

/** The table is at register 1. Condition code 1: it stopped at a function code that is not zero. */
const translateAndTestExtended =
  (leftwards: boolean): Helper<typeof RRF_FIRST_PAIR> =>
  (cpu, { r1, r2, m3 }) => {
    const { registers } = cpu;
    const [from, to] = [WIDE_ARGUMENTS, WIDE_FUNCTION_CODES].map((bit): Width => (m3 & bit ? 2 : 1));
    if (registers.gprLow(r1 + 1) % from !== 0) cpu.raise(Interruption.specification);
    const [field, table] = [new Cursor(registers, r1, { leftwards }), registers.gprUnsigned(1)];
    let functionCode = 0;
    registers.cc = runSteps([field], () => {
      if (field.rest === 0) return 0;
      const argument = readCharacter(cpu, field.address, from);
      functionCode = argument > 0xff && m3 & LIMITED_ARGUMENTS ? 0 : readCharacter(cpu, table + argument * to, to);
      if (functionCode !== 0) return 1;
      field.done += from;
      return undefined;
    });
    if (registers.cc <= 1 && (r2 & ~1) !== r1) registers.setGpr(r2, functionCode);
  };

export function translateInstructions(): Instruction[] {
  const unicode = { facility: Facility.extendedTranslation2 };
  const parsing = { facility: Facility.parsingEnhancement };
  return [
    helperInstruction('TR', 0xdc, SSa, translate),
    helperInstruction('TRT', 0xdd, SSa, translateAndTest(1)),
    helperInstruction('TRTR', 0xd0, SSa, translateAndTest(-1), { facility: Facility.extendedTranslation3 }),
    helperInstruction('TRE', 0xb2a5, RRE_FIRST_PAIR, translateExtended),
    helperInstruction('TROO', 0xb993, RRF_FIRST_PAIR, translateCharacters(1, 1), unicode),
    helperInstruction('TROT', 0xb992, RRF_FIRST_PAIR, translateCharacters(1, 2), unicode),
    helperInstruction('TRTO', 0xb991, RRF_FIRST_PAIR, translateCharacters(2, 1), unicode),
    helperInstruction('TRTT', 0xb990, RRF_FIRST_PAIR, translateCharacters(2, 2), unicode),
    helperInstruction('TRTE', 0xb9bf, RRF_FIRST_PAIR, translateAndTestExtended(false), parsing),
    helperInstruction('TRTRE', 0xb9bd, RRF_FIRST_PAIR, translateAndTestExtended(true), parsing),
  ];
}
