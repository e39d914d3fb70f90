import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { DEBIAN_ROOT, describeWith, expectSameAsQemu, inRoot, itInEachEngine, QEMU, run } from '../support/index.js';
import { sampleText } from './sample-text.js';

const env = { LC_ALL: 'C', TZ: 'UTC', PYTHONDONTWRITEBYTECODE: '1', PYTHONUTF8: '1' };
const text = sampleText(2000);
const workload = (name) => readFileSync(new URL(`workloads/${name}`, import.meta.url));

async function sameAsQemu(engine, [program, ...args], options = {}) {
  const command = ['-L', DEBIAN_ROOT, inRoot(`/usr/bin/${program}`), ...args];
  const outcome = await expectSameAsQemu(command, { engine, env, files: { text }, ...options });
  expect(outcome.stdout + outcome.stderr).not.toBe('');
  return outcome;
}

describeWith([QEMU, DEBIAN_ROOT], "Debian's coreutils print what they print under qemu", () => {
  const commands = [
    ['sort', '-k2,2n', '-k1,1r', 'text'],
    ['sha512sum', 'text'],
    ['wc', 'text'],
    ['od', '-N', '256', '-t', 'x4', '-t', 'fD', 'text'],
    ['seq', '-f', '%.20Lg', '0.1', '0.37', '20'],
    ['factor', '600851475143', '18446744073709551617', '1000000000000000000000000000001'],
    ['date', '-d', '2000-02-28 12:00 + 2 days', '+%A %F %T %s'],
    ['ls', '-R', '--file-type', inRoot('/usr/lib/python3.11/email'), '--ignore=__pycache__'],
    ['stat', '-c', '%n %s %F %a %h', 'text'],
    ['cp', '-av', 'text', 'copy'],
  ];
  for (const command of commands) {
    itInEachEngine(command[0], async (engine) => void (await sameAsQemu(engine, command)));
  }

  itInEachEngine('tr, reading a pipe', async (engine) => {
    await sameAsQemu(engine, ['tr', '-s', 'a-z', 'A-Z'], { input: sampleText(20_000) });
  });

  itInEachEngine('cat, failing on a missing file', async (engine) => {
    await sameAsQemu(engine, ['cat', 'missing'], { status: 1 });
  });
});

describeWith([QEMU, DEBIAN_ROOT], "Debian's busybox prints what it prints under qemu", () => {
  const script = `
    square() { echo $(($1 * $1)); }
    for n in 1 2 3; do square $n; done | while read -r line; do echo "<$line>"; done > out
    while read -r line; do echo "\${line#<}"; done < out
    trap 'echo trapped' USR1; kill -USR1 $$; (exit 4) & wait $!; echo $? t*`;
  const commands = [
    ['sh', '-c', script],
    ['awk', '{ sum[$1] += $2 / 7 } END { printf "%.9f %.9f %d\\n", sum["golf"], sum["kilo"], NR }', 'text'],
    ['sed', '-nE', 's/^(g[a-z]+) ([0-9]*7) (.*)/\\3:\\2:\\1/p', 'text'],
    ['bzip2', '-c', 'text'],
    ['sha3sum', 'text'],
    ['dc', '-e', '60 k 2 v p 2 200 ^ p'],
  ];
  for (const command of commands) {
    itInEachEngine(command[0], async (engine) => void (await sameAsQemu(engine, ['busybox', ...command])));
  }
});

describeWith([QEMU, DEBIAN_ROOT, 'xz'], "Debian's larger programs print what they print under qemu", () => {
  const scripts = [
    ['lua5.4', 'language.lua'],
    ['perl', 'language.pl'],
    ['python3.11', 'library.py'],
  ];
  for (const [program, script] of scripts) {
    itInEachEngine(program, async (engine) => {
      const { stderr } = await sameAsQemu(engine, [program, script], { files: { [script]: workload(script) } });
      expect(stderr).toBe('');
    });
  }

  itInEachEngine('sqlite3', async (engine) => {
    const notice = engine === 'native' ? undefined : /^emu390: the shared mapping of .*-shm is only a copy.*\n/;
    const { stdout } = await sameAsQemu(engine, ['sqlite3', '-bail', 'test.db'], {
      input: workload('queries.sql'),
      notice,
    });
    expect(stdout).toContain('\nok\n');
  });

  itInEachEngine('xz, compressing on two threads', async (engine) => {
    const { stdoutBytes } = await sameAsQemu(engine, ['xz', '-c', '-T2', '--block-size=16KiB', 'text']);
    expect((await run('xz', ['-d'], { input: stdoutBytes })).stdout).toBe(text);
  });

  itInEachEngine('xz, decompressing', async (engine) => {
    const { stdoutBytes: input } = await run('xz', ['--check=sha256'], { input: text });
    expect((await sameAsQemu(engine, ['xz', '-d'], { input })).stdout).toBe(text);
  });
});
