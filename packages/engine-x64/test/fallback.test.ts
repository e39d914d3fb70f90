import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  describeWith,
  EMU390,
  emu390,
  ON_ONE_CORE,
  REPOSITORY,
  run,
  scratchFolder,
} from '../../../test/support/index.js';
import { checksumOf, compiled } from './programs.js';

/** In KiB. A WebAssembly memory reserves 10 GiB, and a window over 4 TiB. */
const ADDRESS_SPACE_LIMIT = 16 * 2 ** 20;
const PRINT_STATUS =
  "process.on('exit', () => console.error(require('node:fs').readFileSync('/proc/self/status', 'latin1')));";

function expectEngine({ status, stdout, stderr }, name, reason) {
  expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: checksumOf() });
  const [, shownName, shownReason] = /^engine +(\w+) +\((.*)\)$/m.exec(stderr);
  expect([shownName, shownReason]).toEqual([name, expect.stringMatching(reason)]);
  expect(stderr.includes('cached pages')).toBe(name === 'native');
}

describeWith([CROSS_GCC], '--stats says which engine ran, and why', () => {
  const argsFor = async (...options) => ['--stats', ...options, await compiled('checksum')];

  it.each([
    ['', 'native', /the best/],
    ['--engine jit', 'native', /the best/],
    ['--engine native', 'native', /asked for/],
    ['--engine wasm', 'wasm', /asked for/],
    ['--engine interpreter', 'interpreter', /asked for/],
    ['--without engine-x64', 'wasm', /no plugin with a native engine/],
    ['--engine native --without engine-x64', 'wasm', /no plugin with a native engine/],
  ])('with "%s"', async (options, name, reason) => {
    expectEngine(await emu390(await argsFor(...options.split(' ').filter(Boolean))), name, reason);
  });

  it.each([
    [`-v ${ADDRESS_SPACE_LIMIT}`, /address space/],
    ['-f 100000', /a file in memory/],
  ])('under ulimit %s', async (limit, reason) => {
    const script = `ulimit ${limit}; exec "$@"`;
    const outcome = await run('sh', ['-c', script, 'sh', process.execPath, EMU390, ...(await argsFor())]);
    expectEngine(outcome, 'wasm', reason);
  });

  it('and a native engine that found no room leaves all the address space to WebAssembly', async () => {
    const cwd = scratchFolder({ 'first.cjs': PRINT_STATUS });
    async function mebibytesWith(engine) {
      const command = [process.execPath, '-r', './first.cjs', EMU390, ...(await argsFor('--engine', engine))];
      // Each of malloc's arenas would count, and their number varies.
      const options = { cwd, env: { ...ON_ONE_CORE, MALLOC_ARENA_MAX: '1' } };
      const { stderr } = await run(
        'sh',
        ['-c', `ulimit -v ${ADDRESS_SPACE_LIMIT}; exec "$@"`, 'sh', ...command],
        options,
      );
      return Number(/VmPeak:\s*(\d+)/.exec(stderr)[1]) / 1024;
    }
    expect((await mebibytesWith('native')) - (await mebibytesWith('wasm'))).toBeLessThan(100);
  });

  it('without koffi', async () => {
    const folder = scratchFolder();
    for (const name of ['bin', 'dist'])
      cpSync(join(REPOSITORY, 'packages/cli', name), join(folder, name), { recursive: true });
    const args = [join(folder, 'bin/emu390.cjs'), ...(await argsFor())];
    expectEngine(
      await run(process.execPath, args, { env: { NODE_PATH: undefined } }),
      'wasm',
      /koffi cannot be loaded/,
    );
  });

  it('on another processor', async () => {
    const cwd = scratchFolder({ 'arm.cjs': "Object.defineProperty(process, 'arch', { value: 'arm64' });" });
    const outcome = await run(process.execPath, ['-r', './arm.cjs', EMU390, ...(await argsFor())], { cwd });
    expectEngine(outcome, 'wasm', /needs Linux on x86-64, not linux on arm64/);
  });
});
