import { chmodSync, cpSync, readdirSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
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
const READ_ONLY = `
  const fs = require('node:fs');
  const { accessSync } = fs;
  fs.accessSync = (path, mode) => accessSync(path.endsWith('/dist') ? path + '/missing' : path, mode);`;
const FORKING = '#include <unistd.h>\n#include <sys/wait.h>\nint main(void) { if (fork()) wait(0); }';

const counting = (limit) =>
  crossCompile({ name: 'count.c', text: `int main(void) { for (volatile int i = 0; i < ${limit}; i++); }` }, [
    '-static',
  ]);

/** A copy of the command that has never run. Its clock is slowed, so that no run counts as long. */
function installCommand() {
  const folder = scratchFolder({
    'read-only.cjs': READ_ONLY,
    'slow-clock.cjs': 'const { uptime } = process; process.uptime = () => uptime() / 1000;',
  });
  const filter = (path) => !/\.cache(\.\d+)?$/.test(path);
  for (const name of ['bin', 'dist'])
    cpSync(join(REPOSITORY, 'packages/cli', name), join(folder, name), { recursive: true, filter });
  const runWith = async (nodeOptions, ...args) => {
    const env = { EMU390_CACHE: undefined, XDG_CACHE_HOME: join(folder, 'home') };
    const { status, stderr } = await run(
      process.execPath,
      ['-r', join(folder, 'slow-clock.cjs'), ...nodeOptions, join(folder, 'bin/emu390.cjs'), ...args],
      { env },
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  };
  const caches = (place = 'dist') => {
    const names = readdirSync(join(folder, place)).filter((name) => name.endsWith('.cache'));
    return Object.fromEntries(names.map((name) => [name, statSync(join(folder, place, name)).mtimeMs]));
  };
  const mainCache = () =>
    join(
      folder,
      'dist',
      Object.keys(caches()).find((name) => name.startsWith('command.cjs.')),
    );
  return { folder, caches, mainCache, runWith, run: (...args) => runWith([], ...args) };
}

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
    const args = ['-r', './log.cjs', EMU390, '--engine', 'wasm', await counting(10_000_000)];
    const { stderr } = await run(process.execPath, args, { cwd });
    const lines = stderr.split('\n');
    const late = new Set(lines.slice(lines.indexOf('module')).filter((line) => line.includes('wasm')));
    expect([...late].sort()).toEqual(['--wasm-num-compilation-tasks', '--wasm-tiering-budget']);
  });

  it('reads neither the options library nor the tools for a plain run', async () => {
    const command = installCommand();
    await command.run('--cwd', '/', await counting(1));
    expect(Object.keys(command.caches()).filter((name) => /options|tools|network/.test(name))).toEqual([]);
  });
});

describeWith([CROSS_GCC], 'the bytecode cache', () => {
  it('is reused, also after a run that changed the flags of V8', async () => {
    const [command, program] = [installCommand(), await counting(10_000_000)];
    await command.run(await counting(1));
    await command.run('--engine', 'wasm', program);
    const first = command.caches();
    expect(Object.keys(first).join()).toContain('command.cjs.');
    await command.run(await counting(1));
    expect(command.caches()).toEqual(first);
  });

  it('grows when a later program needs more of the command', async () => {
    const command = installCommand();
    await command.run(await counting(1));
    const before = statSync(command.mainCache()).size;
    await command.run(await crossCompile({ name: 'fork.c', text: FORKING }, ['-static']));
    expect(statSync(command.mainCache()).size).toBeGreaterThan(before);
  });

  it.each([
    ['that others can write', (file) => chmodSync(file, 0o666)],
    ['that is cut short', (file) => truncateSync(file, 5000)],
    ['that is empty', (file) => truncateSync(file, 0)],
  ])('replaces one %s', async (_, spoil) => {
    const [command, program] = [installCommand(), await counting(1)];
    await command.run(program);
    spoil(command.mainCache());
    const spoilt = statSync(command.mainCache()).ino;
    await command.run(program);
    expect(statSync(command.mainCache()).ino).not.toBe(spoilt);
  });

  it("is kept in the user's cache folder for a read-only installation", async () => {
    const [command, program] = [installCommand(), await counting(1)];
    // Root may write anywhere, so the refusal is made up.
    const runReadOnly = () => command.runWith(['-r', join(command.folder, 'read-only.cjs')], program);
    await runReadOnly();
    const first = command.caches('home/emu390/bytecode');
    await runReadOnly();
    expect(command.caches()).toEqual({});
    expect(first).not.toEqual({});
    expect(command.caches('home/emu390/bytecode')).toEqual(first);
  });
});

it('has no modules in the bundle that need each other at their top levels', () => {
  const read = (file) => {
    const path = join(REPOSITORY, 'packages/cli/dist', file);
    return runInThisContext(readFileSync(path, 'latin1'))(use, createRequire(path), path);
  };
  const loaded = new Map();
  const load = (module) => loaded.get(module) ?? loaded.set(module, module()).get(module);
  const use = (number) => load(parts[number >> 20].modules[(number >> 10) & 1023])[number & 1023];
  const parts = read('command.cjs').files.map(read);
  expect(() => parts.flatMap(({ modules }) => modules).forEach(load)).not.toThrow();
});
