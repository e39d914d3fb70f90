import { copyFileSync, readFileSync, renameSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { tarOf } from '../../../test/cli/archives.js';
import { CROSS_GCC, crossCompile, describeWith, scratchFolder } from '../../../test/support/index.js';
import { choose, untilStatus } from './browser.js';
import { alertOf, blankImage, download, drop, expectScreen, expectView, press, toggle, useSite } from './support.js';

/** `probe FILE` prints the start of a file, and `probe FILE OFFSET TEXT` writes there first. */
const PROBE = String.raw`#include <errno.h>
  #include <fcntl.h>
  #include <stdio.h>
  #include <stdlib.h>
  #include <string.h>
  #include <unistd.h>
  int main(int count, char **args) {
    char text[32] = "";
    if (count < 2) return puts("no arguments"), 0;
    int file = open(args[1], O_RDWR);
    if (count > 3 && (pwrite(file, args[3], strlen(args[3]), atol(args[2])) < 0 || fsync(file))) return perror("write"), 1;
    if (file < 0 || read(file, text, 31) < 0) return perror("read"), 1;
    printf("[%s]\n", text);
  }`;

async function probeBytes() {
  return readFileSync(await crossCompile({ name: 'probe.c', text: PROBE }, ['-static']));
}

async function addProbe(page) {
  const file = join(scratchFolder({ probe: await probeBytes() }), 'probe');
  await choose(page, 'Program', file);
  await expectScreen(page, /no arguments.*Exited/s);
  return file;
}

async function probe(page, args, output) {
  await page.getByLabel('Arguments for probe').fill(args);
  await press(page, 'Run probe');
  await expectScreen(page, new RegExp(`probe ${args}\n${output}.*Exited`, 's'));
}

/** A browser tells a change by the time of the file. */
function rewrite(file, content) {
  writeFileSync(file, content);
  utimesSync(file, 1e9, 1e9);
}

const listed = (page, text) => page.getByRole('region', { name: 'Your files' }).getByText(text);

describeWith(['chromium', CROSS_GCC], 'the playground', () => {
  const open = useSite();

  describe('when a file changes on the host', () => {
    it('downloads a disk whose file was moved, and writes on after the download has replaced that', async () => {
      const original = Buffer.alloc(3 * 2 ** 20 + 512).fill('original', 2 ** 21);
      const [page, image] = [await open(), join(scratchFolder({ 'disk.img': original }), 'disk.img')];
      await choose(page, 'Disk', image);
      await addProbe(page);
      await probe(page, '/dev/sda 0 first', '.first');
      renameSync(image, `${image}.moved`);
      const saved = await download(page, 'Download disk.img');
      original.write('first');
      expect(readFileSync(saved).equals(original)).toBe(true);

      copyFileSync(saved, image);
      await probe(page, '/dev/sda 3000000 second', '.first');
      original.write('second', 3_000_000);
      expect(readFileSync(await download(page, 'Download disk.img')).equals(original)).toBe(true);
    });

    it('builds new machines from the program and the root as they were added', async () => {
      const root = join(scratchFolder({ 'root.tar': tarOf([{ path: 'motd', content: 'as added' }]) }), 'root.tar');
      const page = await open();
      await choose(page, 'Root', root);
      const program = await addProbe(page);
      await probe(page, '/motd 0 AS', '.AS added');
      await probe(page, '/motd', '.AS added');
      for (const file of [root, program]) rewrite(file, 'rebuilt');
      await toggle(page, 'syscall-gs');
      await expectScreen(page, '[as added]');
    });

    it('says that a disk too large to copy is at risk, and keeps its changes until they can be saved', async () => {
      const [page, image] = [await open(), blankImage(2 ** 33)];
      await choose(page, 'Disk', image);
      expect(await alertOf(page)).toMatch(/disk.img is too large to copy/);
      await addProbe(page);
      await probe(page, '/dev/sda 0 first', '.first');
      renameSync(image, `${image}.moved`);
      await press(page, 'Download disk.img');
      expect(await alertOf(page)).toMatch(/cannot download disk.img: its file has been changed or moved/);
      await listed(page, '8 GiB, changed').waitFor();
      await probe(page, '/dev/sda 5000000000 far', 'write: Input/output error');
      await probe(page, '/dev/sda 5 !', '.first!');
    });
  });

  it('keeps the name of each disk in a new machine', async () => {
    const page = await open();
    await choose(page, 'Disk', [blankImage(512, 'a.img'), blankImage(1024, 'b.img'), blankImage(2048, 'c.img')]);
    await press(page, 'Remove a.img');
    await choose(page, 'Disk', blankImage(4096, 'd.img'));
    await listed(page, '/dev/sda, 4 KiB').waitFor();
    await press(page, 'Remove b.img');
    await listed(page, 'b.img').waitFor({ state: 'detached' });
    await addProbe(page);
    await probe(page, '/dev/sdc 0 third', '.third');
    await press(page, 'Reset');
    await untilStatus(page, 'Ready');
    await probe(page, '/dev/sdc', '.third');
    expect(await listed(page, '/dev/').allInnerTexts()).toEqual(['/dev/sdc, 2 KiB, changed', '/dev/sda, 4 KiB']);
  });

  it('takes the good files of a drop, and names each bad one', async () => {
    const files = {
      'bad.tar': 'not an archive',
      'good.tar': tarOf([{ path: 'motd', content: 'unpacked' }]),
      'tiny.img': 'x',
      blank: Buffer.alloc(1024),
      probe: await probeBytes(),
      'setup.exe': Buffer.from('MZ'.padEnd(1024, '\0')),
    };
    const [page, cwd] = [await open(), scratchFolder(files)];
    await drop(page, ...Object.keys(files).map((name) => join(cwd, name)));
    await expectScreen(page, 'no arguments');
    expect((await page.getByRole('alert').allInnerTexts()).join('\n')).toMatch(
      /^cannot unpack bad.tar.*\n.*tiny.img.*\ncannot run setup.exe.*$/,
    );
    expect(await listed(page, '/dev/').allInnerTexts()).toEqual(['/dev/sda, 1 KiB']);
    await probe(page, '/motd', '.unpacked');

    await probe(page, 'setup.exe', '.MZ');
    await press(page, 'Remove setup.exe');
    await probe(page, 'setup.exe', 'read: ');
  });

  it("keeps the demo's disk when a file is refused", async () => {
    const [page, cwd] = [await open(), scratchFolder({ 'tiny.img': 'x', 'notes.txt': 'hello' })];
    await press(page, 'Partitioning a SCSI disk');
    await untilStatus(page, 'Exited with status 0');
    for (const name of ['tiny.img', 'notes.txt']) {
      await drop(page, join(cwd, name));
      expect(await alertOf(page)).toContain(name);
      await expectView(page, 'Disks', /demo.img.*sda5/s);
    }
  });

  it('says how to pack a root that is inside a folder', async () => {
    const [page, cwd] = [await open(), scratchFolder({ 'root.tar': tarOf([{ path: 'debian/usr/bin/sh' }]) })];
    await drop(page, join(cwd, 'root.tar'));
    expect(await page.getByRole('alert').first().innerText()).toMatch(/root.tar: .* folder debian.*tar -C/);
  });
});
