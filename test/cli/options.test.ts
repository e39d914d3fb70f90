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

const HAS_VECTORS = {
  name: 'vectors.c',
  text: '#include <sys/auxv.h>\nint main(void) { return !!(getauxval(AT_HWCAP) & HWCAP_S390_VX); }',
};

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
    ['-cpu with facilities on', ['-cpu', 'max,vx=on,vxeh=true'], {}],
    ['-cpu with facilities off that are not there', ['-cpu', 'qemu,te=false,vxpd=no,msa9-base=off'], {}],
    ['-seed and -singlestep', ['-seed', '7', '-singlestep'], {}],
    ['a -L that does not exist', ['-L', '/absent/prefix'], {}],
    ['a QEMU_LD_PREFIX that is a file', [], { QEMU_LD_PREFIX: '/etc/passwd' }],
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
    [['-cpu', 'gen15a-base'], {}, 'z15'],
    [['-cpu', 'Z14ZR1,VX=OFF'], {}, 'z14'],
    [[], { QEMU_CPU: 'z14' }, 'z14'],
  ])('picks the CPU from %j and %j', async (options, env, platform) => {
    expect(await ask(options, ['platform'], { env })).toBe(platform);
  });

  it.each([
    ['max,vx=false', false],
    ['max,vx=off,vx=on', true],
    ['max,vx,vx=n', false],
  ])('goes by the last word on a facility in -cpu %s', async (cpu, hasVectors) => {
    const features = await emu390(['-cpu', cpu, await crossCompile(HAS_VECTORS, ['-static'])]);
    expect(features).toMatchObject({ status: Number(hasVectors), stderr: '' });
  });

  it.each([
    ['z13,vxeh=on', /vxeh.*came after z13/],
    ['max,vx=off,vxeh=on', /vxeh.*it needs is off/],
    ['max,nnpa=on', /nnpa.*not implemented/],
    ['max,vz=off', /unknown CPU facility "vz"/],
  ])('refuses -cpu %s', async (cpu, cause) => {
    expect(await emu390(['-cpu', cpu, await probe()])).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(cause),
    });
  });

  it('lists the models and their facilities for -cpu help', async () => {
    expect(await emu390(['-cpu', 'help'])).toMatchObject({ status: 0, stdout: expect.stringMatching(/^z14 .* gs\b/m) });
  });

  it('interprets with -singlestep', async () => {
    expect((await emu390(['-singlestep', '--stats', await probe()])).stderr).toMatch(/^.*interpreter/);
  });

  it('writes the trace to the file of -D', async () => {
    const cwd = scratchFolder();
    await ask(['-D', 'trace.log', '-strace'], ['</absent'], { cwd });
    expect(readFileSync(join(cwd, 'trace.log'), 'utf8')).toMatch(/"\/absent".*ENOENT/);
  });

  it('names a -L that does not exist when the loader is missing', async () => {
    const { status, stderr } = await emu390(['-L', '/absent', await crossCompile(HAS_VECTORS, [])]);
    expect([status, stderr]).toEqual([126, expect.stringContaining('-L /absent does not exist')]);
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
    [['--root', 'absent', 'x'], /absent.*not a directory/],
    [['-cpu', 'max,vx=maybe', 'x'], /vx=maybe/],
    [['-seed', 'corn', 'x'], /corn.*whole number/],
    [['-D', 'absent/log', 'x'], /log absent\/log: no such file/],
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
