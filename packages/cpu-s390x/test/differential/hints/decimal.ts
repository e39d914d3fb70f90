import { DecimalFormat, finite, tenTo } from '../../../src/ieee/decimal-format.js';
import type { Random } from '../random.js';
import { SIGSEGV } from '../state.js';
import type { Draw, Style } from '../values.js';
import type { Case, Family, Hint } from './hint.js';

/** Up to `most` digits, often nines, zeros and fives, which carry and tie. */
function drawDigits(random: Random, most: number): string {
  const alphabet = random.pick(['0123456789', '0123456789', '9', '0', '09', '05']);
  const length = random.pick([most, random.between(0, most), random.small(most + 1)]);
  return Array.from({ length }, (_, at) => (at === 0 ? random.below(10) : random.pick([...alphabet]))).join('');
}

/** So many half bytes, the last a sign if `isSigned`. Now and then one is wrong. */
function drawPacked(random: Random, count: number, isSigned: boolean): string {
  const sign = isSigned ? random.pick([...'abccddef']) : '';
  const nibbles = [...(drawDigits(random, count - sign.length) + sign).padStart(count, '0')];
  if (random.chance(0.08)) nibbles[random.below(count)] = random.below(16).toString(16);
  return nibbles.join('');
}

const decimalFloat: Draw = (random, width) => {
  if (random.chance(0.1)) return random.bits(width) | (random.pick([0n, 0x78n]) << BigInt(width - 8));
  const format = new DecimalFormat(width as 32 | 64 | 128);
  const { leastExponent, greatestExponent, precision } = format;
  const exponent = random.pick([
    random.between(-4, 2),
    random.between(-precision - 2, 20),
    random.between(leastExponent, greatestExponent),
    leastExponent + random.small(precision),
    greatestExponent - random.small(precision),
  ]);
  return format.encode(finite(random.chance(0.4), BigInt(drawDigits(random, precision)) % tenTo(precision), exponent));
};

const decimalFloats = (width: number): Style[] => [{ draw: decimalFloat, width }];

function storePacked({ state, addressOf }: Case, name: string, length: number, random: Random): void {
  state.storeNumber(addressOf(name), length, BigInt(`0x${drawPacked(random, 2 * length, true)}`));
}

const lengthOf = ({ encoding }: Case, name: string): number => encoding.get(name, 'length') + 1;

const packedFields: Hint['prepare'] = (drawn, random) => {
  for (const [name, { fields }] of drawn.encoding.operands) {
    if (fields.length) storePacked(drawn, name, lengthOf(drawn, name), random);
  }
};

const editOperands: Hint['prepare'] = (drawn, random) => {
  const length = lengthOf(drawn, 'a1');
  let source = '';
  while (source.length < length) source += drawPacked(random, 2 * random.between(1, 5), true);
  drawn.state.store(drawn.addressOf('a2'), Buffer.from(source, 'hex'));
  drawn.state.store(
    drawn.addressOf('a1'),
    Array.from({ length }, () => random.pick([0x20, 0x20, 0x20, 0x21, 0x22, 0x40, 0x4b])),
  );
};

const digitsInRegisters: Hint['prepare'] = ({ encoding, state }, random) => {
  const [, letter, sign] = encoding.row.mnemonic;
  const bits = BigInt(`0x${drawPacked(random, letter === 'X' ? 32 : 16, sign === 'S')}`);
  if (letter === 'X') state.setGpr(encoding.get('r2') & 14, bits >> 64n);
  state.setGpr(encoding.get('r2') | Number(letter === 'X'), bits);
};

const digitsInStorage: Hint['prepare'] = (drawn, random) => {
  const [length, isSigned] = [lengthOf(drawn, 'a2'), drawn.encoding.get('m3') >= 8];
  const zoned = (): string =>
    [...drawPacked(random, length, false)].map((digit) => random.pick([...'fffcd3']) + digit).join('');
  const nibbles = drawn.encoding.row.mnemonic.includes('Z') ? zoned() : drawPacked(random, 2 * length, isSigned);
  drawn.state.store(drawn.addressOf('a2'), Buffer.from(nibbles, 'hex'));
};

const radixRequest: Hint['prepare'] = ({ state }, random) => {
  const formats = [random.between(5, 7), random.between(8, 10)];
  const [to, from] = random.chance(0.5) ? formats : formats.reverse();
  const controls = random.pick([0, 1, random.between(8, 15), random.below(256)]);
  state.setGprLow(0, (random.pick([1, 1, 1, 0x81]) << 24) | (to << 16) | (from << 8) | controls);
};

export const decimal: Family = {
  hints: [
    { mnemonics: /^(AP|SP|ZAP|CP|MP|DP|SRP|TP)$/, prepare: packedFields },
    { mnemonics: /^CVBY?$/, prepare: (drawn, random) => storePacked(drawn, 'a2', 8, random) },
    { mnemonics: /^(CVBG|UNPK[AU])$/, prepare: (drawn, random) => storePacked(drawn, 'a2', 16, random) },
    { mnemonics: /^ED(MK)?$/, prepare: editOperands },

    { mnemonics: /DTR?$/, styles: decimalFloats(64) },
    { mnemonics: /XTR?$/, styles: decimalFloats(128) },
    { mnemonics: /^(TD[CG]ET|LDETR)$/, styles: decimalFloats(32) },
    { mnemonics: /^C[DX][SU]TR$/, prepare: digitsInRegisters },
    { mnemonics: /^C[DX][PZ]T$/, prepare: digitsInStorage },
    { mnemonics: /^PFPO$/, prepare: radixRequest },
  ],
  deviations: [
    { mnemonics: /TR?$|^PFPO$/, reason: 'qemu has no decimal floating point.' },
    { mnemonics: /^(AP|SP|ZAP|CP|MP|DP|SRP|EDMK|ED|CVB[YG]?|CVDG)$/, reason: 'qemu does not have the instruction.' },
    {
      mnemonics: /^(PK[AU]|UNPK)$/,
      reason: 'qemu loses the leftmost byte of the source.',
      parts: /^memory/,
    },
    {
      mnemonics: /^UNPK[AU]$/,
      reason: 'The result is unpredictable if the operands overlap.',
      when: ({ addressOf }) => Math.abs(addressOf('a1') - addressOf('a2')) < 64,
      parts: /^(memory|cc)/,
    },
    {
      mnemonics: /^(UNPK[AU]?|PK[AU]|PACK|MVO)$/,
      reason: 'qemu does not fetch the digits it has no room for, and may store some before it faults.',
      when: ({ ours }) => ours.signal === SIGSEGV,
    },
  ],
};
