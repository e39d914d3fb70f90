import { WORK_LIMIT } from '../../../src/instructions/storage/cursor.js';
import { DATA, DATA_MIDDLE, DATA_SIZE, drawAddress } from '../arena.js';
import type { Encoding } from '../encoding.js';
import type { Random } from '../random.js';
import { SIGSEGV } from '../state.js';
import { bothFault, type Case, type Family, type Hint, isRejected } from './hint.js';

const drawLength = (random: Random): number => random.small(random.chance(0.05) ? 5000 : 300);

/** A copy that is often the same, and else differs in one byte. */
function nearCopy(bytes: Uint8Array, random: Random): Uint8Array {
  const copy = bytes.slice();
  if (random.chance(0.7)) copy[random.below(copy.length)] = random.word();
  return copy;
}

/** An address whose operand does not overlap the one at `address`. */
function apartFrom(address: number, length: number, random: Random): number {
  for (let attempt = 0; attempt < 10; attempt++) {
    const other = drawAddress(random);
    if (Math.abs(other - address) > length) return other;
  }
  return DATA - DATA_SIZE;
}

/** Registers that overlap, or that are also implied operands, give unpredictable results. */
const separateRegisters =
  (lowest: number): Hint['encode'] =>
  (encoding, random) => {
    const [first, second] = Object.keys(encoding.row.format);
    const pairOf = (name: string): number => encoding.get(name) & ~1;
    while (pairOf(first) === pairOf(second) || Math.min(pairOf(first), pairOf(second)) < lowest) {
      for (const name of [first, second]) encoding.set(name, random.below(8) * 2 + (encoding.get(name) & 1));
    }
  };

function registersOf(encoding: Encoding): number[] {
  return Object.keys(encoding.row.format).map((name) => encoding.get(name));
}

function setPair({ state }: Case, register: number, address: number, length: number | bigint): void {
  state.setGpr(register, address);
  state.setGpr((register + 1) % 16, length);
}

function prepareStrings({ encoding, state }: Case, random: Random): void {
  const { mnemonic } = encoding.row;
  const ending = random.pick([0, 0, 0xff, random.below(256)]);
  const text = random.bytes(drawLength(random) + 2).map((byte) => (byte === ending ? ~byte : byte));
  text.fill(ending, -2);
  const [r1, r2] = registersOf(encoding);
  const second = drawAddress(random);
  const first = mnemonic.startsWith('SRST')
    ? second + random.between(-1, 2 * text.length)
    : apartFrom(second, text.length, random);
  state.store(second, text);
  if (mnemonic === 'CLST') state.store(first, nearCopy(text, random));
  state.setGpr(r1, first);
  state.setGpr(r2, second);
  state.setGprLow(0, random.chance(0.02) ? random.word() : ending * (mnemonic === 'SRSTU' ? 0x101 : 1));
}

function prepareLongOperands(drawn: Case, random: Random): void {
  const { encoding, state } = drawn;
  const { mnemonic } = encoding.row;
  const evenly = mnemonic.endsWith('U') && random.chance(0.95) ? ~1 : ~0;
  const length = drawLength(random);
  const lengths = [length, random.chance(0.4) ? length : drawLength(random)].map((each) => each & evenly);
  const longest = Math.max(...lengths);
  const first = drawAddress(random);
  const mayOverlap = mnemonic === 'MVCL' && random.chance(0.3);
  const addresses = [first, mayOverlap ? first + random.between(-longest, longest) : apartFrom(first, longest, random)];
  const isOriginal = mnemonic.length === 4;
  const padding = isOriginal ? random.below(256) : drawn.addressOf('padding') & 0xff;
  const text = random.bytes(longest).fill(padding, Math.min(...lengths));
  if (mnemonic.startsWith('CLCL')) for (const address of addresses) state.store(address, nearCopy(text, random));
  for (const [side, address] of addresses.entries()) {
    const above = isOriginal ? (random.bits(32) << 32n) | (BigInt(padding) << 24n) : 0n;
    setPair(drawn, registersOf(encoding)[side], address, above | BigInt(lengths[side]));
  }
}

function prepareSubstrings(drawn: Case, random: Random): void {
  for (const register of registersOf(drawn.encoding)) {
    const [address, length] = [drawAddress(random), random.small(60)];
    drawn.state.store(
      address,
      random.bytes(length).map((byte) => byte & 1),
    );
    setPair(drawn, register, address, random.chance(0.03) ? -length : length);
  }
  drawn.state.setGprLow(0, (random.word() << 8) | random.small(8));
  drawn.state.setGprLow(1, (random.word() << 8) | random.below(2));
}

/** Characters of either width stay below 256, so that their table fits. */
function prepareTranslation(drawn: Case, random: Random): void {
  const { encoding, state } = drawn;
  const { mnemonic } = encoding.row;
  const [r1, r2, mask] = registersOf(encoding);
  const tests = /^TRTR?E$/.test(mnemonic);
  const isWide = tests ? mask & 8 : /^TRT[OT]$/.test(mnemonic);
  const length = random.small(200) & (isWide && random.chance(0.95) ? ~1 : ~0);
  const [source, table] = [drawAddress(random), DATA + 1024 + random.below(tests ? 1 : 8)];
  const text = random
    .bytes(length + 2)
    .map((byte, index) => (isWide && index % 2 === 0 ? +random.chance(0.002) : byte));
  state.store(mnemonic === 'TRTRE' ? source - length : source, text);
  if (tests)
    state.store(
      table,
      random.bytes(1024).map((byte) => (random.chance(0.02) ? byte : 0)),
    );
  const inPlace = tests || mnemonic === 'TRE';
  setPair(drawn, r1, inPlace ? source : apartFrom(source, 2 * length, random), length);
  if (!tests) state.setGpr(r2, inPlace ? table : source);
  if (mnemonic !== 'TRE') state.setGpr(1, table);
  if (random.chance(0.5)) state.setGprLow(0, state.read(table + 2 * random.below(256), 2).readUInt16BE());
}

const CODE_POINTS = [0x41, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xe000, 0xffff, 0x1_0000, 0x10_ffff];
const STRAY_BYTES = [0x11, 0x80, 0x90, 0xa0, 0xc0, 0xc1, 0xd8, 0xdb, 0xdc, 0xe0, 0xed, 0xf0, 0xf4, 0xf5, 0xf8];

function prepareConversion(drawn: Case, random: Random): void {
  const points = Array.from({ length: random.small(20) }, () =>
    random.chance(0.5) ? random.pick(CODE_POINTS) : random.small(0x11_0000),
  );
  const text = String.fromCodePoint(...points);
  const bytes = {
    1: Buffer.from(text),
    2: Buffer.from(text, 'utf16le').swap16(),
    4: Buffer.from(Uint32Array.from(points).buffer).swap32(),
  }[drawn.encoding.row.mnemonic[2]] as Buffer;
  if (random.chance(0.4)) bytes[random.below(bytes.length)] = random.pick(STRAY_BYTES);
  const [r1, r2] = registersOf(drawn.encoding);
  const source = drawAddress(random);
  drawn.state.store(source, bytes);
  setPair(drawn, r1, apartFrom(source, 400, random), random.chance(0.6) ? 400 : random.small(40));
  setPair(drawn, r2, source, Math.max(0, bytes.length - random.pick([0, 0, 0, 1, 2, 3])));
}

const isWithin = (distance: number, most: number): boolean => distance > 0 && distance <= most;

const RESUMABLE = /^(SRSTU?|CLST|MVST|(MVCL|CLCL)[EU]|CUSE|CKSM|TRE|TR[OT][OT]|TRTR?E|CU\d\d)$/;

export const storage: Family = {
  hints: [
    { mnemonics: RESUMABLE, resumes: true },
    { mnemonics: /^(MVCL|CLCL)[EU]?$|^CU\d\d$/, encode: separateRegisters(0) },
    { mnemonics: /^(SRSTU?|CLST|MVST|CUSE|CKSM|TRE|TR[OT][OT]|TRTR?E)$/, encode: separateRegisters(2) },
    {
      mnemonics: /^(MVCL|CLCL)[EU]$/,
      // Each execution computes the padding anew, so its base must not be a register that moves on.
      encode(encoding) {
        const base = encoding.get('padding', 'base');
        if (['r1', 'r3'].some((name) => encoding.get(name) >> 1 === base >> 1)) encoding.set('padding', 0, 'base');
      },
    },
    {
      mnemonics: /^(CLC|XC|NC|OC)$/,
      prepare({ encoding, state, addressOf }, random) {
        if (random.chance(0.3)) return;
        const length = encoding.get('first', 'length') + 1;
        const field = /^.C$/.test(encoding.row.mnemonic) ? new Uint8Array(length) : random.bytes(length);
        state.store(addressOf('a2'), field);
        state.store(addressOf('first'), nearCopy(field, random));
      },
    },
    {
      mnemonics: /^TRTR?$/,
      prepare: ({ state, addressOf }, random) =>
        state.store(
          addressOf('a2'),
          random.bytes(256).map((byte) => (random.chance(0.03) ? byte : 0)),
        ),
    },
    {
      mnemonics: /^MVCRL$/,
      encode: (encoding, random) =>
        encoding.set('a1', random.between(1, 7), 'base').set('a2', random.between(8, 15), 'base'),
      prepare: ({ state }, random) => state.setGpr(0, random.small(256)),
    },
    { mnemonics: /^(SRSTU?|CLST|MVST)$/, prepare: prepareStrings },
    { mnemonics: /^(MVCL|CLCL)[EU]?$/, prepare: prepareLongOperands },
    { mnemonics: /^CUSE$/, prepare: prepareSubstrings },
    {
      mnemonics: /^CKSM$/,
      prepare: (drawn, random) =>
        setPair(
          drawn,
          drawn.encoding.get('r2'),
          random.chance(0.5) ? DATA_MIDDLE - 999 : drawAddress(random),
          drawLength(random),
        ),
    },
    { mnemonics: /^(TRE|TR[OT][OT]|TRTR?E)$/, prepare: prepareTranslation },
    { mnemonics: /^CU\d\d$/, prepare: prepareConversion },
  ],
  deviations: [
    {
      mnemonics: new RegExp(`${RESUMABLE.source}|^(MVCL|CLCL)$`),
      reason: 'How much is done before a fault, and which operand faults first, depends on the model.',
      when: bothFault,
      parts: /^(r\d+|cc|si_code|si_addr|memory.*)$/,
    },
    {
      mnemonics: /^(MVN|MVZ|MVCIN|MVCRL|TR|XC)$/,
      reason: 'qemu stores the bytes that come before a fault.',
      when: bothFault,
      parts: /^memory/,
    },
    {
      mnemonics: /^CLC$/,
      reason: 'Whether the bytes after one that differs can fault is unpredictable.',
      when: ({ ours, qemu }) => qemu.signal === SIGSEGV && ours.signal !== SIGSEGV && ours.cc !== 0,
    },
    { mnemonics: /^(CUSE|TRTE|TRTRE)$/, reason: 'qemu does not have them. They have example tests instead.' },
    {
      mnemonics: /^MVCIN$/,
      reason: 'The result is unpredictable if the operands overlap by more than one byte.',
      when: ({ encoding, addressOf }) =>
        isWithin(addressOf('a2') - addressOf('first'), 2 * encoding.get('first', 'length')),
      parts: /^memory/,
    },
    {
      mnemonics: /^(SRSTU?|CLST)$/,
      reason: 'Registers that the last execution leaves alone show where the one before it stopped.',
      when: ({ encoding, state, ours }) =>
        ours.cc === (encoding.row.mnemonic === 'CLST' ? 0 : ours.cc) &&
        ours.gpr(encoding.get('r2')) === state.gpr(encoding.get('r2')) + BigInt(WORK_LIMIT),
      parts: /^r\d+$/,
    },
    {
      mnemonics: /^TROT$/,
      reason: 'qemu takes only one byte of the test character.',
      when: ({ ours, qemu }) => ours.cc === 1 || qemu.cc === 1,
    },
    {
      mnemonics: /^(CLST|MVCLU|TR[OT][OT])$/,
      reason: 'qemu misses specification exceptions: unused bits of register 0, an odd length, an odd register.',
      when: ({ ours }) => isRejected(ours),
    },
    {
      mnemonics: /^TR[OT][OT]$/,
      reason: 'qemu takes a length of 0 for 2^64.',
      when: ({ encoding, state }) => state.gpr(encoding.get('r1') + 1) === 0n,
    },
    {
      mnemonics: /^CU1[24]$/,
      reason: 'When it checks well-formedness, qemu rejects U+0800 to U+0FFF.',
      when: ({ encoding, state, qemu }) =>
        qemu.cc === 2 && state.read(Number(qemu.gpr(encoding.get('r2'))), 1)[0] === 0xe0,
    },
    {
      mnemonics: /^CU12$/,
      reason: 'Four bytes always give a surrogate pair, but qemu gives none if the character has a shorter form.',
      when({ encoding, state }) {
        const r2 = encoding.get('r2');
        const text = state.read(Number(state.gpr(r2)), Number(state.gpr(r2 + 1)));
        return (encoding.get('m3') & 1) === 0 && text.some((byte, at) => byte === 0xf0 && (text[at + 1] & 0x30) === 0);
      },
    },
  ],
};
