// What a host does at an awkward moment, or with awkward numbers, is staged between the kernel and the real files.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { HostStorage, KERNEL } from '@emu390/linux';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { AT_FDCWD, O, startGuest } from '../../linux/test/files/guest.js';
import { NodeFiles } from '../src/node-files.js';

function guestOf(root: string, files: NodeFiles) {
  const plugin = {
    name: 'staged-root',
    requires: ['linux'],
    activate({ resolve, own }) {
      const kernel = resolve(KERNEL);
      kernel.vfs.mount('/', own(new HostStorage(kernel, files, { guestIsRoot: true })).fileSystemAt(root));
    },
  };
  return startGuest([plugin]);
}

/** `interfere` runs just before the first call of `method`. */
function guestWithRival(root: string, method: string, interfere: () => void) {
  const files = new NodeFiles([root]);
  files[method] = (...args) => {
    delete files[method];
    interfere();
    return files[method](...args);
  };
  return guestOf(root, files);
}

describe('another process that gets in between a lookup and its use', () => {
  it('does not make O_CREAT fail by making the file', () => {
    const root = scratchFolder();
    const guest = guestWithRival(root, 'createFile', () => fs.writeFileSync(join(root, 'file'), ''));
    expect(guest.write('/file', 'abc')).toBe(3);
  });

  it('does not make O_CREAT fail by removing the file', () => {
    const root = scratchFolder({ file: '' });
    const guest = guestWithRival(root, 'open', () => fs.rmSync(join(root, 'file')));
    expect(guest.write('/file', 'abc')).toBe(3);
  });

  it('keeps a name that it has taken from RENAME_NOREPLACE', () => {
    const root = scratchFolder({ file: '' });
    const guest = guestWithRival(root, 'renameWith', () => fs.writeFileSync(join(root, 'taken'), 'rival'));
    expect(guest.call('renameat2', AT_FDCWD, '/file', AT_FDCWD, '/taken', 1)).toBe('EEXIST');
    expect(guest.read('/taken')).toBe('rival');
  });

  it('does not get two files mixed up by replacing one', () => {
    const root = scratchFolder({ file: 'old', next: 'new' });
    const guest = guestWithRival(root, 'open', () => {
      fs.renameSync(join(root, 'file'), join(root, 'kept'));
      fs.renameSync(join(root, 'next'), join(root, 'file'));
    });
    expect(guest.textFrom('read', guest.call('open', '/file', O.RDONLY))).toBe('new');
    expect(guest.read('/kept')).toBe('old');
  });
});

describe('64-bit values of the host', () => {
  function guestWith(root: string, alter: (stats: fs.BigIntStats) => Partial<fs.BigIntStats>) {
    const files = new NodeFiles([root]);
    files.statusAt = (path) => {
      const stats = fs.lstatSync(path, { bigint: true, throwIfNoEntry: false });
      return stats && Object.assign(stats, alter(stats));
    };
    const guest = guestOf(root, files);
    const statusOf = (path: string): Buffer => {
      const status = Buffer.alloc(144);
      guest.call('stat', path, status);
      return status;
    };
    return { guest, statusOf };
  }

  it('keep files apart whose inode numbers are from 2^63 up', () => {
    const root = scratchFolder({ one: 'one', other: 'other' });
    // As Node reports the numbers that overlayfs gives with xino=on.
    const { guest, statusOf } = guestWith(root, ({ ino }) => ({ ino: ino - 2n ** 63n }));
    const { ino } = fs.statSync(join(root, 'other'), { bigint: true });
    expect(statusOf('/other').readBigUInt64BE(8)).toBe(ino + 2n ** 63n);
    guest.call('open', '/one', O.RDWR);
    guest.write('/other', 'changed');
    expect(['one', 'other'].map((name) => fs.readFileSync(join(root, name), 'utf8'))).toEqual(['one', 'changed']);
  });

  it('reach the guest whole as a size', () => {
    const size = 2n ** 63n - 1n;
    const { statusOf } = guestWith(scratchFolder({ file: '' }), () => ({ size }));
    expect(statusOf('/file').readBigInt64BE(48)).toBe(size);
  });
});
