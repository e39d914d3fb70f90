import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  describeWith,
  EMU390,
  emu390,
  expectSameAsQemu,
  QEMU,
  REPOSITORY,
  scratchFolder,
} from '../support/index.js';

const probe = () => crossCompile(new URL('../programs/probe.c', import.meta.url), ['-static']);

async function ask(options, questions, runOptions = {}) {
  const { status, stdout, stderr } = await emu390([...options, await probe(), ...questions], runOptions);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trimEnd();
}

describeWith([CROSS_GCC, QEMU], 'as under qemu-s390x', () => {
  const questions = ['argv0', '$VAR_A', '$VAR_B', '$VAR_C', 'ids', 'umask'];

  it.each([
    ['no option', [], {}],
    [
      '-E and -U, in their order',
      ['-E', 'VAR_A=1,VAR_B=x=y', '-U', 'VAR_B,VAR_C', '-E', 'VAR_C='],
      { VAR_B: 'host', VAR_C: 'host' },
    ],
    ['two dashes', ['--E', 'VAR_A=1', '--0', 'renamed', '--'], {}],
    ['-0 with a value like an option', ['-0', '-cpu'], {}],
    [
      'the QEMU_ variables',
      [],
      { QEMU_SET_ENV: 'VAR_A=1,VAR_B=2', QEMU_UNSET_ENV: 'VAR_C', QEMU_ARGV0: 'renamed', VAR_C: 'host' },
    ],
    [
      'an option over its variable',
      ['-0', 'option', '-E', 'VAR_A=option'],
      { QEMU_ARGV0: 'x', QEMU_SET_ENV: 'VAR_A=x' },
    ],
    ['-cpu max', ['-cpu', 'max'], {}],
  ])('%s', async (_, options, env) => {
    await expectSameAsQemu([...options, await probe(), ...questions], { env, engine: 'native' });
  });

  it('-r sets the release', async () => {
    expect((await expectSameAsQemu(['-r', '5.4.3', await probe(), 'release'])).stdout).toBe('5.4.3\n');
  });

  it.each([['-L'], ['QEMU_LD_PREFIX']])('%s is searched first', async (how) => {
    const prefix = scratchFolder({ 'etc/passwd': 'from the prefix\n' });
    const [options, env] = how === '-L' ? [[how, prefix], {}] : [[], { [how]: prefix }];
    const { stdout } = await expectSameAsQemu([...options, await probe(), '</etc/passwd'], { env });
    expect(stdout).toBe('from the prefix\n');
  });
});

describeWith([CROSS_GCC], 'the command', () => {
  it('leaves everything after the program to the guest', async () => {
    expect(await ask([], ['--help', '-cpu', '--', '', 'a b'])).toBe('--help\n-cpu\n--\n\na b');
  });

  it('runs a bare name from the working directory', async () => {
    const program = await probe();
    const outcome = await emu390([basename(program), 'argv0', 'cwd'], { cwd: dirname(program) });
    expect(outcome.stdout).toMatch(/^probe\n\/.*programs\/\w+\n$/);
  });

  it('keeps a comma in the value of -E', async () => {
    expect(await ask(['-E', 'VAR_A=1,2'], ['$VAR_A'])).toBe('1,2');
  });

  it('sets the stack limit with -s', async () => {
    expect(await ask(['-s', '32M'], ['stack'])).toBe(String(32 * 2 ** 20));
  });

  it.each([
    [[], {}, 'z15'],
    [['--cpu', 'z196'], {}, 'z196'],
    [['-cpu', 'z13.2-base'], {}, 'z13'],
    [[], { QEMU_CPU: 'z14' }, 'z14'],
  ])('picks the CPU from %j and %j', async (options, env, platform) => {
    expect(await ask(options, ['platform'], { env })).toBe(platform);
  });

  it('mounts host directories, read-only if asked', async () => {
    const cwd = scratchFolder({ 'root/.keep': '', 'in/file': 'mounted\n', 'out/.keep': '' });
    copyFileSync(await probe(), join(cwd, 'root/probe'));
    const options = ['--root', 'root', '--mount', 'in:/in:ro', '--mount', 'out:/deep/out', '--cwd', '/deep/out'];
    const { stdout } = await emu390([...options, '/probe', '</in/file', '>/in/new', '>new', 'cwd'], { cwd });
    expect(stdout).toBe('mounted\nRead-only file system\nwritten\n/deep/out\n');
    expect(readFileSync(join(cwd, 'out/new'), 'utf8')).toBe('probe');
  });

  it('ends a guest that outgrows --memory, and says so', async () => {
    const { status, stderr } = await emu390(['--memory', '16M', await probe(), 'fill']);
    expect(stderr).toMatch(/16 MiB/);
    expect(status).toBe(137);
  });

  it('reports a fatal signal in one line, with address, symbol and instruction', async () => {
    const { status, stderr } = await emu390([await probe(), 'crash']);
    expect(stderr).toMatch(/^emu390: .*SIGSEGV.* 0x[\da-f]+ in store_through_null.*: (st|mv)\w* .*\n$/);
    expect(status).toBe(139);
  });

  it.each(['--strace', '-strace'])('%s decodes strings, flags and errors', async (option) => {
    const { stderr } = await emu390([option, await probe(), '</no/such file']);
    expect(stderr).toMatch(/openat\(AT_FDCWD, "\/no\/such file", O_RDONLY.*\) = -1 ENOENT/);
  });

  it("passes the host's signals on", async () => {
    const child = spawn(process.execPath, [EMU390, await probe(), 'pause'], { timeout: 60_000, killSignal: 'SIGKILL' });
    await once(child.stdout, 'data');
    child.kill('SIGTERM');
    expect(await once(child, 'close')).toEqual([15, null]);
  });
});

describe('bad options get one line and status 125', () => {
  it.each([
    [[], /no program/],
    [['--engin', 'jit', 'x'], /--engin.*--engine/],
    [['--root'], /--root.*missing/],
    [['--root', '.', '-L', '.', 'x'], /cannot be used with/],
    [['-L', 'absent', 'x'], /absent.*not a directory/],
    [['--mount', 'here', 'x'], /HOST:GUEST/],
    [['--mount', '.:/a:readonly', 'x'], /HOST:GUEST:ro/],
    [['--mount', 'absent:/a', 'x'], /absent/],
    [['--memory', 'lots', 'x'], /lots.*512M/],
    [['--cpu', 'z80', 'x'], /z80.*z15/],
    [['-E', 'NAME', 'x'], /NAME=VALUE/],
    [['--without', 'wheels', 'x'], /wheels.*cpu-s390x, linux/],
    [['--without', 'cpu-s390x', 'x'], /"linux" requires "cpu-s390x"/],
    [['--plugin', 'emu390-absent-plugin', 'x'], /no such file or package/],
    [['--engine', 'two\nlines', 'x'], /two.*lines/],
    [['rootfs', 'create', 'x'], /SOURCE/],
  ])('%j', async (args, cause) => {
    const { status, stdout, stderr } = await emu390(args, { cwd: scratchFolder() });
    expect(stderr).toMatch(/^emu390: [^\n]+\n$/);
    expect(stderr).toMatch(cause);
    expect({ status, stdout }).toEqual({ status: 125, stdout: '' });
  });
});

it('docs/command-line.md has every option and command of --help', async () => {
  const { status, stdout } = await emu390(['--help']);
  const page = readFileSync(join(REPOSITORY, 'docs/command-line.md'), 'utf8');
  const names = [...stdout.matchAll(/^ {2}(?:-\w, )?(--[\w-]+|[a-z]+)\b/gm)].map(([, name]) => name);
  expect([status, names.length > 10]).toEqual([0, true]);
  expect(names.filter((name) => !page.includes(name))).toEqual([]);
});
