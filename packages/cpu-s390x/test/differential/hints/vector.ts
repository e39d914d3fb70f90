import { Exception, Fpc } from '../../../src/ieee/fpc.js';
import { SUPPRESS_INEXACT } from '../../../src/ieee/status.js';
import { formatOf } from '../../../src/instructions/vector/float-exact.js';
import type { Encoding } from '../encoding.js';
import { binaryFloats, characters, integers, type Style } from '../values.js';
import type { Family, Seen } from './hint.js';

const FLOAT = /^(VF[ASMDI]|VFN?M[AS]|VFSQ|VFPSO|VFC.*|WF[CK]|VFTCI|VFM(IN|AX)|VFL[LR]|VC[SL]FP|VCFP[SL])$/;
const SINGLE_ELEMENT = 8;
const ROUNDINGS_TOWARD_INFINITY = [2, 3];

const widthOf = (encoding: Encoding): number => 8 << Math.min(encoding.get('size'), 4);
const floatsOf = (encoding: Encoding): Style[] => binaryFloats(Math.max(widthOf(encoding), 32));

/** The elements of a register that the instruction works on. */
function elementsOf({ encoding }: Seen, vector: bigint, width = widthOf(encoding)): bigint[] {
  const step = width < widthOf(encoding) ? 2 : 1;
  const length = encoding.get('flags') & SINGLE_ELEMENT ? 1 : 128 / width / step;
  return Array.from({ length }, (_, index) =>
    BigInt.asUintN(width, vector >> BigInt(128 - (index * step + 1) * width)),
  );
}

/** Whether each element of the result that the architecture defines is the same as qemu's, or `isExcused`. */
function agreeWhereDefined(seen: Seen, isExcused = (_ours: bigint, _qemu: bigint): boolean => false): boolean {
  const { encoding } = seen;
  const width = widthOf(encoding) * ({ VFLL: 2, VFLR: 0.5 }[encoding.row.mnemonic] ?? 1);
  const [ours, qemu] = [seen.ours, seen.qemu].map((outcome) => elementsOf(seen, outcome.vr(encoding.get('v1')), width));
  const isSame = (element: bigint, index: number): boolean =>
    element === qemu[index] || isExcused(element, qemu[index]);
  return seen.ours.signal === seen.qemu.signal && ours.every(isSame);
}

function agreeButForNaNs(seen: Seen): boolean {
  const format = formatOf(seen.encoding.get('size'));
  return agreeWhereDefined(seen, (ours, qemu) => format.isNaN(ours) && format.isNaN(qemu));
}

function hasZeroTimesInfinity(seen: Seen): boolean {
  const { encoding, state } = seen;
  const format = formatOf(encoding.get('size'));
  const [left, right] = ['v2', 'v3'].map((name) => elementsOf(seen, state.vr(encoding.get(name))));
  const isPair = (zero: bigint, other: bigint): boolean => format.isZero(zero) && format.isInfinite(other);
  return left.some((factor, index) => isPair(factor, right[index]) || isPair(right[index], factor));
}

function hasNaN(seen: Seen, names: string[]): boolean {
  const { encoding, state } = seen;
  const elements = names.flatMap((name) => elementsOf(seen, state.vr(encoding.get(name))));
  return elements.some((bits) => formatOf(encoding.get('size'))?.isNaN(bits));
}

const differInInexactFlag = ({ ours, qemu }: Seen): boolean =>
  (ours.fpc ^ qemu.fpc) === Exception.inexact << Fpc.flagShift;

/** qemu dies of a vector trap, so only these encodings are given an FPC that enables one. */
const mayTrap = (encoding: Encoding): boolean => encoding.get('v1') % 8 === 7;

function checksumOf({ encoding, state }: Seen): bigint {
  const words = [0n, 32n, 64n, 96n].map((shift) => BigInt.asUintN(32, state.vr(encoding.get('v2')) >> shift));
  const sum = words.reduce((total, word) => total + word, BigInt.asUintN(32, state.vr(encoding.get('v3')) >> 64n));
  return sum === 0n ? 0n : ((sum - 1n) % 0xffff_ffffn) + 1n;
}

export const vector: Family = {
  hints: [
    { mnemonics: /^(VFEE|VFENE|VFAE|VISTR|VSTRS)$/, styles: (encoding) => characters(Math.min(widthOf(encoding), 32)) },
    {
      mnemonics: /^VSTRS$/,
      prepare({ encoding, state }, random) {
        const text = state.vr(encoding.get('v2'));
        const rest = BigInt.asUintN(128, text << BigInt(8 * random.below(16)));
        if (random.chance(0.6)) state.setVr(encoding.get('v3'), rest | BigInt(random.below(256)));
        state.setVr(encoding.get('v4'), BigInt(random.small(18)) << 64n);
      },
    },
    {
      mnemonics: /^V(LM|STM)$/,
      encode: (encoding, random) => void encoding.set('v3', (encoding.get('v1') + random.below(18)) % 32),
    },
    { mnemonics: /^VREP$/, encode: (encoding, random) => void encoding.set('i2', random.small(18)) },
    { mnemonics: /^VSLDB$/, encode: (encoding, random) => void encoding.set('i4', random.below(18)) },
    { mnemonics: /^VS[LR]D$/, encode: (encoding, random) => void encoding.set('i4', random.below(9)) },
    {
      mnemonics: /^V(LL|STL)$/,
      prepare({ encoding, state }, random) {
        const register = encoding.get('r3');
        if (register !== encoding.get('a2', 'base') && random.chance(0.8)) state.setGprLow(register, random.below(18));
      },
    },
    {
      mnemonics: FLOAT,
      styles: floatsOf,
      prepare({ encoding, state }) {
        if (!mayTrap(encoding)) state.setFpc(state.fpc & ~Fpc.masks);
      },
      encode(encoding, random) {
        if (random.chance(0.1)) return;
        encoding.set('size', random.pick([2, 3, 3, 4])).set('flags', random.pick([0, 0, 4, 8, 8, 12]));
        if (/^VFC/.test(encoding.row.mnemonic)) encoding.set('options', random.below(2));
      },
    },
    { mnemonics: /^VCFP[SL]$/, styles: (encoding) => integers(widthOf(encoding)) },
  ],
  deviations: [
    { mnemonics: FLOAT, reason: 'qemu dies when a vector instruction traps.', kills: mayTrap },
    {
      mnemonics: /^VCKSM$/,
      reason: "qemu's sum is wrong. Ours is checked against the sum modulo 2^32 - 1.",
      when: (seen) => seen.ours.vr(seen.encoding.get('v1')) === checksumOf(seen) << 64n,
      parts: /^v\d+$/,
    },
    {
      mnemonics: /^(VFI|VFLR|VC[SL]FP|VCFP[SL])$/,
      reason: 'qemu sets the inexact flag even where the instruction suppresses it.',
      when: (seen) => (seen.encoding.get('flags') & SUPPRESS_INEXACT) !== 0 && differInInexactFlag(seen),
      parts: /^fpc$/,
    },
    {
      mnemonics: /^VC[SL]FP$/,
      reason: 'A conversion that is out of range is inexact as well as invalid, which qemu tells only now and then.',
      when: (seen) => (seen.ours.fpc & (Exception.invalid << Fpc.flagShift)) !== 0 && differInInexactFlag(seen),
      parts: /^fpc$/,
    },
    {
      mnemonics: /^VFN?M[AS]$/,
      reason: 'qemu takes the first NaN, where a signaling one should win, and then that of the third operand.',
      when: (seen) => hasNaN(seen, ['v3', 'v4']) && agreeButForNaNs(seen),
      parts: /^v\d+$/,
    },
    {
      mnemonics: /^VFN?M[AS]$/,
      reason: 'qemu does not find zero times infinity invalid if a quiet NaN is added.',
      when: (seen) => hasZeroTimesInfinity(seen) && agreeButForNaNs(seen),
      parts: /^(v\d+|fpc)$/,
    },
    {
      mnemonics: /^VFNM[AS]$/,
      reason: 'qemu inverts the sign before it rounds, so it rounds the other way toward an infinity.',
      when: ({ state }) => ROUNDINGS_TOWARD_INFINITY.includes(state.fpc & Fpc.binaryRounding),
      parts: /^(v\d+|fpc)$/,
    },
    {
      mnemonics: FLOAT,
      reason: 'The elements that a floating-point instruction does not compute are unpredictable; qemu clears them.',
      when: agreeWhereDefined,
      parts: /^v\d+$/,
    },
  ],
};
