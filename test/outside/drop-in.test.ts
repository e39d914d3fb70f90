import { cpSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, it } from 'vitest';
import {
  CACHE,
  CROSS_GCC,
  codeBlocksOf,
  describeWith,
  EMU390,
  REPOSITORY,
  run,
  scratchFolder,
} from '../support/index.js';

const SWAPPED = `expected 42, read ${42 * 2 ** 24}`;

async function runInExample(example, script) {
  const [cwd, bin] = [scratchFolder(), scratchFolder()];
  cpSync(join(REPOSITORY, 'examples/drop-in', example), cwd, { recursive: true });
  symlinkSync(EMU390, join(bin, 'emu390'));
  const env = { PATH: `${bin}${delimiter}${process.env.PATH}`, GOCACHE: join(CACHE, 'go'), GOFLAGS: '-v -count=1' };
  const { status, stdout, stderr } = await run('sh', ['-ec', script], { cwd, env, timeout: 280_000 });
  return { status, output: stdout + stderr };
}

const recipe = (tool) => codeBlocksOf('docs/drop-in.md').find(({ heading }) => heading === tool).code;

describeWith([CROSS_GCC, 'gcc', 'cmake', 'make', 'meson', 'go'], 'the recipe exposes an endianness bug', () => {
  it('that a native ctest run hides', async () => {
    const { status, output } = await runInExample('c', 'cmake -B build; cmake --build build; ctest --test-dir build');
    expect(output).toContain('0 tests failed out of 2');
    expect(status).toBe(0);
  });

  it.each([
    ['CMake', 'c', /shifting \.+ +Passed/],
    ['Meson', 'c', /shifting +OK/],
    ['Go', 'go', /PASS: TestShifting/],
  ])('for %s', { timeout: 300_000 }, async (tool, example, portableTestPasses) => {
    const { status, output } = await runInExample(example, recipe(tool));
    expect(output).toMatch(portableTestPasses);
    expect(output).toContain(SWAPPED);
    expect(status).not.toBe(0);
  });
});
