import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { includeDirectory } from '@emu390/compat-syscall-macros';
import { expect, it } from 'vitest';
import {
  COMPILING_ENGINES,
  CROSS_GCC,
  CROSS_GXX,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  expectSameAsQemu,
  itInEachEngine,
  QEMU,
} from '../../../test/support/index.js';
import { overlayHeader } from '../src/header.js';

const INCLUDE = fileURLToPath(includeDirectory());
const PROGRAMS = fileURLToPath(new URL('programs', import.meta.url));

const ARITIES_OUTPUT = `getpid 1 77
unknown -1 38
close -1 9
brk 1 77
lseek 4294967295 77
pwrite 2 77
pwritev 2 77
bad flags -1 22
copy 3 77
pread 7 77
abcdabc
`;

const fieldsOf = (text) =>
  Object.fromEntries([...text.matchAll(/(\w+) (\d+)/g)].map(([, key, value]) => [key, +value]));

it('the shipped header is the one that guests get (if not, run this test with --update)', async () => {
  await expect(overlayHeader()).toMatchFileSnapshot(`${INCLUDE}/linux/unistd.h`);
});

describeWith([CROSS_GCC, CROSS_GXX, QEMU], 'old source', () => {
  it.each([
    ['c', '-O0 -std=c89'],
    ['c', '-O1'],
    ['c', '-O3 -march=z15 -flto'],
    ['c', '-Os -fPIC -march=z900'],
    ['cpp', '-O0 -std=c++98'],
    ['cpp', '-O2 -std=c++20 -pedantic'],
  ])('makes calls of every arity as .%s with %s', async (extension, flags) => {
    const source = { name: `arities.${extension}`, text: readFileSync(`${PROGRAMS}/arities.c`, 'utf8') };
    const program = await crossCompile(source, [
      `-I${INCLUDE}`,
      '-static',
      '-Wall',
      '-Wextra',
      '-Werror',
      ...flags.split(' '),
    ]);
    expect((await expectSameAsQemu([program], { engine: COMPILING_ENGINES, status: 3 })).stdout).toBe(ARITIES_OUTPUT);
  });

  itInEachEngine("compiles with emu390 cflags, and sysinfo tells of the machine's own state", async (engine) => {
    const flag = (await emu390(['cflags'])).stdout.trim();
    const program = await crossCompile(`${PROGRAMS}/classic.c`, [flag]);
    const info = fieldsOf((await emu390(['--engine', engine, '--memory', '64M', program])).stdout);
    expect(info).toMatchObject({ error: 0, unit: 1, procs: 1 });
    expect(info.total / 2 ** 20).toBeCloseTo(64, -1);
    expect(info.free > info.total / 2 && info.free < info.total).toBe(true);
    expect(info.uptime >= 1 && info.uptime < 120 && info.load <= 65536).toBe(true);
  });

  it('does not compile without the overlay', async () => {
    await expect(crossCompile(`${PROGRAMS}/classic.c`)).rejects.toThrow('classic.c:8');
  });
});

describeWith([DEBIAN_ROOT], 'a compiler in the guest', () => {
  const shell = (script, ...options) =>
    emu390(['--root', DEBIAN_ROOT, '--mount', `${PROGRAMS}:/src:ro`, ...options, 'sh', '-c', script]);

  it('finds the macros with no flag', async () => {
    const { stdout, stderr } = await shell('gcc /src/classic.c -o /tmp/classic && /tmp/classic');
    expect([stderr, fieldsOf(stdout)]).toMatchObject(['', { error: 0, procs: expect.any(Number) }]);
  });

  it('has no new entry in its directories, and no header without the plugin', async () => {
    const script = 'cd /usr/include/s390x-linux-gnu; test -e linux; echo $?; test -r $PWD/linux/unistd.h; echo $?';
    expect((await shell(script)).stdout).toBe('1\n0\n');
    expect((await shell(script, '--without', 'compat-syscall-macros')).stdout).toBe('1\n1\n');
  });
});
