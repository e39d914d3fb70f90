import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { createMachine } from '@emu390/core';
import { cpuS390x } from '@emu390/cpu-s390x';
import { cacheInfo, engineX64 } from '@emu390/engine-x64';
import { hostNode } from '@emu390/host-node';
import { KERNEL, linux } from '@emu390/linux';
import { expect, it } from 'vitest';
import {
  CROSS_GCC,
  describeWith,
  EMU390,
  emu390,
  ON_ONE_CORE,
  run,
  runChecked,
  scratchFolder,
} from '../../../test/support/index.js';
import { Random } from '../../cpu-s390x/test/differential/random.js';
import { EMPTY_FILE_SIZE } from '../src/cache/cache-file.js';
import { CACHE_SUFFIX } from '../src/cache/cache-folder.js';
import { checksumOf, compiled, countIn } from './programs.js';

/** Root may write anywhere and no disk is full on demand, so these errors are made up, for the cache's files only. */
const failing = (call, code) => `
  const fs = require('node:fs');
  const real = fs.${call};
  const isOurs = (file) => (typeof file === 'number' ? fs.readlinkSync('/proc/self/fd/' + file) : String(file)).endsWith('${CACHE_SUFFIX}');
  fs.${call} = (file, ...rest) => {
    const writes = ${call !== 'openSync'} || rest[0] & (fs.constants.O_WRONLY | fs.constants.O_RDWR);
    if (writes && isOurs(file)) throw Object.assign(new Error('${code}'), { code: '${code}', syscall: '${call}' });
    return real(file, ...rest);
  };`;
const AS_ANOTHER_USER = 'const { geteuid } = process; process.geteuid = () => geteuid() + 1;';

/** A cache folder that does not exist yet. Each run must print the right answer, and gives the pages that it loaded. */
async function newCache() {
  const [scratch, program] = [scratchFolder(), await compiled('checksum')];
  const folder = join(scratch, 'cache');
  const env = { EMU390_CACHE: folder };
  async function load({ options = [], preload = '', overrides = {}, guest = program } = {}) {
    const first = ['-r', join(scratchFolder({ 'first.cjs': preload }), 'first.cjs')];
    const args = [...first, EMU390, '--stats', ...options, guest];
    const { status, stdout, stderr } = await run(process.execPath, args, {
      env: { ...ON_ONE_CORE, ...env, ...overrides },
    });
    expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: checksumOf() });
    expect(stderr).toMatch(/^engine +native/);
    return countIn(stderr, 'cached pages');
  }
  const files = () => readdirSync(folder).flatMap((name) => (name.endsWith(CACHE_SUFFIX) ? [join(folder, name)] : []));
  return { scratch, folder, load, files, command: (...args) => emu390(['cache', ...args], { env }) };
}

async function filledCache() {
  const cache = await newCache();
  expect(await cache.load()).toBe(0);
  expect(cache.files()).toHaveLength(1);
  return { ...cache, file: cache.files()[0] };
}

function change(file, edit) {
  const bytes = readFileSync(file);
  edit(bytes, new Random('damage'));
  writeFileSync(file, bytes);
}

function flipBits(start, end, step) {
  return (file) =>
    change(file, (bytes, random) => {
      for (let at = start; at < Math.min(end, bytes.length); at += step) bytes[at] ^= 1 << random.below(8);
    });
}

describeWith([CROSS_GCC], 'the cache of translations', () => {
  it('gives a second run its pages, in files that only the user can reach', async () => {
    const { load, folder, file } = await filledCache();
    expect(await load()).toBeGreaterThan(1);
    expect([statSync(folder).mode & 0o777, statSync(file).mode & 0o777]).toEqual([0o700, 0o600]);
  });

  it('is neither written nor read with --no-cache', async () => {
    const { load, folder } = await newCache();
    await load({ options: ['--no-cache'] });
    expect(existsSync(folder)).toBe(false);
    await load();
    expect(await load({ options: ['--no-cache'] })).toBe(0);
  });

  it.each([
    ['XDG_CACHE_HOME', 'emu390'],
    ['HOME', '.cache/emu390'],
  ])('is found by %s if EMU390_CACHE is not set', async (variable, path) => {
    const { load, scratch } = await newCache();
    const overrides = {
      EMU390_CACHE: undefined,
      XDG_CACHE_HOME: undefined,
      HOME: join(scratch, 'unused'),
      [variable]: scratch,
    };
    await load({ overrides });
    expect(cacheInfo(join(scratch, path)).files).toBe(1);
    expect(await load({ overrides })).toBeGreaterThan(1);
  });

  it('is done without by a user who has no home', async () => {
    const { load } = await newCache();
    const overrides = { EMU390_CACHE: undefined, XDG_CACHE_HOME: undefined, HOME: undefined };
    expect([await load({ overrides }), await load({ overrides })]).toEqual([0, 0]);
  });

  it('is described by cache info, and emptied by cache clear, which spares other files', async () => {
    const { load, folder, command } = await filledCache();
    writeFileSync(join(folder, 'notes'), 'mine');
    expect((await command('info')).stdout).toMatch(
      /^folder {2}\S+\/cache\nfiles {3}1\nsize {4}0\.[1-9] MiB of 256.0 MiB\n$/,
    );
    expect(await command('clear')).toMatchObject({ status: 0, stderr: '' });
    expect(readdirSync(folder)).toEqual(['notes']);
    expect((await command('info')).stdout).toContain('files   0\n');
    expect(await load()).toBe(0);
  });

  it('can be described and cleared before it exists', async () => {
    const { command, folder } = await newCache();
    expect(await command('info')).toMatchObject({ status: 0, stdout: expect.stringContaining('files   0\n') });
    expect([(await command('clear')).status, existsSync(folder)]).toEqual([0, false]);
  });

  it('is not shared with another --cpu, nor with other code at the same address', async () => {
    const { load, files } = await filledCache();
    expect(await load({ options: ['--cpu', 'z14'] })).toBe(0);
    expect(files()).toHaveLength(2);
    const { folder } = await filledCache();
    const bytes = readFileSync(await compiled('checksum'));
    const increment = bytes.indexOf(Buffer.from((1013904223).toString(16), 'hex'));
    bytes[increment + 3] ^= 2;
    const patched = join(scratchFolder({ patched: bytes }), 'patched');
    chmodSync(patched, 0o755);
    const { stdout } = await emu390(['--stats', patched], { env: { EMU390_CACHE: folder } });
    expect(stdout).not.toBe(checksumOf());
    expect(stdout).toBe((await emu390(['--engine', 'interpreter', patched])).stdout);
  });

  it('serves many processes at once, while it is being cleared too', async () => {
    const { load, command, files } = await newCache();
    const guests = await Promise.all(['-O1', '-O2', '-O3'].map((level) => compiled('checksum', [level])));
    const crowd = () => Array.from({ length: 9 }, (_, index) => load({ guest: guests[index % 3] }));
    await Promise.all([...crowd(), command('clear').then(({ status }) => expect(status).toBe(0))]);
    await Promise.all(crowd());
    expect(Math.min(...(await Promise.all(crowd())))).toBeGreaterThan(0);
    expect(files()).toHaveLength(1);
  });

  it.each([
    ['is empty', (file) => truncateSync(file, 0)],
    ['is cut off in its index', (file) => truncateSync(file, 5000)],
    ['is cut off in its first record', (file) => truncateSync(file, EMPTY_FILE_SIZE + 100)],
    ['has flipped bits in its header', flipBits(0, 4096, 20)],
    ['has flipped bits in its index', flipBits(4096, EMPTY_FILE_SIZE, 3)],
    ['has flipped bits in its records', flipBits(EMPTY_FILE_SIZE, Number.POSITIVE_INFINITY, 1001)],
    ['has an index of all ones', (file) => change(file, (bytes) => bytes.fill(255, 4096, EMPTY_FILE_SIZE))],
    ['the group can write', (file) => chmodSync(file, 0o620)],
    ['is a copy', (file) => [copyFileSync(file, `${file}~`), renameSync(`${file}~`, file)]],
    ['is a link to the real one', (file) => [renameSync(file, `${file}~`), symlinkSync(`${file}~`, file)]],
    ['is a link to nothing', (file) => [rmSync(file), symlinkSync(`${file}~`, file)]],
    ['is a named pipe', (file) => runChecked('sh', ['-c', 'rm "$0"; mkfifo "$0"', file])],
  ])('does not use a file that %s, and fills up again', async (_what, spoil) => {
    const { load, file } = await filledCache();
    await spoil(file);
    expect(await load()).toBe(0);
    expect(await load()).toBeGreaterThan(1);
  });

  it('does not write through a link', async () => {
    const { load, file, scratch } = await filledCache();
    writeFileSync(join(scratch, 'precious'), 'untouched');
    rmSync(file);
    symlinkSync(join(scratch, 'precious'), file);
    await load();
    expect(readFileSync(join(scratch, 'precious'), 'utf8')).toBe('untouched');
  });

  it('costs only time if a folder has the name of its file', async () => {
    const { load, file, files } = await filledCache();
    rmSync(file);
    mkdirSync(file);
    expect([await load(), await load(), files()]).toEqual([0, 0, [file]]);
  });

  it.each([
    ['the group can write', (folder) => chmodSync(folder, 0o770), ''],
    ['anyone can write', (folder) => chmodSync(folder, 0o1777), ''],
    ["is another user's", () => {}, AS_ANOTHER_USER],
  ])('neither reads nor writes a folder that %s', async (_what, spoil, preload) => {
    const { load, folder, file, files } = await filledCache();
    const before = readFileSync(file);
    spoil(folder);
    expect(await load({ preload })).toBe(0);
    await load({ preload, options: ['--cpu', 'z14'] });
    expect([files(), readFileSync(file).equals(before)]).toEqual([[file], true]);
  });

  it('says in cache info why a folder is not used', async () => {
    const { load, folder, command } = await filledCache();
    chmodSync(folder, 0o777);
    expect((await command('info')).stdout).toContain('unused  another user can write it\n');
    rmSync(folder, { recursive: true });
    writeFileSync(folder, '');
    expect(await load()).toBe(0);
    expect((await command('info')).stdout).toContain('unused  it is not a directory\n');
  });

  it.each([
    ['below a file', (scratch) => [writeFileSync(join(scratch, 'file'), ''), join(scratch, 'file/cache')][1]],
    ['a link to itself', (scratch) => [symlinkSync('loop', join(scratch, 'loop')), join(scratch, 'loop')][1]],
  ])('is done without, and cache info says so, if its folder is %s', async (_what, prepare) => {
    const { load, scratch } = await newCache();
    const env = { EMU390_CACHE: prepare(scratch) };
    expect(await load({ overrides: env })).toBe(0);
    expect(await emu390(['cache', 'info'], { env })).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('unused'),
    });
    expect(await emu390(['cache', 'clear'], { env })).toMatchObject({ status: 0, stderr: '' });
  });

  it("may be a link to a folder of the user's own", async () => {
    const { load, folder } = await filledCache();
    renameSync(folder, `${folder}~`);
    symlinkSync(`${folder}~`, folder);
    expect(await load()).toBeGreaterThan(1);
  });

  it.each([
    ['read-only', failing('openSync', 'EROFS')],
    ['full', failing('writeSync', 'ENOSPC')],
  ])('is still read on a disk that is %s, and leaves nothing there', async (_what, preload) => {
    const { load, file, files } = await filledCache();
    const before = readFileSync(file);
    expect(await load({ preload })).toBeGreaterThan(1);
    await load({ preload, guest: await compiled('checksum', ['-O1']) });
    await load({ preload, options: ['--cpu', 'z14'] });
    expect([files(), readFileSync(file).equals(before)]).toEqual([[file], true]);
  });

  it('stays within its limit, by dropping what is oldest', async () => {
    const [cache, cacheLimit, program] = [join(scratchFolder(), 'cache'), 2 * 2 ** 20, await compiled('checksum')];
    const seen = new Set();
    for (const cpu of ['z196', 'zEC12', 'z13', 'z14', 'z15']) {
      const plugins = [engineX64({ cache, cacheLimit }), cpuS390x({ cpu }), linux(), hostNode()];
      const machine = createMachine({ plugins });
      expect((await machine.resolve(KERNEL).run({ program })).stdout).toBe(checksumOf());
      machine.dispose();
      const names = readdirSync(cache);
      expect(names.filter((name) => !seen.has(name))).toHaveLength(1);
      for (const name of names) seen.add(name);
      expect(cacheInfo(cache).bytes).toBeLessThanOrEqual(cacheLimit);
    }
  });
});
