import { expect, it } from 'vitest';
import { CROSS_GCC, describeWith, emu390, expectSameAsNative } from '../../../test/support/index.js';
import { compiled, sourceOf } from './programs.js';

describeWith([CROSS_GCC, 'gcc'], 'the native engine', () => {
  const touch = async (options, count, stride) =>
    emu390(['--engine', 'native', ...options, await compiled('touch-pages'), `${count}`, `${stride}`]);

  it('runs more live processes than it has windows', async () => {
    expect((await expectSameAsNative(sourceOf('many-processes'))).stdout).toMatch(/^[\da-f]{8,}\n$/);
  });

  it('has more scattered pages than Linux allows a process mappings', async () => {
    expect(await touch([], 70_000, 37)).toMatchObject({ status: 0, stdout: '70000 pages, 0 wrong\n' });
  });

  it('gives a program more than 4 GiB with --memory 16G, but never more than the option says', async () => {
    const pages = 2 ** 20 + 2 ** 14;
    expect(await touch(['--memory', '16G'], pages, 1)).toMatchObject({
      status: 0,
      stdout: `${pages} pages, 0 wrong\n`,
    });
    expect(await touch(['--memory', '64M'], 2 ** 15, 1)).toMatchObject({ status: 137, stdout: '' });
  });
});
