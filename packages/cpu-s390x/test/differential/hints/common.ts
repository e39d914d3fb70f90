import { SIGFPE } from '../state.js';
import { bothFault, type Family } from './hint.js';

const FPE_INTOVF = 2;
const BEYOND_THE_HOST = 2 ** 47;

export const common: Family = {
  hints: [],
  deviations: [
    {
      mnemonics: /./,
      reason: 'qemu ignores the program mask, so an overflow never interrupts.',
      when: ({ ours, qemu }) => ours.signal === SIGFPE && ours.signalCode === FPE_INTOVF && qemu.signal !== SIGFPE,
      parts: /^(signal|si_code|si_addr|pc)$/,
    },
    {
      mnemonics: /./,
      reason: 'qemu reports no exact fault address far beyond the end of the address space.',
      when: (seen) => bothFault(seen) && Math.max(seen.ours.signalAddress, seen.qemu.signalAddress) >= BEYOND_THE_HOST,
      parts: /^(si_code|si_addr)$/,
    },
    {
      mnemonics: /./,
      reason: 'If two operands are out of reach, either fault may be reported.',
      when: (seen) => bothFault(seen) && seen.encoding.operands.filter(([, { kind }]) => kind === 'storage').length > 1,
      parts: /^(si_code|si_addr)$/,
    },
  ],
};
