import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { DEBIAN_ROOT, describeWith, runChecked, scratchFolder } from '../../../test/support/index.js';
import { guestShell, inDebian } from './guest.js';
import { blankImage, hostTable, MiB } from './support.js';

/** Each partition as the guest's /dev and /sys have it. */
const LIST = `echo ==; for node in /dev/sda?*; do test -b $node; cd /sys/block/sda/\${node#/dev/}
  read number <partition; read start <start; read size <size; echo $number $start $size; done`;

async function partitionedImage() {
  const image = blankImage(64 * MiB);
  const input = 'label-id: 0x390\n,20M\n,,5\n,10M,c\n';
  await runChecked('sfdisk', ['--no-reread', '--no-tell-kernel', image], { input });
  return image;
}

describeWith([DEBIAN_ROOT, 'sfdisk'], "Debian's partitioning tools", () => {
  it.each([
    [
      'sfdisk',
      "printf ',20M\\n,,5\\n,10M,c\\n' | sfdisk /dev/sda",
      'dos',
      ['1 2048 40960', '2 43008 2', '5 45056 20480'],
    ],
    ['fdisk', "printf 'g\\nn\\n17\\n\\n+8M\\nw\\n' | fdisk /dev/sda", 'gpt', ['17 2048 16384']],
    ['sgdisk', 'sgdisk -n 1:0:+8M -n 3:0:+4M -c 3:data /dev/sda', 'gpt', ['1 2048 16384', '3 18432 8192']],
    [
      'parted',
      'parted -s /dev/sda mklabel gpt mkpart a 1MiB 9MiB mkpart b 9MiB 11MiB resizepart 2 13MiB rm 1',
      'gpt',
      ['2 18432 8192'],
    ],
  ])("%s makes nodes appear, and a table that the host's sfdisk reads", async (_, command, label, expected) => {
    const image = blankImage(64 * MiB);
    const [messages, nodes] = (await guestShell(inDebian(image), `${command} 2>&1; ${LIST}`)).split('==\n');
    expect(messages).not.toMatch(/warning|error|fail|kernel/i);
    expect(nodes.trim().split('\n')).toEqual(expected);
    const table = await hostTable(image);
    expect(table.label).toBe(label);
    const listed = table.partitions.map(
      ({ number, start, size, type }) => `${number} ${start} ${type === '5' ? 2 : size}`,
    );
    expect(listed).toEqual(expected);
  });

  it('work with 4096-byte blocks and with a sparse 4 TiB image', async () => {
    const [wide, huge] = [64 * MiB, 2 ** 42].map((size) => blankImage(size));
    const script = `for disk in sda sdb; do printf 'label: gpt\\n,8M\\n,\\n' | sfdisk -q /dev/$disk; done
      blockdev --getss /dev/sda1; cat /proc/partitions`;
    expect(await guestShell(inDebian(`${wide},sector=4096`, huge), script)).toBe(
      '4096\nmajor minor #blocks name\n\n8 0 65536 sda\n8 1 8192 sda1\n8 2 55296 sda2\n' +
        '8 16 4294967296 sdb\n8 17 8192 sdb1\n8 18 4294957056 sdb2\n',
    );
    expect(statSync(huge).blocks * 512).toBeLessThan(MiB);
  });

  it('refuse a disk that is in use, and partx changes its list alone', async () => {
    const script = `exec 3</dev/sda1; blockdev --rereadpt /dev/sda 2>&1 || true; partx -d --nr 5 /dev/sda; ls /dev/sd*
      exec 3<&-; partx -a --nr 5 /dev/sda; ${LIST}`;
    expect(await guestShell(inDebian(await partitionedImage()), script)).toMatch(
      /BLKRRPART: Device or resource busy\n\/dev\/sda\n\/dev\/sda1\n\/dev\/sda2\n==\n.*\n5 45056 20480\n$/s,
    );
  });
});

describeWith([DEBIAN_ROOT, 'sfdisk', 'e2fsck', 'debugfs', 'fsck.vfat', 'python3'], "Debian's file-system tools", () => {
  it("fill partitions that the host's checkers pass, and that blkid and lsblk name", async () => {
    const image = await partitionedImage();
    const folder = scratchFolder({ 'tree/docs/greeting': 'hello from s390x\n' });
    const mark = 'import os, sys; os.setxattr(sys.argv[1], "user.origin", b"the host")';
    await runChecked('python3', ['-c', mark, join(folder, 'tree/docs/greeting')]);
    const uuid = '39039039-0390-4390-8390-390390390390';
    const script = `mkfs.ext4 -q -L system -U ${uuid} -d /tree /dev/sda1; mkfs.vfat -n BOOT -i 12345678 /dev/sda5 >&2
      lsblk -f; blkid`;
    const shown = await guestShell([...inDebian(image), '--mount', `${folder}/tree:/tree:ro`], script);
    expect(shown).toMatch(new RegExp(`\nsda\n.-sda1 ext4 .*system ${uuid}\n.-sda2\n.-sda5 vfat .*BOOT 1234-5678\n`));
    expect(shown).toMatch(/^\/dev\/sda1: LABEL="system" .*TYPE="ext4" PARTUUID="00000390-01"$/m);
    expect(shown).toMatch(/^\/dev\/sda5: .*LABEL="BOOT" .*TYPE="vfat" PARTUUID="00000390-05"$/m);

    const [ext4, vfat] = [
      [2048, 40960],
      [45056, 20480],
    ].map(([start, size]) => {
      const copy = join(folder, String(start));
      writeFileSync(copy, readFileSync(image).subarray(start * 512, (start + size) * 512));
      return copy;
    });
    expect(await runChecked('e2fsck', ['-fn', ext4])).toContain('system: 13/');
    expect(await runChecked('debugfs', ['-R', 'cat /docs/greeting', ext4])).toBe('hello from s390x\n');
    expect(await runChecked('debugfs', ['-R', 'ea_list /docs/greeting', ext4])).toContain('"the host"');
    expect(await runChecked('fsck.vfat', ['-n', vfat])).toContain('1 files');
  });
});

describeWith([DEBIAN_ROOT, 'sfdisk'], "Debian's query tools", () => {
  it('give right answers', async () => {
    const answers = {
      'blockdev --report': 'rw 256 512 4096 45056 10485760 /dev/sda5\nro 256 4096 4096 0 8388608 /dev/sdb\n',
      'partx -o NR,START,SECTORS /dev/sda': '1 2048 40960\n2 43008 88064\n5 45056 20480\n',
      'lsblk -rno NAME,MAJ:MIN,SIZE,RO,TYPE,HCTL': 'sda5 8:5 10M 0 part\nsdb 8:16 8M 1 disk 0:0:1:0\n',
      'cat /proc/devices': '71 sd\n128 sd\n129 sd\n130 sd\n131 sd\n132 sd\n133 sd\n134 sd\n135 sd\n259 blkext\n',
      'hdparm -g /dev/sda1': 'geometry = 1016/3/43, sectors = 40960, start = 2048\n',
      'lsscsi -s': '/dev/sda 67.1MB\n[0:0:1:0] disk EMU390 VIRTUAL DISK 1.0 /dev/sdb 8.38MB\n',
      'sg_inq /dev/sdb': 'VIRTUAL DISK\nProduct revision level: 1.0\nUnit serial number: EMU390-0001\n',
      'sg_readcap /dev/sdb': 'Number of logical blocks=2048\nLogical block length=4096 bytes\n',
      'sg_readcap -l /dev/sda': 'Last LBA=131071 (0x1ffff)',
      'sg_turs /dev/sda; sg_start --stop /dev/sda; sg_turs /dev/sda || sg_start /dev/sda': 'device not ready',
      'sg_modes -a /dev/sdb': 'WP=1, DpoFua=1',
      'sg_vpd -p bl /dev/sdb': 'Maximum transfer length: 128 blocks\n',
      'sg_vpd -p di /dev/sdb': '0x30454d5500000001\n',
      'echo moved | sg_dd if=- of=/dev/sda bs=512 seek=2048 count=1 blk_sgio=1; head -c 5 /dev/sda1': 'moved',
      'sg_dd if=/dev/sda of=/tmp/copy bs=512 count=4096 blk_sgio=1; cmp -n 2M /tmp/copy /dev/sda; echo same': 'same\n',
    };
    const script = Object.keys(answers).join('\necho ==\n');
    const disks = inDebian(await partitionedImage(), `${blankImage(8 * MiB)},ro,sector=4096`);
    const shown = (await guestShell(disks, `exec 2>&1\n${script}`)).split('==\n');
    for (const [index, [command, answer]] of Object.entries(answers).entries()) {
      expect.soft(shown[index], command).toContain(answer);
    }
  });
});
