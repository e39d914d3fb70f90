import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  expectSameAsNative,
  expectSameAsQemu,
  QEMU,
} from '../../../test/support/index.js';

/** The cross compiler's libc is built without the vector string functions. */
const REAL_LIBC = ['-L', DEBIAN_ROOT];
const source = (name) => new URL(`programs/${name}.c`, import.meta.url);

describeWith([CROSS_GCC, QEMU, DEBIAN_ROOT], 'programs that use the vector facility', () => {
  it("get the host's results from glibc's string functions", async () => {
    const { stdout } = await expectSameAsNative(source('vector-strings'), {
      flags: ['-fno-builtin'],
      emulatorOptions: REAL_LIBC,
    });
    expect(stdout).toContain('strncat');
  });

  it.each([
    [[], 'z15 vector\n'],
    [['--cpu', 'zEC12'], 'zEC12 scalar\n'],
  ])('get the string functions that suit the CPU, with the options %j', async (options, stdout) => {
    const program = await crossCompile(source('chosen-strlen'));
    expect(await emu390([...REAL_LIBC, ...options, program])).toMatchObject({ stdout, status: 0 });
  });

  it.each(['z13', 'z15'])("get qemu's results from loops that GCC vectorised for a %s", async (model) => {
    const flags = ['-O3', `-march=${model}`, '-fwrapv', '-fno-math-errno', '-static', '-lm'];
    const program = await crossCompile(source('vector-loops'), flags);
    const { stdout } = await expectSameAsQemu([program], { emulatorOptions: ['--cpu', model] });
    expect(stdout).toContain('double_loops');
  });
});
