import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  CROSS_GCC,
  crossCompile,
  DEBIAN_ROOT,
  describeWith,
  EMU390,
  emu390,
  run,
  scratchFolder,
} from '../../../test/support/index.js';
import { guestShell, inDebian } from './guest.js';
import { blankImage, bootRecord, MiB } from './support.js';

const build = (name) => crossCompile(new URL(`programs/${name}.c`, import.meta.url), ['-static', '-w']);
const imageWithPartition = (name = 'disk.img') =>
  join(scratchFolder({ [name]: Buffer.concat([bootRecord([0x83, 2048, 2048])], 4 * MiB) }), name);

describe('--disk refuses in one line', () => {
  it.each([
    [['absent.img'], 'absent.img does not exist'],
    [['.'], '. is a directory'],
    [['packed.qcow2'], 'packed.qcow2 is a qcow2 file, not a raw image'],
    [['empty.img'], 'empty.img has 0 bytes'],
    [['a.img', 'link.img,snapshot'], 'link.img is already attached as /dev/sda'],
    [['a.img,sector=520'], '"sector=520" is none of'],
    [[',ro'], 'name of an image file'],
  ])('%j', async (disks, cause) => {
    const cwd = scratchFolder({
      'a.img': Buffer.alloc(512),
      'empty.img': '',
      'packed.qcow2': Buffer.from('QFI\xfb', 'latin1'),
    });
    symlinkSync('a.img', join(cwd, 'link.img'));
    const { status, stderr } = await emu390([...disks.flatMap((disk) => ['--disk', disk]), 'program'], { cwd });
    expect({ status, stderr }).toEqual({ status: 125, stderr: expect.stringMatching(/^emu390: .*\n$/) });
    expect(stderr).toContain(cause);
  });
});

describeWith([DEBIAN_ROOT], '--disk', () => {
  it('warns of a size that is not whole blocks', async () => {
    const { stdout, stderr } = await emu390([...inDebian(blankImage(1000)), 'blockdev', '--getsize64', '/dev/sda']);
    expect({ stdout, stderr }).toEqual({ stdout: '512\n', stderr: expect.stringMatching(/^emu390: .*last 488 bytes/) });
  });

  it('leaves a snapshot and a read-only image untouched', async () => {
    const images = ['a,b.img', 'c.img'].map(imageWithPartition);
    const before = readFileSync(images[0]);
    const script = 'echo new >/dev/sda1; head -n 1 /dev/sda1; { echo new >/dev/sdb1; } 2>&1 || true';
    const disks = inDebian(`${images[0].replace(',', ',,')},snapshot`, `${images[1]},ro`);
    expect(await guestShell(disks, script)).toMatch(/^new\n.*Read-only file system\n$/);
    expect(images.map((image) => readFileSync(image).equals(before))).toEqual([true, true]);
  });

  it("tells the guest when the host's file cannot take more", async () => {
    const dd = [...inDebian(blankImage(8 * MiB)), 'dd', 'if=/dev/zero', 'of=/dev/sda', 'bs=1M', 'count=8'];
    const { status, stderr } = await run('sh', [
      '-c',
      'ulimit -f 4096; exec "$@"',
      'sh',
      process.execPath,
      EMU390,
      ...dd,
    ]);
    expect(stderr).toMatch(/No space left on device\n3\+0 records in\n2\+0 records out/);
    expect(status).toBe(1);
  });

  it('can come from a machine file', async () => {
    const machine = JSON.stringify({ root: DEBIAN_ROOT, disks: [{ file: 'a.img', sector: 4096, readOnly: true }] });
    const folder = scratchFolder({ 'a.img': Buffer.alloc(8192), 'machine.json': machine });
    const script = 'blockdev --getss --getro /dev/sda';
    expect(await guestShell(['--machine', join(folder, 'machine.json')], script)).toBe('4096\n1\n');
  });
});

describeWith([CROSS_GCC], 'a disk in a guest', () => {
  it('is sought in, claimed and mapped as on Linux', async () => {
    const image = imageWithPartition();
    const { stdout } = await emu390(['--disk', image, await build('node'), '/dev/shm']);
    expect(
      stdout
        .replace(/^.*(: | = )/gm, '')
        .trim()
        .split('\n')
        .join(' '),
    ).toBe('1 EBUSY EBUSY EFAULT EINVAL 1048573 3 ENOSPC EINVAL EINVAL 512 0 Stored 0 7 Stored! 1');
    expect(readFileSync(image).toString('latin1', MiB, MiB + 7)).toBe('Stored?');
  });

  it('has every acknowledged write when emu390 is killed', async () => {
    const image = blankImage(64 * MiB);
    const child = spawn(process.execPath, [EMU390, '--disk', image, await build('counter')], { timeout: 60_000 });
    let printed = '';
    child.stdout.on('data', (chunk) => {
      printed += chunk;
      if (printed.length > 10_000) child.kill('SIGKILL');
    });
    expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
    const acknowledged = Number(printed.trim().split('\n').at(-1));
    const expected = Buffer.alloc(512 * acknowledged);
    for (let at = 0; at < expected.length; at += 4) expected.writeUInt32BE(1 + (at >> 9), at);
    expect(acknowledged).toBeGreaterThan(2000);
    expect(readFileSync(image).subarray(0, expected.length).equals(expected)).toBe(true);
  });
});
