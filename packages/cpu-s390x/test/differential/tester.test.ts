import { describe, expect, it } from 'vitest';
import { CROSS_GCC, describeWith, EMU390, QEMU } from '../../../../test/support/index.js';
import { assemble } from './encoding.js';
import { BareRunner, interpreterRunner } from './runners/bare-runner.js';
import { GuestRunner } from './runners/guest-runner.js';
import { instructionEngines, instructionTrials } from './single-instructions.js';
import { runTrials } from './trial.js';

const trialsOf = (mnemonics: string, cases: number) =>
  instructionTrials(
    mnemonics.split(' ').map((mnemonic) => assemble(mnemonic).row),
    { seed: '1', cases },
  );

describe('single instructions', () => {
  it.each(['AGR LG RISBG VA', 'AGR LG MVC VA'])('run as compiled code in the JIT: %s', (mnemonics) => {
    const engine = instructionEngines(true).JIT;
    for (const { program } of trialsOf(mnemonics, 100)) engine.run(program);
    expect(engine.cpu.statistics().compiledInstructions).toBeGreaterThan(250);
  });
});

describeWith([QEMU, CROSS_GCC], 'the differential tester', () => {
  it('reports a CPU that differs from qemu, with a way to repeat the case', async () => {
    const engines = { interpreter: new BareRunner({ engine: 'interpreter', cpu: 'z196' }) };
    expect.assertions(2);
    for await (const { failures, reports } of runTrials(trialsOf('VX', 20), engines)) {
      expect(failures).toBe(20);
      expect(reports[0]).toMatch(
        /^VX --only 0, run 0: vx %v\d+.*\n {2}from .*\n {2}si_addr: interpreter \w+, qemu \w+/,
      );
    }
  });

  it('sees through the signal handlers of a guest of emu390 what it sees on a bare CPU', async () => {
    const programs = [...trialsOf('STG MVC DSGR CGRT CSG DDBR SPM BCR EX VL', 60)].map(({ program }) => program);
    const guest = new GuestRunner([process.execPath, EMU390]);
    const answers = await guest.run(programs);
    guest.end();
    const signals = new Set();
    for (const [index, answer] of answers.entries()) {
      if (typeof answer === 'string') throw new Error(answer);
      for (const [run, bare] of interpreterRunner().run(programs[index]).entries()) {
        expect(bare.differencesFrom(answer[run])).toEqual(new Map());
        signals.add(`${bare.signal}/${bare.signalCode}`);
      }
    }
    expect(signals.size).toBeGreaterThan(6);
  });
});
