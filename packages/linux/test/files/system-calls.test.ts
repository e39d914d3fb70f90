import { expect, it } from 'vitest';
import { COMPILING_ENGINES, CROSS_GCC, describeWith, expectSameAsNative } from '../../../../test/support/index.js';

const PROGRAMS = [
  'names',
  'contents',
  'attributes',
  'pipes',
  'waiting',
  'locks',
  'mappings',
  'copying',
  'watching',
  'random-calls',
  'storage',
  'resolving',
];

async function compare(program, directory) {
  const source = new URL(`programs/${program}.c`, import.meta.url);
  const { stdout } = await expectSameAsNative(source, {
    args: [directory],
    flags: ['-static', '-w'],
    engine: COMPILING_ENGINES,
  });
  expect(stdout.split('\n').length).toBeGreaterThan(15);
}

describeWith([CROSS_GCC], "file system calls answer as the host's Linux does", () => {
  it.each(PROGRAMS)('%s, on host files', (program) => compare(program, '.'));
  it.each(PROGRAMS)('%s, in memory', (program) => compare(program, '/dev/shm'));
});
