import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, QEMU } from '../../../../test/support/index.js';
import { FAMILIES } from './hints/index.js';
import { instructionEngines, instructionTrials } from './single-instructions.js';
import { runTrials } from './trial.js';

const PLAN = { seed: '1', cases: 100 };

describeWith([QEMU, CROSS_GCC], 'the interpreter, the JIT and qemu', () => {
  it.each(['control-flow', 'binary-float', 'decimal', 'general', 'storage', 'vector'])(
    'agree on random cases of each %s instruction',
    async (family) => {
      const tallies = [];
      for await (const tally of runTrials(instructionTrials(FAMILIES[family].rows, PLAN), instructionEngines()))
        tallies.push(tally);
      expect(tallies.flatMap(({ reports }) => reports).join('\n\n')).toBe('');
      expect(tallies.filter(({ cases }) => cases >= PLAN.cases).length).toBeGreaterThan(
        FAMILIES[family].rows.length / 2,
      );
    },
  );
});
