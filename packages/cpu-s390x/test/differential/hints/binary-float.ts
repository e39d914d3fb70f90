import { LONG, SHORT } from '../../../src/ieee/binary-format.js';
import { Exception, Fpc } from '../../../src/ieee/fpc.js';
import { type Outcome, SIGFPE, type State } from '../state.js';
import { binaryFloats } from '../values.js';
import type { Case, Family } from './hint.js';

const FPC_BITS = 0xf8f8_ff77;

const codeOf = ({ fpc }: Outcome): number => (fpc & Fpc.code) >> Fpc.codeShift;
const isInvalid = (outcome: Outcome): boolean =>
  (((outcome.fpc >> Fpc.flagShift) | codeOf(outcome)) & Exception.invalid) !== 0;

function hasNaNResult({ encoding }: Case, registers: Outcome | State): boolean {
  const bits = registers.fpr(encoding.get('r1'));
  return encoding.row.mnemonic[2] === 'E' ? SHORT.isNaN(bits >> 32n) : LONG.isNaN(bits);
}

export const binaryFloat: Family = {
  hints: [
    { mnemonics: /EB?R?$|^C.*EBR$/, styles: binaryFloats(32) },
    { mnemonics: /DB?R?$/, styles: binaryFloats(64) },
    { mnemonics: /XBR?$/, styles: binaryFloats(128) },
    {
      mnemonics: /^(SFPC|SFASR|LFPC|LFAS)$/,
      prepare({ encoding, state, addressOf }, random) {
        const fpc = (random.word() & FPC_BITS) | (random.chance(0.2) ? 1 << random.below(32) : 0);
        if ('r1' in encoding.row.format) state.setGprLow(encoding.get('r1'), fpc);
        else state.storeNumber(addressOf('a2'), 4, fpc);
      },
    },
  ],
  deviations: [
    { mnemonics: /^DI[ED]BR$/, reason: 'qemu does not have DIVIDE TO INTEGER.' },
    { mnemonics: /^M(DE|XD)BR?$/, reason: 'qemu takes the first operand to be in the longer format.' },
    { mnemonics: /^(SFASR|LFAS)$/, reason: 'qemu aborts, or gives the wrong code, when it should simulate a trap.' },
    {
      mnemonics: /BR?$/,
      reason:
        'After a trap for overflow, underflow or an inexact result, qemu delivers nothing and its code says less.',
      when: ({ ours }) => ours.signal === SIGFPE && (codeOf(ours) & (Exception.invalid | Exception.divideByZero)) === 0,
      parts: /^(fpc|cc|[rv]\d+)$/,
    },
    {
      mnemonics: /BR?$/,
      reason: 'qemu does not trap on an underflow that is exact.',
      when: ({ ours }) => ours.signal === SIGFPE && codeOf(ours) === Exception.underflow,
    },
    {
      mnemonics: /^LT[EDX]BR$/,
      reason: 'qemu lets a signaling NaN through LOAD AND TEST.',
      when: ({ qemu }) => qemu.cc === 3,
    },
    {
      mnemonics: /^M[AS][ED]BR?$/,
      reason: 'qemu has another order of precedence among the NaNs of a multiply-add.',
      when: (seen) => [seen.ours, seen.qemu].every((outcome) => hasNaNResult(seen, outcome)),
      parts: /^v\d+$/,
    },
    {
      mnemonics: /^M[AS][ED]BR?$/,
      reason: 'qemu does not find zero times infinity invalid if a quiet NaN is added.',
      when: (seen) => isInvalid(seen.ours) && hasNaNResult(seen, seen.state) && hasNaNResult(seen, seen.qemu),
    },
    {
      mnemonics: /^CL?[FG][EDX]BR$/,
      reason: 'A conversion that is out of range is inexact as well as invalid, which qemu tells only now and then.',
      when: ({ ours, qemu }) => [ours, qemu].every(isInvalid),
      parts: /^(fpc|signal|si_code|si_addr|pc)$/,
    },
    {
      mnemonics: /^L[DE]XBR$/,
      reason: 'qemu accepts a first operand that is not a register pair.',
      when: ({ encoding }) => (encoding.get('r1') & 2) !== 0,
    },
  ],
};
