import { type Helper, helperInstruction, type Instruction } from '../../definition/instruction.js';
import { operand } from '../../definition/operands.js';
import { Facility } from '../../models.js';
import { Interruption } from '../../program-interruption.js';
import { RSYa, S } from '../formats.js';

const RSYaQuery = { r1: RSYa.r1, r3: RSYa.r3, query: operand.addressBits(16, { long: true }) };

/** The right byte of register 0 is one less than the doublewords there is room for, and then than those there are. */
const storeFacilityList: Helper<typeof S> = (cpu, { a2 }) => {
  const { memory, registers } = cpu;
  if (a2 % 8) cpu.raise(Interruption.specification);
  const bits = cpu.facilityBits();
  const [room, last] = [registers.gprLow(0) & 0xff, Math.max(0, ...bits) >> 6];
  const list = new Uint8Array((Math.min(room, last) + 1) * 8);
  for (const bit of bits) if (bit < list.length * 8) list[bit >> 3] |= 0x80 >> (bit & 7);
  memory.check(a2, list.length, 'write');
  memory.write(a2, list);
  registers.setGprLow(0, (registers.gprLow(0) & ~0xff) | last);
  registers.cc = room < last ? 3 : 0;
};

/** Programs size their blocks by the caches, so there are plausible ones: two levels, each of code and of data. */
const CACHE_LEVELS = [
  { lineSize: 256, size: 128 * 1024, ways: 8 },
  { lineSize: 256, size: 4 * 1024 * 1024, ways: 8 },
];
/** A byte for each level: private to the CPU, with separate caches for code and data. */
const CACHE_TOPOLOGY = 0x0404n << 48n;
const NO_ANSWER = -1;

const extractCacheAttribute: Helper<typeof RSYaQuery> = ({ registers }, { r1, query }) => {
  const attribute = (query & 0xff_ffff) >> 4;
  const level = CACHE_LEVELS.at((query >> 1) & 7);
  registers.setGpr(r1, [CACHE_TOPOLOGY, level?.lineSize, level?.size, level?.ways].at(attribute) ?? NO_ANSWER);
};

export function machineQueryInstructions(): Instruction[] {
  return [
    helperInstruction('STFLE', 0xb2b0, S, storeFacilityList, { facility: Facility.storeFacilityList }),
    helperInstruction('ECAG', 0xeb4c, RSYaQuery, extractCacheAttribute, {
      facility: Facility.generalInstructionsExtension,
    }),
  ];
}
