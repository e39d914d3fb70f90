import { Emitter, Errno, fail } from '@emu390/core';
import { syntheticDirectory, syntheticFile, syntheticLink } from '@emu390/linux';
import { describe, expect, it } from 'vitest';
import { O, startGuest } from './guest.js';

const MIB = 2 ** 20;

describe('entries that a plugin adds to /proc and /sys', () => {
  it('come and go with the directories on their way', () => {
    const guest = startGuest();
    const { sys } = guest.kernel.vfs;
    const size = sys.add('sample/disk/size', syntheticFile('42\n'));
    const link = sys.add('sample/link', syntheticLink('disk'));
    expect([guest.list('/sys/sample'), guest.read('/sys/sample/link/size')]).toEqual([['disk', 'link'], '42\n']);
    guest.call('chdir', '/sys/sample/link');
    expect(guest.textFrom('getcwd')).toBe('/sys/sample/disk\0');
    size.dispose();
    expect(guest.list('/sys/sample')).toEqual(['link']);
    link.dispose();
    expect(guest.list('/sys/sample')).toBe('ENOENT');
  });

  it('are merged where two plugins add to one directory', () => {
    const guest = startGuest();
    const names = ['a'];
    const entries = () => Object.fromEntries(names.map((name) => [name, syntheticFile(name)]));
    guest.kernel.vfs.proc.add('shared', syntheticDirectory(entries));
    guest.kernel.vfs.proc.add('shared/fixed', syntheticFile(''));
    names.push('b');
    expect([guest.list('/proc/shared'), guest.read('/proc/shared/b')]).toEqual([['a', 'b', 'fixed'], 'b']);
    expect(guest.read('/proc/shared/constructor')).toBe('ENOENT');
  });

  it('keep their content for the length of one reading', () => {
    const guest = startGuest();
    let readings = 0;
    guest.kernel.vfs.proc.add(
      'counter',
      syntheticFile(() => `reading ${++readings}`),
    );
    const file = guest.call('open', '/proc/counter', O.RDONLY);
    guest.call('read', file, new Uint8Array(8), 8);
    expect([guest.textFrom('read', file), guest.read('/proc/counter')]).toEqual(['1', 'reading 2']);
  });

  it('can be written to only if they say so', () => {
    const guest = startGuest();
    let setting = '0';
    const write = (bytes) => {
      setting = bytes.length === 1 ? String.fromCharCode(bytes[0]) : fail(Errno.EINVAL);
    };
    guest.kernel.vfs.sys.add('setting', { ...syntheticFile(() => setting), write });
    guest.kernel.vfs.sys.add('fixed', syntheticFile(''));
    expect([guest.write('/sys/setting', '1'), guest.write('/sys/setting', '22'), guest.read('/sys/setting')]).toEqual([
      1,
      'EINVAL',
      '1',
    ]);
    expect([guest.write('/sys/fixed', '1'), guest.write('/sys/new', '')]).toEqual(['EACCES', 'EACCES']);
  });
});

describe('a mounted node', () => {
  it('appears at any path, read-only, until it is disposed of', () => {
    const guest = startGuest();
    const mount = guest.kernel.vfs.mountNode(
      '/usr/include/extra',
      syntheticDirectory({ 'a.h': syntheticFile('int a;') }),
    );
    expect([guest.read('/usr/include/extra/a.h'), guest.write('/usr/include/extra/a.h', '')]).toEqual([
      'int a;',
      'EROFS',
    ]);
    mount.dispose();
    expect(guest.read('/usr/include/extra/a.h')).toBe('ENOENT');
  });

  it('is refused below a file, by name', () => {
    const guest = startGuest();
    guest.write('/file', '');
    expect(() => guest.kernel.vfs.mountNode('/file/below', syntheticFile(''))).toThrow('cannot mount at /file/below');
  });
});

describe('a device that a plugin adds', () => {
  function addDisk(guest, bytes) {
    const file = {
      size: () => bytes.length,
      read: (target, position) => bytes.copy(target, 0, Math.min(position, bytes.length)),
      write: (source, position) =>
        position < bytes.length ? Buffer.from(source).copy(bytes, position) : fail(Errno.ENOSPC),
    };
    return guest.kernel.devices.add({
      kind: 'block',
      name: 'disks/one',
      major: 250,
      minor: 300,
      driver: 'sample',
      open: () => file,
    });
  }

  it('has a node for as long as it is there', () => {
    const guest = startGuest();
    const disk = addDisk(guest, Buffer.from('content'));
    expect([guest.stat('/dev/disks/one').mode, guest.read('/dev/disks/one')]).toEqual([0o060666, 'content']);
    expect(guest.read('/proc/devices')).toContain('Block devices:\n250 sample\n');
    guest.call('link', '/dev/disks/one', '/dev/kept');
    disk.dispose();
    expect([guest.read('/dev/disks/one'), guest.read('/dev/kept')]).toEqual(['ENOENT', 'ENXIO']);
  });

  it('ends where its size says', () => {
    const guest = startGuest();
    addDisk(guest, Buffer.alloc(8));
    const file = guest.call('open', '/dev/disks/one', O.RDWR);
    expect([guest.call('lseek', file, 9, 0), guest.call('lseek', file, -2, 2)]).toEqual(['EINVAL', 6]);
    expect([guest.call('write', file, 'abc', 3), guest.call('write', file, 'c', 1)]).toEqual([2, 'ENOSPC']);
  });

  it('makes a reader wait until it is ready', async () => {
    const guest = startGuest();
    const readinessChanged = new Emitter();
    let isReady = false;
    const read = (target) => (isReady ? Buffer.from('key').copy(target) : fail(Errno.EAGAIN));
    guest.kernel.devices.add({
      kind: 'character',
      name: 'keys',
      major: 250,
      minor: 0,
      open: () => ({ read, readinessChanged }),
    });
    const reading = guest.process.call('read', guest.call('open', '/dev/keys', O.RDONLY), new Uint8Array(8), 8);
    isReady = true;
    readinessChanged.emit();
    expect(await reading).toBe(3);
  });
});

describe('files in memory', () => {
  it('fill up with ENOSPC, and give all their memory back at the last close', () => {
    const guest = startGuest([], { memory: 16 * MIB });
    const block = guest.process.allocate(MIB);
    guest.process.task.memory.write(block, new Uint8Array(MIB).fill(1));
    const file = guest.call('open', '/large', O.WRONLY | O.CREAT, 0o644);
    const { physical } = guest.kernel;
    const freeAtFirst = physical.freeFrames;
    const outcomes = Array.from({ length: 16 }, () => guest.call('write', file, block, MIB));
    expect([outcomes[10], outcomes[15]]).toEqual([MIB, 'ENOSPC']);
    expect(guest.call('unlink', '/large')).toBe(0);
    expect(physical.freeFrames).toBeLessThan(freeAtFirst / 10);
    guest.call('close', file);
    expect(physical.freeFrames).toBeGreaterThanOrEqual(freeAtFirst);
  });

  it('keep extended attributes', () => {
    const guest = startGuest();
    guest.write('/file', '');
    expect(guest.textFrom('getxattr', '/file', 'user.colour')).toBe('ENODATA');
    expect([1, 1, 2].map((flags) => guest.call('setxattr', '/file', 'user.colour', 'red', 3, flags))).toEqual([
      0,
      'EEXIST',
      0,
    ]);
    expect([guest.textFrom('getxattr', '/file', 'user.colour'), guest.textFrom('listxattr', '/file')]).toEqual([
      'red',
      'user.colour\0',
    ]);
    expect(guest.call('getxattr', '/file', 'user.colour', new Uint8Array(2), 2)).toBe('ERANGE');
    expect([guest.call('removexattr', '/file', 'user.colour'), guest.textFrom('listxattr', '/file')]).toEqual([0, '']);
  });

  it('can be nested deeper than the cache of names, and open ones still follow a rename', () => {
    const guest = startGuest();
    guest.call('mkdir', '/kept', 0o755);
    const kept = guest.call('open', '/kept/file', O.CREAT, 0o644);
    const name = guest.process.allocate(2);
    guest.process.task.memory.write(name, Buffer.from('d'));
    for (let depth = 0; depth < 25_000; depth++) guest.call('mkdir', name, 0o755) || guest.call('chdir', name);
    expect(guest.textFrom('getcwd')).toBe('ENAMETOOLONG');
    guest.call('rename', '/kept', '/moved');
    expect(guest.textFrom('readlink', `/proc/self/fd/${kept}`)).toBe('/moved/file');
  });
});
