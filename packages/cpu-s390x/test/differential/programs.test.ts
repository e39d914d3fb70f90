import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith, QEMU } from '../../../../test/support/index.js';
import { SHAPES } from './programs/draw-program.js';
import { programEngines, programTrials } from './programs/trials.js';
import { runTrials } from './trial.js';

describeWith([QEMU, CROSS_GCC], 'the interpreter, the JIT and qemu', () => {
  const engines = programEngines();

  it.each(Object.keys(SHAPES))('agree on random programs: %s', async (shape) => {
    const plan = { seed: '1', cases: SHAPES[shape].patches ? 24 : 160 };
    expect.assertions(2);
    for await (const { reports, againstQemu } of runTrials(programTrials([shape], plan), engines)) {
      expect(reports.join('\n\n')).toBe('');
      expect(againstQemu).toBeGreaterThan(0);
    }
  });
});

describe('random programs', () => {
  it.each(Object.keys(programEngines()).filter((name) => name !== 'interpreter' && name !== 'stitched native'))(
    'run largely as compiled code in the %s',
    (name) => {
      const engine = programEngines(true)[name];
      for (const { program } of programTrials(['loops', 'calls'], { seed: '1', cases: 30 })) engine.run(program);
      const { compiledInstructions, interpretedInstructions } = engine.cpu.statistics();
      expect(compiledInstructions).toBeGreaterThan(interpretedInstructions / 2);
    },
  );
});
