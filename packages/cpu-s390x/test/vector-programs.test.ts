import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  describeWith,
  expectSameAsNative,
  expectSameAsQemu,
  QEMU,
} from '../../../test/support/index.js';

const source = (name) => new URL(`programs/${name}.c`, import.meta.url);

describeWith([CROSS_GCC, QEMU], 'programs that use the vector facility', () => {
  it("get the host's results from glibc's string functions", async () => {
    const { stdout } = await expectSameAsNative(source('vector-strings'), { flags: ['-static', '-fno-builtin'] });
    expect(stdout).toContain('strncat');
  });

  it.each(['z13', 'z15'])("get qemu's results from loops that GCC vectorised for a %s", async (model) => {
    const flags = ['-O3', `-march=${model}`, '-fwrapv', '-fno-math-errno', '-static', '-lm'];
    const program = await crossCompile(source('vector-loops'), flags);
    const { stdout } = await expectSameAsQemu([program], { emulatorOptions: ['--cpu', model] });
    expect(stdout).toContain('double_loops');
  });
});
