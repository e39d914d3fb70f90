import { chmodSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { dockerArchiveOf, tarOf } from '../../../test/cli/archives.js';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  REPOSITORY,
  run,
  runChecked,
  scratchFolder,
} from '../../../test/support/index.js';
import { choose, screenOf, untilStatus } from './browser.js';
import { packDebianRoot } from './debian-tarball.js';
import {
  alertOf,
  blankImage,
  download,
  drop,
  enter,
  expectScreen,
  expectView,
  press,
  toggle,
  useSite,
} from './support.js';

const compile = (name, text, flags = ['-static']) => crossCompile({ name: `${name}.c`, text }, flags);
const spinner = () => compile('spin', 'int main(void) { for (;;); }');

async function partitionsOf(image) {
  const { partitiontable } = JSON.parse(await runChecked('sfdisk', ['--json', image]));
  return partitiontable.partitions.map(({ start, size }) => [start, size]);
}

describeWith(['chromium', 'sfdisk', 'tar', 'bzip2', 'xz', 'zstd', CROSS_GCC, DEBIAN_ROOT], 'the playground', () => {
  const open = useSite();

  it('runs each demo, and pictures it', async () => {
    const page = await open();
    await press(page, 'A big-endian machine');
    await expectScreen(page, /78498 primes.*Exited with status 0/s);
    await expectView(
      page,
      'Speed',
      /In compiled code\s+[1-9][\d.]+%.*Instructions a second, at most [\d.]+ [mb]illion/s,
    );

    await press(page, 'A guarded-storage event');
    await expectScreen(page, '"moved by the handler", after 1 event');
    await page.getByRole('listitem', { name: 'Section 5: guarded, 1 event' }).waitFor();
    expect(await page.getByRole('listitem', { name: /^Section \d+: open, 0 events/ }).count()).toBe(63);

    await press(page, 'The STHYI report');
    await expectScreen(page, /^Guest +LINUX1 +0 +1$/m);
    await expectView(page, 'STHYI', /Machine CPC1 8561\s+8 shared IFLs.*Guest 1 LINUX1\s+1 shared IFL/s);

    await press(page, 'sysinfo through _syscall1');
    await expectScreen(page, 'errno is 14');
    await expectView(page, 'System calls', 'sysinfo(NULL) = -1 EFAULT');
    await expectView(page, 'Source', '_syscall1(int, sysinfo');

    await press(page, 'Partitioning a SCSI disk');
    await expectScreen(page, 'read back through /dev/sda');
    await expectView(page, 'Disks', /sda5\s+45,056\s+42 MiB\s+Linux/);
    expect((await partitionsOf(await download(page, 'Download'))).at(-1)).toEqual([45056, 86016]);
  });

  it('builds the machine that the switches describe', async () => {
    const page = await open();
    await press(page, 'The STHYI report');
    await page.getByLabel('Runs under').selectOption('zvm-2');
    await expectView(page, 'STHYI', 'Guest 2');
    await toggle(page, 'syscall-sthyi');
    await expectScreen(page, 'This machine has no STHYI.');
    await expectView(page, 'System calls', /s390_sthyi\(.*\) = -1 ENOSYS/);

    await press(page, 'A guarded-storage event');
    await expectScreen(page, 'after 1 event');
    await page.getByLabel('CPU model').selectOption('z13');
    await expectScreen(page, 'This machine has no guarded storage.');
    await expectView(page, 'System calls', /s390_guarded_storage\(.*\) = -1 EOPNOTSUPP/);

    await toggle(page, 'cpu-s390x');
    expect(await alertOf(page)).toMatch(/"linux" requires "cpu-s390x"/);
    await toggle(page, 'cpu-s390x');
    await expectScreen(page, 'This machine has no guarded storage.');
  });

  it("gives a shell in a Debian root, where lua runs and sfdisk partitions the user's disk", async () => {
    const [page, image] = [await open(), blankImage(2 ** 26)];
    await choose(page, 'Disk', image);
    await expectView(page, 'Disks', 'No partitions');
    await choose(page, 'Root', packDebianRoot(join(scratchFolder(), 'debian.tar')));
    await enter(page, `lua -e 'print(6 * 7, string.pack("i2", 1):byte(1, 2))'`);
    await expectScreen(page, /^42 +0 +1$/m);
    await enter(page, `printf 'label: gpt\\nsize=8M, name="<b>x"\\n,\\n' | sfdisk -q /dev/sda`);
    await expectView(page, 'Disks', /sda1\s+2,048\s+8 MiB\s+Linux <b>x\s+sda2\s+18,432/);
    await enter(page, 'yes');
    await expectScreen(page, /^y\ny$/m);
    await page.keyboard.press('Control+C');
    await expectScreen(page, /#$/);

    // Neither a demo that writes on /dev/sda nor a new machine harms the disk.
    await press(page, 'Partitioning a SCSI disk');
    await expectScreen(page, 'Press Enter for a shell');
    await press(page, 'Reset');
    await enter(page, 'grep -c sda /proc/partitions');
    await expectScreen(page, /^3$/m);
    const downloaded = await download(page, 'Download disk.img');
    expect(await partitionsOf(downloaded)).toEqual([
      [2048, 16384],
      [18432, 110592],
    ]);
    expect(await run('sfdisk', ['--verify', downloaded])).toMatchObject({ status: 0, stderr: '' });
    expect(readFileSync(image).equals(Buffer.alloc(2 ** 26))).toBe(true);
  });

  it('unpacks each kind of archive over those before it', async () => {
    const tarball = (name) => tarOf([{ path: name, content: `${name} ` }]);
    const cwd = scratchFolder({
      a: Buffer.concat([tarball('gzip').subarray(0, 100), tarball('gzip').subarray(100)].map((part) => gzipSync(part))),
      e: tarball('bzip2'),
      b: tarball('xz'),
      c: tarball('zstd'),
      'd.tar': dockerArchiveOf([tarball('image')]),
    });
    await runChecked('sh', ['-c', 'xz -0 b && zstd -q c && bzip2 e'], { cwd });
    const cat = await compile(
      'cat',
      '#include <stdio.h>\nint main(int n, char **v) { for (int c; *++v;) for (FILE *f = fopen(*v, "r"); (c = getc(f)) >= 0;) putchar(c); }',
    );
    const page = await open();
    await drop(page, ...['a', 'b.xz', 'c.zst', 'd.tar', 'e.bz2'].map((name) => join(cwd, name)), cat);
    await untilStatus(page, 'Exited with status 0');
    await page.getByPlaceholder('Arguments').fill(`/gzip "/xz" /zs't'd /image /bzip2`);
    await page.keyboard.press('Enter');
    await expectScreen(page, 'gzip xz zstd image bzip2');
  });

  it("refuses a wrong file in the command line's words, and goes on running", async () => {
    const wrong = {
      'notes.txt': ['hello\n', ['notes.txt']],
      native: [readFileSync('/bin/true'), ['native']],
      'cut.tgz': [gzipSync(tarOf([{ path: 'a' }])).subarray(0, 40), ['rootfs', 'create', '-q', 'root', 'cut.tgz']],
      'amd64.tar': [dockerArchiveOf([tarOf([])], 'amd64'), ['rootfs', 'create', '-q', 'root', 'amd64.tar']],
      'tiny.img': ['x', ['--disk', 'tiny.img', 'true']],
      'vm.qcow2': [Buffer.from('QFI\xfb'.padEnd(1024, '\0'), 'latin1'), ['--disk', 'vm.qcow2', 'true']],
    };
    const page = await open();
    await drop(page, await spinner());
    await untilStatus(page, 'Running');
    for (const [name, [content, args]] of Object.entries(wrong)) {
      const cwd = scratchFolder({ [name]: content });
      chmodSync(join(cwd, name), 0o755);
      await drop(page, join(cwd, name));
      expect(`emu390: ${await alertOf(page)}\n`).toBe((await emu390(args, { cwd })).stderr);
    }
    await press(page, 'Attach as raw');
    await expectView(page, 'Disks', 'vm.qcow2, 1 KiB');
    await drop(page, await compile('dynamic', 'int main(void) {}', []));
    expect(await alertOf(page)).toMatch(/its loader \/lib\/ld64.so.1 is missing; add a root/);
    await untilStatus(page, /Running spin/);
  });

  describe('answers Stop and Reset', () => {
    it('while a guest spins', async () => {
      const [page, program] = [await open(), await spinner()];
      await drop(page, program);
      await page.getByText(/illion instructions a second/).waitFor();
      await press(page, 'Stop');
      await untilStatus(page, /^Stopped$/);
      await press(page, `Run ${basename(program)}`);
      await untilStatus(page, 'Running');
      await press(page, 'Reset');
      await untilStatus(page, 'Ready');
    });

    it('while a guest floods the terminal', async () => {
      const flood = '#include <stdio.h>\n#include <stdlib.h>\nint main(void) { for (;;) putchar(rand()); }';
      const page = await open();
      await drop(page, await compile('flood', flood));
      await expectView(page, 'System calls', 'write(1, ');
      await press(page, 'Stop');
      await expectScreen(page, /^Stopped\.$/m);
    });

    it('during a long load, which shows its progress', async () => {
      const cwd = scratchFolder({ 'debian.tar': gzipSync(tarOf([{ path: 'zeros', content: Buffer.alloc(2 ** 25) }])) });
      const page = await open();
      await choose(page, 'Root', new Array(200).fill(join(cwd, 'debian.tar')));
      await page.getByRole('progressbar', { name: /^Unpacking debian.tar \(\d+ of 200\)/ }).waitFor();
      await press(page, 'Stop');
      await untilStatus(page, 'Ready');
      expect(await page.getByText('debian.tar').count()).toBe(0);
    });

    it('while the machine itself is stuck', async () => {
      const page = await open();
      await press(page, 'Partitioning a SCSI disk');
      await untilStatus(page, 'Exited');
      await page.workers()[0].evaluate('void setTimeout(() => { for (;;); })');
      await press(page, 'Stop');
      await untilStatus(page, 'did not answer');
      await press(page, 'sysinfo through _syscall1');
      await expectScreen(page, 'errno is 14');
    });
  });

  it('counts guarded-storage events while a program runs', async () => {
    const page = await open();
    await drop(
      page,
      await crossCompile(join(REPOSITORY, 'apps/playground/test/guard-forever.c'), ['-static', '-march=z14']),
    );
    const section = page.getByRole('listitem', { name: /^Section 63: guarded, [1-9]/ });
    const first = await section.getAttribute('aria-label');
    await expect.poll(() => section.getAttribute('aria-label'), { timeout: 60_000 }).not.toBe(first);
  });

  it('shows all the output of a program that ends before the terminal has caught up', async () => {
    const count = '#include <stdio.h>\nint main(void) { for (int n = 1; n <= 3000; n++) printf("%60d\\n", n); }';
    const page = await open();
    await drop(page, await compile('count', count));
    await expectScreen(page, /2999\n +3000\n\nExited with status 0/);
  });

  it('shows guest text as text', async () => {
    const text = String.raw`#include <stdio.h>
      int main(void) { puts("<img src=x>"); puts("\033]8;;http://127.0.0.1/\033\\link\033]8;;\033\\\033[?1049h\033]0;title"); }`;
    const cwd = scratchFolder({ '<img src=y>\x1b[2J': readFileSync(await compile('markup', text)) });
    const page = await open();
    await drop(page, join(cwd, '<img src=y>\x1b[2J'));
    await expectScreen(page, 'Exited with status 0');
    expect(await screenOf(page)).toContain('$ <img src=y>\\x1b[2J\n<img src=x>\nlink');
    await expectView(page, 'System calls', '"<img src=x>\\n"');
    expect(await page.locator('img, a, [class*=xterm-underline]').count()).toBe(0);
    expect(await page.title()).toBe('emu390 playground');
  });

  it('works by keyboard alone, and fits a narrow screen', async () => {
    const page = await open({ width: 320, height: 640 });
    const focused = () => page.locator(':focus').innerText();
    const keys = async (...names) => {
      for (const name of names) await page.keyboard.press(name);
    };
    await keys('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Tab');
    expect(await focused()).toBe('Partitioning a SCSI disk');
    await keys('Enter');
    await untilStatus(page, 'Exited with status 0');
    await drop(page, await spinner());
    await page.locator('.xterm.focus').waitFor();
    await keys('Tab', 'F6', 'Home');
    for (const title of ['Guarded storage', 'STHYI', 'Disks', 'System calls', 'Speed', 'Source']) {
      expect(await focused()).toBe(title);
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
      await keys('ArrowRight');
    }
  });
});
