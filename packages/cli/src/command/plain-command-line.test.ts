import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { describeCommand, runCommandLine } from './command-line.js';
import { readPlainRun } from './plain-command-line.js';
import { runGuest } from './run-guest.js';

vi.mock('./run-guest.js');

const launcher = { importModule: (url: string) => import(url) };
const command = describeCommand(launcher);
const SPELLINGS = command.options.flatMap(({ short, long }) => [short, long].filter((name) => name !== undefined));
const OTHER_WORDS = [
  '',
  '-',
  '--',
  '-cpu',
  '--L',
  '--root=x',
  '--help',
  '-1',
  'help',
  'rootfs',
  'plugins',
  'constructor',
];

it('reads the usual lines', () => {
  expect(readPlainRun(['-L', 'debian', 'ls', '--root'], {})).toMatchObject({
    guestCommand: ['ls', '--root'],
    flags: { libraryPrefix: 'debian' },
  });
});

it('leaves a line to commander if the environment stands for an option', () => {
  expect(readPlainRun(['ls'], { QEMU_STRACE: '' })).toBeUndefined();
});

it('never reads a line otherwise than commander does', async () => {
  const spelling = fc.constantFrom(...SPELLINGS);
  const word = fc.oneof(fc.constantFrom('a', './b'), spelling, fc.constantFrom(...OTHER_WORDS));
  const lines = fc.tuple(fc.array(fc.tuple(spelling, word), { maxLength: 3 }), fc.array(word, { maxLength: 3 }));
  const agrees = fc.asyncProperty(lines, async (line) => {
    const args = line.flat(2);
    const plain = readPlainRun(args, process.env);
    fc.pre(plain !== undefined);
    vi.mocked(runGuest).mockClear();
    await runCommandLine(args, launcher);
    expect(runGuest).toHaveBeenCalledExactlyOnceWith(plain.guestCommand, plain.flags, launcher);
  });
  await fc.assert(agrees, { numRuns: 1000 });
});
