import { DATA_MIDDLE, drawAddress } from '../arena.js';
import type { Random } from '../random.js';
import { SIGSEGV } from '../state.js';
import { bothFault, type Case, type Family, isRejected } from './hint.js';

const TEST_ONLY = 0x80;
const SIZES: Readonly<Record<string, number>> = { CS: 4, CSY: 4, CSG: 8, CDS: 8, CDSY: 8, CDSG: 16 };

const onQuadword = (random: Random): number => {
  const address = drawAddress(random);
  return random.chance(0.9) ? address - (address % 16) : address;
};

/** Random operands are hardly ever equal, and then nothing is swapped. */
function makeEqual({ encoding, state, addressOf }: Case, random: Random): void {
  const { mnemonic } = encoding.row;
  const [r1, size] = [encoding.get('r1'), SIZES[mnemonic]];
  const [first, second] = [state.gpr(r1), state.gpr((r1 + 1) % 16)];
  const half = size * 4;
  const expected = mnemonic.startsWith('CDS') ? (first << BigInt(half)) | BigInt.asUintN(half, second) : first;
  if (random.chance(0.5)) state.storeNumber(addressOf('a2'), size, expected);
}

/** A random high half nearly always makes the quotient too large. */
function shrinkDividend({ encoding, state }: Case, random: Random): void {
  const r1 = encoding.get('r1');
  if (random.chance(0.6)) state.setGpr(r1, random.bits(random.below(encoding.row.mnemonic.includes('G') ? 64 : 31)));
}

/** qemu dies if the second operand is one byte long. */
function prepareSwapAndStore({ encoding, state, addressOf }: Case, random: Random): void {
  const [swapCode, storeCode] = [random.pick([0, 0, 1, 1, 2, 2, 3]), random.between(1, 5)];
  state.setGprLow(0, (storeCode << 8) | swapCode);
  state.setGpr(1, DATA_MIDDLE - random.below(256));
  const r3 = encoding.get('r3');
  const expected = swapCode === 2 ? (state.gpr(r3) << 64n) | state.gpr((r3 + 1) % 16) : state.gpr(r3);
  if (random.chance(0.5)) state.storeNumber(addressOf('a1'), 4 << swapCode, expected);
}

const MESSAGE_SECURITY = /^(KM(A|AC|C|CTR|F|O)?|K[IL]MD|PCC|PRNO|KDSA)$/;

/** Mostly the query, and else a function that no machine has. */
function chooseFunction({ state }: Case, random: Random): void {
  state.setGprLow(0, random.pick([0, 0, 0, 0x80, 0x7f]));
  state.setGpr(1, DATA_MIDDLE - random.below(256));
}

export const general: Family = {
  hints: [
    { mnemonics: /^(STCK[EF]?|ECTG)$/, untestable: 'It reads a clock.' },
    { mnemonics: /^(CD?S[YG]?|CSST|LPDG?|LPQ|STPQ|LA(A|AL|N|O|X)G?)$/, target: onQuadword },
    { mnemonics: /^CD?S[YG]?$/, prepare: makeEqual },
    { mnemonics: /^(DL?R?|DLGR?)$/, prepare: shrinkDividend },
    { mnemonics: /^CSST$/, prepare: prepareSwapAndStore },
    { mnemonics: MESSAGE_SECURITY, prepare: chooseFunction },
    { mnemonics: /^PLO$/, prepare: ({ state }, random) => state.setGprLow(0, random.below(25)) },
  ],
  deviations: [
    { mnemonics: /^(LMD|CPYA|BSM|BASSM|PLO|KDSA)$/, reason: 'qemu does not have the instruction.' },
    { mnemonics: /^STMH$/, reason: 'qemu stores zeros in place of the high halves.' },
    {
      mnemonics: /^(STFLE|ECAG)$/,
      reason: 'The answer describes the machine.',
      parts: /^(memory.*|r\d+)$/,
    },
    { mnemonics: /^(KIMD|KLMD|PRNO)$/, reason: 'qemu reports more functions than the query.', parts: /^memory/ },
    {
      mnemonics: /^EPSW$/,
      reason: 'qemu leaves out the condition code, and the bits that Linux sets in a PSW.',
      parts: /^r\d+$/,
    },
    {
      mnemonics: /^(L|LGF?|LLGF|STG?|CL?(GF?)?)RL$/,
      reason: 'qemu does not check the alignment of a relative operand.',
      when: ({ ours, addressOf }) => isRejected(ours) && addressOf('a2') % 8 !== 0,
    },
    {
      mnemonics: /^(STM[YG]?|LAMY?|STAMY?|ICM[YH]?|STCM[YH]?)$/,
      reason: 'qemu does part of the work before it faults.',
      when: bothFault,
      parts: /^(memory.*|[ar]\d+)$/,
    },
    {
      mnemonics: /^(AL?G?SI)$/,
      reason: 'If an operand lies in two pages that are out of reach, either fault may be reported.',
      when: bothFault,
      parts: /^(si_code|si_addr)$/,
    },
    {
      mnemonics: /^LPDG?$/,
      reason: 'qemu fetches the first operand before it checks the alignment of the second.',
      when: ({ ours, qemu }) => isRejected(ours) && qemu.signal === SIGSEGV,
    },
    {
      mnemonics: /^(CLM|ICM)[YH]?$/,
      reason: 'qemu does not reach the bytes after one that differs, nor the one byte of an empty mask.',
      when: ({ ours, qemu, encoding }) =>
        ours.signal === SIGSEGV &&
        qemu.signal !== SIGSEGV &&
        (encoding.get('m3') === 0 || encoding.row.mnemonic.startsWith('CLM')),
    },
    {
      mnemonics: /^CDSG$/,
      reason: 'qemu accepts an odd register for a pair.',
      when: ({ encoding }) => ((encoding.get('r1') | encoding.get('r3')) & 1) === 1,
    },
    {
      mnemonics: /^CSST$/,
      reason: 'qemu changes the high half of the register when it compares a word.',
      when: ({ state }) => (state.gpr(0) & 0xffn) === 0n,
      parts: /^r\d+$/,
    },
    {
      mnemonics: /^CSST$/,
      reason: 'If one operand is out of reach and the other is not aligned, either exception may be reported.',
      when: ({ ours, qemu, addressOf }) =>
        ours.signal === SIGSEGV && isRejected(qemu) && !['a1', 'a2'].map(addressOf).every(Number.isSafeInteger),
    },
    {
      mnemonics: /^R[NOX]SBG$/,
      reason: 'qemu can die translating the form that only tests.',
      kills: (encoding) => (encoding.get('i3') & TEST_ONLY) !== 0,
    },
  ],
};
