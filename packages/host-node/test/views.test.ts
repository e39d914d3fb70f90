import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it, onTestFinished } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { AT_FDCWD, O, startGuest } from '../../linux/test/files/guest.js';

const guestOf = (view, machineOptions) => startGuest([hostNode(view)], machineOptions);

/** So that nothing learnt about the host's names expires by itself. */
const stoppedClock = { monotonic: () => 0, realtime: () => 0, schedule: () => ({ dispose() {} }) };

describe('a root', () => {
  function rootBesideSecret() {
    const folder = scratchFolder({
      'root/a/b/file': 'inside',
      'root/secret': 'own',
      'outside/b/file': 'SECRET',
      secret: 'SECRET',
    });
    return { folder, root: join(folder, 'root'), outside: join(folder, 'outside') };
  }

  it('keeps `..` and symbolic links inside', () => {
    const { folder, root } = rootBesideSecret();
    fs.symlinkSync('../../secret', join(root, 'a/relative'));
    fs.symlinkSync(join(folder, 'secret'), join(root, 'absolute'));
    const guest = guestOf({ root });
    expect(['/../secret', 'a/../../secret', '/a/relative', '/proc/self/root/../secret'].map(guest.read)).toEqual(
      Array(4).fill('own'),
    );
    expect(guest.read('/absolute')).toBe('ENOENT');
    expect(guest.call('chmod', '/absolute', 0)).toBe('ENOENT');
  });

  it('is not left by chroot and `..`', () => {
    const guest = guestOf({ root: rootBesideSecret().root });
    expect(guest.call('chroot', '/a/b')).toBe(0);
    expect(guest.read('/file')).toBe('inside');
    expect(guest.read('../../secret')).toBe('own');
  });

  it.each(['/a', '/alias/a'])('follows an open directory when %s is swapped for a link that leads out', (swapped) => {
    const { root, outside } = rootBesideSecret();
    const guest = guestOf({ root, mounts: [{ host: root, guest: '/alias' }] }, { clock: stoppedClock });
    const directory = guest.call('open', '/a/b', O.DIRECTORY);
    expect([guest.call('rename', swapped, `${swapped}-moved`), guest.call('symlink', outside, swapped)]).toEqual([
      0, 0,
    ]);
    expect(guest.textFrom('read', guest.call('openat', directory, 'file', O.RDONLY))).toBe('inside');
    expect(guest.read('/a/b/file')).toBe('ENOENT');
  });

  it('does not follow a link that has replaced a file held with O_PATH', () => {
    const { folder, root } = rootBesideSecret();
    const guest = guestOf({ root }, { clock: stoppedClock });
    const held = guest.call('open', '/secret', O.PATH);
    guest.call('unlink', '/secret');
    guest.call('symlink', join(folder, 'secret'), '/secret');
    expect(guest.read(`/proc/self/fd/${held}`)).toBe('ENOENT');
    expect(guest.call('chmod', `/proc/self/fd/${held}`, 0)).toBe('ENOENT');
  });

  it('notices when the host swaps a directory that is in use for a link', () => {
    const { root, outside } = rootBesideSecret();
    let now = 0;
    const guest = guestOf({ root }, { clock: { ...stoppedClock, monotonic: () => now } });
    guest.call('chdir', '/a/b');
    fs.renameSync(join(root, 'a'), join(root, 'moved'));
    fs.symlinkSync(outside, join(root, 'a'));
    now += 1000;
    expect(guest.read('file')).toBe('ENOENT');
  });

  it('is not left when the host swaps a directory for a link just after it was checked', () => {
    const { root, outside } = rootBesideSecret();
    const guest = guestOf({ root }, { clock: stoppedClock });
    const held = `/proc/self/fd/${guest.call('open', '/a/b/file', O.PATH)}`;
    const directory = guest.call('open', '/a/b', O.DIRECTORY);
    guest.call('chdir', '/a/b');
    fs.renameSync(join(root, 'a'), join(root, 'moved'));
    fs.symlinkSync(outside, join(root, 'a'));
    const calls = [
      ['stat', 'file', Buffer.alloc(144)],
      ['open', 'new', O.CREAT, 0o644],
      ['mkdir', 'new', 0o755],
      ['symlink', 'x', 'new'],
      ['mknod', 'new', 0o010644, 0],
      ['getdents64', directory, Buffer.alloc(999), 999],
      ['open', '.', O.TMPFILE | O.RDWR, 0o644],
      ['open', held, O.RDWR],
      ['chmod', held, 0],
      ['setxattr', held, 'user.name', 'x', 1, 0],
    ];
    expect(calls.filter((call) => guest.call(...call) !== 'ENOENT')).toEqual([]);
    expect(fs.readdirSync(join(outside, 'b'))).toEqual(['file']);
  });

  it('remembers the set-user-ID bit of an unnamed file only if it gets a name', () => {
    const root = scratchFolder();
    const guest = guestOf({ root });
    const create = () => guest.call('open', '/', O.TMPFILE | O.RDWR, 0o4755);
    const named = create();
    guest.call('linkat', named, '', AT_FDCWD, '/named', 0x1000);
    guest.call('close', named);
    const charged = guest.kernel.memory.bytes;
    guest.call('close', create());
    expect(guest.kernel.memory.bytes).toBe(charged);
    expect([guest.stat('/named').mode, fs.statSync(join(root, 'named')).mode]).toEqual([0o104755, 0o100755]);
  });

  it('keeps from the host the extended attributes that give rights', () => {
    const root = scratchFolder({ file: '' });
    const guest = guestOf({ root });
    const names = ['user.name', 'security.capability', 'trusted.overlay.opaque'];
    expect(names.map((name) => guest.call('setxattr', '/file', name, 'value', 5, 0))).toEqual([0, 0, 0]);
    expect(guest.textFrom('listxattr', '/file')).toBe(`${names.join('\0')}\0`);
    expect(guest.textFrom('getxattr', '/file', names[1])).toBe('value');
    expect(guestOf({}).textFrom('listxattr', join(root, 'file'))).toBe('user.name\0');
  });

  it('has /dev, /proc, /sys and /tmp of its own, and puts nothing on the host for them', () => {
    const root = scratchFolder({ 'dev/null': 'on the host' });
    const guest = guestOf({ root });
    expect(guest.list('/')).toEqual(['dev', 'proc', 'sys', 'tmp']);
    expect([guest.write('/tmp/file', 'abc'), guest.read('/tmp/file'), guest.read('/dev/null')]).toEqual([3, 'abc', '']);
    expect(fs.readdirSync(root)).toEqual(['dev']);
  });

  it('leaves no set-user-ID program or device node on the host', () => {
    const root = scratchFolder({ program: '', existing: '' });
    fs.chmodSync(join(root, 'existing'), 0o4755);
    const guest = guestOf({ root });
    guest.call('chmod', '/program', 0o6755);
    guest.write('/existing', 'changed');
    guest.call('mknod', '/null', 0o020644, 0x103);
    const names = ['program', 'existing', 'null'];
    expect(names.map((name) => guest.stat(name).mode)).toEqual([0o106755, 0o104755, 0o020644]);
    expect(names.map((name) => fs.statSync(join(root, name)).mode)).toEqual([0o100755, 0o100755, 0o100644]);
    expect([guest.write('/null', 'gone'), guest.read('/null')]).toEqual([4, '']);
  });

  it.each([
    ['missing', 'it does not exist'],
    ['file', 'it is not a directory'],
  ])('that is %s is refused by cause', (name, cause) => {
    const root = join(scratchFolder({ file: '' }), name);
    expect(() => guestOf({ root })).toThrow(`cannot use ${root} as the root: ${cause}`);
  });
});

describe('a root that belongs to an ordinary user of the host', () => {
  const NOBODY = 65534;

  function guestOfOrdinaryUser() {
    const root = scratchFolder();
    if (process.geteuid() === 0) {
      fs.chownSync(root, NOBODY, NOBODY);
      process.setegid(NOBODY);
      process.seteuid(NOBODY);
      onTestFinished(() => {
        process.seteuid(0);
        process.setegid(0);
      });
    }
    return { root, guest: guestOf({ root }) };
  }

  it("shows the user's files as root's, and remembers other owners", () => {
    const { root, guest } = guestOfOrdinaryUser();
    guest.write('/file', '');
    expect(guest.stat('/file')).toEqual({ mode: 0o100644, uid: 0, gid: 0 });
    expect([guest.call('chown', '/file', 7, 8), guest.call('rename', '/file', '/moved')]).toEqual([0, 0]);
    expect(guest.stat('/moved')).toEqual({ mode: 0o100644, uid: 7, gid: 8 });
    expect(fs.statSync(join(root, 'moved')).uid).toBe(process.geteuid());
    guest.call('unlink', '/moved');
    guest.write('/next', '');
    expect(guest.stat('/next').uid).toBe(0);
  });

  it('lets root past modes, which the host keeps all the same', () => {
    const { root, guest } = guestOfOrdinaryUser();
    guest.call('mkdir', '/closed', 0);
    guest.call('mkdir', '/closed/inner', 0o500);
    expect(guest.write('/closed/inner/file', 'first')).toBe(5);
    guest.call('chmod', '/closed/inner/file', 0);
    expect(guest.write('/closed/inner/file', 'second')).toBe(6);
    expect(guest.call('setxattr', '/closed/inner/file', 'user.name', 'value', 5, 0)).toBe(0);
    expect(guest.textFrom('getxattr', '/closed/inner/file', 'user.name')).toBe('value');
    expect(guest.call('rename', '/closed/inner', '/inner')).toBe(0);
    expect([guest.read('/inner/file'), guest.list('/closed')]).toEqual(['second', []]);
    const modes = ['closed', 'inner', 'inner/file'].map((path) => fs.statSync(join(root, path)).mode & 0o777);
    expect(modes).toEqual([0, 0o500, 0]);
    expect([guest.call('unlink', '/inner/file'), guest.call('rmdir', '/closed')]).toEqual([0, 0]);
  });

  it('holds a guest that has stopped being root to the modes', () => {
    const { guest } = guestOfOrdinaryUser();
    guest.write('/file', 'private');
    guest.call('chmod', '/', 0o1777);
    guest.call('chmod', '/file', 0o600);
    guest.call('setuid', 1000);
    expect([guest.read('/file'), guest.call('unlink', '/file'), guest.write('/own', 'x')]).toEqual([
      'EACCES',
      'EPERM',
      1,
    ]);
    expect(guest.stat('/own').uid).toBe(1000);
  });
});

describe('a mount', () => {
  it('needs no mount point, and may be a single file', () => {
    const host = scratchFolder({ 'work/file': 'text' });
    const mounts = [
      { host: join(host, 'work'), guest: '/home/user/wörk' },
      { host: join(host, 'work/file'), guest: '/tmp/single' },
    ];
    const guest = guestOf({ root: scratchFolder(), mounts });
    expect([guest.read('/home/user/wörk/file'), guest.read('/tmp/single')]).toEqual(['text', 'text']);
    expect(guest.list('/home/user/wörk/..')).toEqual(['wörk']);
    expect(guest.write('/home/user/lost', '')).toBe('EROFS');
    expect(guest.call('rmdir', '/tmp')).toBe('EBUSY');
    expect(guest.read('/proc/mounts')).toContain('hostfs /home/user/wörk hostfs rw 0 0\n');
  });

  it('that is read-only refuses every change', () => {
    const host = scratchFolder({ file: 'text' });
    const guest = guestOf({ root: scratchFolder(), mounts: [{ host, guest: '/data', readOnly: true }] });
    const file = guest.call('open', '/data/file', O.RDONLY);
    const outcomes = [
      guest.write('/data/new', ''),
      guest.write(`/proc/self/fd/${file}`, ''),
      guest.call('open', '/data/file', O.RDONLY | O.TRUNC),
      guest.call('truncate', '/data/file', 0),
      guest.call('unlink', '/data/file'),
      guest.call('rename', '/data/file', '/data/other'),
      guest.call('mkdir', '/data/new', 0o755),
      guest.call('fchmod', file, 0),
      guest.call('fsetxattr', file, 'user.name', 'x', 1, 0),
      guest.call('open', '/data', O.TMPFILE | O.RDWR, 0o600),
      guest.call('fchown', file, 1, 1),
      guest.call('utimensat', AT_FDCWD, '/data/file', null, 0),
      guest.call('access', '/data/file', 2),
    ];
    expect(outcomes).toEqual(outcomes.map(() => 'EROFS'));
    expect(guest.call('link', '/data/file', '/writable')).toBe('EXDEV');
  });
});

describe("what the host's other processes do", () => {
  it('is seen at once by a lookup', () => {
    const root = scratchFolder({ 'directory/old': '' });
    const guest = guestOf({ root }, { clock: stoppedClock });
    expect([guest.read('/directory/old'), guest.read('/directory/new')]).toEqual(['', 'ENOENT']);
    fs.renameSync(join(root, 'directory/old'), join(root, 'directory/new'));
    expect([guest.read('/directory/old'), guest.read('/directory/new')]).toEqual(['ENOENT', '']);
  });

  it.each([
    ['/log', 0x2, ''],
    ['/', 0x100, 'new'],
  ])('is reported to a watch on %s', async (path, change, name) => {
    const root = scratchFolder({ log: '' });
    const guest = guestOf({ root });
    const watcher = guest.call('inotify_init');
    guest.call('inotify_add_watch', watcher, path, change);
    fs.appendFileSync(join(root, name || 'log'), 'more');
    const event = Buffer.alloc(64);
    await guest.process.call('read', watcher, event, event.length);
    expect([event.readUInt32BE(4), event.toString('latin1', 16).split('\0')[0]]).toEqual([change, name]);
  });
});

describe('a library prefix', () => {
  function prefixedGuest() {
    const host = scratchFolder({ both: 'host', 'only-host': 'host' });
    const libraryPrefix = scratchFolder({
      [`.${host}/both`]: 'prefix',
      'lib/real': 'library',
      'proc/uptime': 'hidden',
    });
    fs.symlinkSync('/lib/real', join(libraryPrefix, 'lib/link'));
    fs.symlinkSync('/proc/mounts', join(libraryPrefix, 'mtab'));
    return { host, libraryPrefix, guest: guestOf({ libraryPrefix }) };
  }

  it('is looked in first for absolute paths, and gets no new files', () => {
    const { host, guest } = prefixedGuest();
    expect([guest.read(`${host}/both`), guest.read(`${host}/only-host`)]).toEqual(['prefix', 'host']);
    guest.write(`${host}/new`, 'made');
    expect(fs.readFileSync(join(host, 'new'), 'utf8')).toBe('made');
    guest.call('chdir', host);
    expect(guest.read('both')).toBe('host');
  });

  it('keeps its absolute links inside, however they are reached', () => {
    const { libraryPrefix, guest } = prefixedGuest();
    expect([guest.read('/lib/link'), guest.read(`${libraryPrefix}/lib/link`)]).toEqual(['library', 'library']);
  });

  it("does not hide the machine's /proc", () => {
    const { guest } = prefixedGuest();
    expect(guest.read('/proc/uptime')).toMatch(/^[\d.]+ [\d.]+\n$/);
    expect(guest.read('/mtab')).toContain('proc /proc proc');
  });
});
