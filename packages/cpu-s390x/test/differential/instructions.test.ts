import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, QEMU } from '../../../../test/support/index.js';
import { FAMILIES } from './hints/index.js';
import { instructionEngines, instructionTrials } from './single-instructions.js';
import { runTrials } from './trial.js';

const PLAN = { seed: '1', cases: 100 };

describeWith([QEMU, CROSS_GCC], 'the interpreter, the JIT and qemu', () => {
  it.each(Object.keys(FAMILIES))('agree on random cases of each %s instruction', async (family) => {
    const { rows } = FAMILIES[family];
    const tallies = [];
    for await (const tally of runTrials(instructionTrials(rows, PLAN), instructionEngines())) tallies.push(tally);
    expect(tallies.flatMap(({ reports }) => reports).join('\n\n')).toBe('');
    expect(tallies.length).toBeGreaterThan(0.9 * rows.length);
  });
});
