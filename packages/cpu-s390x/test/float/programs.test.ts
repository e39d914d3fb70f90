import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  describeWith,
  emu390,
  expectSameAsQemu,
  QEMU,
  qemu,
} from '../../../../test/support/index.js';

const build = (name: string, ...flags: string[]) => crossCompile(new URL(name, import.meta.url), ['-static', ...flags]);

describeWith([CROSS_GCC, QEMU], 'compiled floating point', () => {
  it("gives qemu's results and flags from libm, in every precision and rounding mode", async () => {
    const { stdout } = await expectSameAsQemu([await build('libm.c', '-fno-builtin', '-frounding-math', '-lm')]);
    expect(stdout.split('\n')).toHaveLength(49);
  });

  it.each(['z196', 'z15'])('gives the same decimal results on a %s as in software', async (model) => {
    // For later models GCC uses a decimal instruction or two even when told not to.
    const inSoftware = await qemu([await build('decimal.c', '-march=z10', '-mno-hard-dfp')]);
    const inHardware = await emu390([await build('decimal.c', `-march=${model}`, '-mhard-dfp')]);
    expect([inSoftware.status, inHardware.status, inHardware.stderr]).toEqual([0, 0, '']);
    expect(inHardware.stdout.split('\n')).toEqual(inSoftware.stdout.split('\n'));
  });
});
