import { CODE, DATA_MIDDLE, drawAddress, FIRST_FREE_CODE } from '../arena.js';
import { assemble, type Encoding } from '../encoding.js';
import type { Random } from '../random.js';
import { SIGSEGV } from '../state.js';
import { type Family, isRejected } from './hint.js';

const EXECUTED = FIRST_FREE_CODE;
const LANDING = EXECUTED + 32;
const [FIRST, SECOND] = [{ base: 12 }, { base: 13 }];

/** Whatever is ORed into their second byte, these stay harmless. */
function drawExecuted(random: Random): Encoding {
  return random.pick([
    () => assemble(random.pick(['MVC', 'XC', 'CLC', 'OC']), { ...FIRST, length: random.small(256) }, SECOND),
    () => assemble(random.pick(['AR', 'LTR', 'CLR']), random.below(16), random.below(16)),
    () => assemble(random.pick(['TM', 'CLI', 'MVI']), FIRST, random.small(256)),
    () => assemble(random.pick(['ICM', 'STCM']), 0, 0, FIRST),
    () => assemble(random.pick(['BRXH', 'BRXLE']), 0, 0, (LANDING - EXECUTED) / 2),
    () => assemble('CGRJ', 0, 0, random.below(16), (LANDING - EXECUTED) / 2),
    () => assemble('EX', 0, FIRST),
  ])();
}

export const controlFlow: Family = {
  hints: [
    { mnemonics: /^SVC$/, untestable: 'It calls the kernel, which has tests of its own.' },
    {
      mnemonics: /^BIC$/,
      target: drawAddress,
      prepare: ({ state, addressOf }) => state.storeNumber(addressOf('a2'), 8, LANDING),
    },
    {
      mnemonics: /^(BCT|BCTG|BCTR|BCTGR|BRCT|BRCTG|BRCTH)$/,
      prepare({ encoding, state }, random) {
        if (random.chance(0.3)) state.setGpr(encoding.get('r1'), random.pick([1, 2 ** 32, 2 ** 32 + 1]));
      },
    },
    {
      mnemonics: /^EX(RL)?$/,
      target: (random) => EXECUTED + (random.chance(0.02) ? 1 : 0),
      encode: (_encoding, random, code) => code.set(drawExecuted(random).bytes(), EXECUTED - CODE),
      prepare({ encoding, state }, random) {
        const taken = [encoding.get('a2', 'base'), encoding.get('a2', 'index')];
        for (const { base } of [FIRST, SECOND]) {
          if (!taken.includes(base)) state.setGpr(base, DATA_MIDDLE - random.small(600));
        }
      },
    },
  ],
  deviations: [
    {
      mnemonics: /./,
      reason: 'qemu runs code at an odd address, which is a specification exception.',
      when: ({ ours }) => isRejected(ours) && ours.pc % 2n === 1n,
      parts: /^(signal|si_code|si_addr|pc)$/,
    },
    {
      mnemonics: /^EX(RL)?$/,
      reason: 'qemu executes a target at an odd address, which is a specification exception.',
      when: ({ ours, addressOf }) => isRejected(ours) && addressOf('a2') % 2 === 1,
    },
    {
      mnemonics: /^BIC$/,
      reason: 'qemu fetches the target even if the branch is not taken.',
      when: ({ ours, qemu, entry }) => qemu.signal === SIGSEGV && ours.signalAddress === entry + 6,
    },
  ],
};
