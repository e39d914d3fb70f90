// Each folder here has what that release made or took, which every later one must still open. Never make them again.
// The root came from `rootfs create`, and has our demo in it. The disk was partitioned and formatted by a guest.
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  emu390,
  itInEachEngine,
  REPOSITORY,
  runChecked,
  scratchFolder,
} from '../support/index.js';

const SAMPLES = join(REPOSITORY, 'test/samples');
const RELEASES = readdirSync(SAMPLES).filter((name) => /^\d/.test(name));
const SHOW_FILES = `
  #include <stdio.h>
  int main(int argc, char **argv) {
    for (int index = 1; index < argc; index++) {
      FILE *file = fopen(argv[index], "r");
      if (!file) return 1;
      for (int byte; (byte = getc(file)) != EOF;) putchar(byte);
    }
  }`;

async function unpack(release) {
  const cwd = scratchFolder({
    'machine.json': readFileSync(join(SAMPLES, release, 'machine.json')),
    'work/note': 'mounted\n',
  });
  await runChecked('tar', ['-xf', join(SAMPLES, release, 'root-and-disk.tar.gz')], { cwd });
  copyFileSync(await crossCompile({ name: 'show.c', text: SHOW_FILES }, ['-static']), join(cwd, 'work/show'));
  return { cwd };
}

describeWith([CROSS_GCC, DEBIAN_ROOT, 'tar'], 'what an earlier release made', () => {
  describe.each(RELEASES)('%s', (release) => {
    itInEachEngine('its root runs a program', async (engine) => {
      expect(await emu390(['--engine', engine, '--root', 'root', 'hello'], await unpack(release))).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('There are 78498 primes'),
      });
    });

    it('its machine file gives the root, the mount, the disk and the settings', async () => {
      const files = [
        '/etc/issue',
        '/work/note',
        '/proc/sys/kernel/osrelease',
        '/sys/block/sda/sda1/size',
        '/etc/passwd',
      ];
      const args = ['--machine', 'machine.json', '/work/show', ...files, '/proc/meminfo'];
      expect(await emu390(args, await unpack(release))).toMatchObject({
        status: 0,
        stderr: '',
        stdout: expect.stringMatching(/^made by 0.1.0\nmounted\n6.1.0\n2048\nroot:.*MemTotal: +524288 kB/s),
      });
    });

    it('its disk image has its partition, and a sound file system there', async () => {
      const script = 'sfdisk --part-label /dev/sda 1; e2fsck -fn /dev/sda1 >&2 && debugfs -R "cat note" /dev/sda1';
      expect(
        await emu390(['--root', DEBIAN_ROOT, '--disk', 'disk.img', 'sh', '-c', script], await unpack(release)),
      ).toMatchObject({
        status: 0,
        stdout: 'sample\nkept on a disk\n',
      });
    });
  });
});
