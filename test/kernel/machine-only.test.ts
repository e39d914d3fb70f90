import { expect, it } from 'vitest';
import { CROSS_GCC, crossCompile, describeWith, emu390, itInEachEngine, scratchFolder } from '../support/index.js';
import { sourceOf } from './machine.js';

async function linesOf(errand: string, ...options: string[]) {
  const program = await crossCompile(sourceOf('machine-only'), ['-static']);
  const machine = ['--root', scratchFolder({}), '--mount', `${program}:/program`];
  const { stdout, stderr, status } = await emu390([...options, ...machine, '/program', errand]);
  expect({ stderr, status }).toEqual({ stderr: '', status: 0 });
  return stdout.trimEnd().split('\n');
}

const resultsOf = (lines: string[]) => lines.map((line) => line.slice(line.lastIndexOf(' ') + 1));

describeWith([CROSS_GCC], "what the host's Linux cannot be asked", () => {
  itInEachEngine('gives the exact page of a fault above 2^53', async (engine) => {
    expect(await linesOf('far', '--engine', engine)).toEqual([
      '0xfffffffffffff000',
      '0xdeadbeef00001000',
      '0x8000000000000000',
      '0x7ffffffffffff000',
    ]);
  });

  itInEachEngine("takes the third operand's NaN in a vector multiply-add", async (engine) => {
    expect(resultsOf(await linesOf('nans', '--engine', engine))).toEqual(['3']);
  });

  it('stops a runaway fork with EAGAIN, and kills nobody', async () => {
    expect(resultsOf(await linesOf('fork', '--memory', '24M'))).toEqual(['EAGAIN', '0']);
  });

  it('copies messages, obeys /proc/sys, resets priorities and compares files', async () => {
    expect(resultsOf(await linesOf('system'))).toEqual(['ENOMSG', '5', '5', 'EINVAL', 'ENOSPC', '0', '0', '0', '1']);
  });
});
