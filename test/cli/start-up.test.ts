import { cpSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CROSS_GCC, crossCompile, describeWith, EMU390, REPOSITORY, run, scratchFolder } from '../support/index.js';

const SLOW_TO_LOAD = ['child_process', 'crypto', 'internal/crypto/webcrypto', 'net', 'perf_hooks', 'tty', 'zlib'];
const LIST_MODULES = "process.on('exit', () => require('node:fs').writeSync(2, process.moduleLoadList.join('\\n')));";
const LOG_FLAGS_AND_MODULES = `
  const log = (line) => require('node:fs').writeSync(2, line + '\\n');
  const v8 = require('node:v8');
  const { setFlagsFromString } = v8;
  v8.setFlagsFromString = (flag) => (log(flag.split('=')[0]), setFlagsFromString(flag));
  WebAssembly.Module = new Proxy(WebAssembly.Module, { construct: (Module, args) => (log('module'), new Module(...args)) });`;

const counting = (limit) =>
  crossCompile({ name: 'count.c', text: `int main(void) { for (volatile int i = 0; i < ${limit}; i++); }` }, [
    '-static',
  ]);

describeWith([CROSS_GCC], 'start-up', () => {
  it("needs none of Node's larger modules for a small program", async () => {
    const cwd = scratchFolder({ 'list.cjs': LIST_MODULES });
    const loadedBy = async (...args) =>
      (await run(process.execPath, ['-r', './list.cjs', ...args], { cwd })).stderr.split('\n');
    const [always, ours] = [await loadedBy('-e', '0'), await loadedBy(EMU390, await counting(1))];
    const added = ours.filter((name) => !always.includes(name)).map((name) => name.replace('NativeModule ', ''));
    expect(ours).toContain('NativeModule vm');
    expect(added.filter((name) => SLOW_TO_LOAD.includes(name))).toEqual([]);
  });

  it('changes no flag of the WebAssembly compiler while that may be running, which V8 does not survive', async () => {
    const cwd = scratchFolder({ 'log.cjs': LOG_FLAGS_AND_MODULES });
    const { stderr } = await run(process.execPath, ['-r', './log.cjs', EMU390, await counting(10_000_000)], { cwd });
    const lines = stderr.split('\n');
    const late = new Set(lines.slice(lines.indexOf('module')).filter((line) => line.includes('wasm')));
    expect([...late].sort()).toEqual(['--wasm-num-compilation-tasks', '--wasm-tiering-budget']);
  });

  it('reuses the bytecode of a first run, also of one that compiled hot code', async () => {
    const copy = scratchFolder({ 'dist/.keep': '' });
    for (const file of ['bin/emu390.cjs', 'dist/command.cjs'])
      cpSync(join(REPOSITORY, 'packages/cli', file), join(copy, file));
    const program = await counting(10_000_000);
    const cachesAfterRun = async () => {
      expect((await run(process.execPath, [join(copy, 'bin/emu390.cjs'), program])).status).toBe(0);
      const caches = readdirSync(join(copy, 'dist')).filter((name) => name.endsWith('.cache'));
      return caches.map((name) => statSync(join(copy, 'dist', name)).mtimeMs);
    };
    const first = await cachesAfterRun();
    expect(first).toHaveLength(1);
    expect(await cachesAfterRun()).toEqual(first);
  });
});
