import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { AT_FDCWD, O, startGuest } from '../../linux/test/files/guest.js';

const [AT_SYMLINK_FOLLOW, AT_EMPTY_PATH] = [0x400, 0x1000];
const [RENAME_NOREPLACE, RENAME_EXCHANGE] = [1, 2];
const FIFO = 0o010644;
const SOCKET = 0o140644;

function snapshot(folder: string): unknown[] {
  return fs.readdirSync(folder).map((name) => {
    const { mode, uid, gid, nlink } = fs.lstatSync(join(folder, name));
    return [name, mode, uid, gid, nlink, fs.readFileSync(join(folder, name), 'utf8')];
  });
}

describe.each([
  ['in the root', 'emu390-code', (cache: string) => ({ root: join(cache, '..') })],
  ['in a mount', 'EMU390-Code', (host: string) => ({ root: scratchFolder(), mounts: [{ host, guest: '/cache' }] })],
])('a translation cache %s', (_, suffix, viewOf) => {
  const [old, fresh] = [`/cache/old.${suffix}`, `/cache/new.${suffix}`];

  function start() {
    const cache = join(scratchFolder({ [old.slice(1)]: 'code', 'cache/plain': 'text' }), 'cache');
    return { cache, guest: startGuest([hostNode(viewOf(cache))]) };
  }

  it('cannot be added to or changed by name', () => {
    const { cache, guest } = start();
    const before = snapshot(cache);
    const calls = [
      ['open', fresh, O.RDONLY | O.CREAT, 0o600],
      ['mkdir', fresh, 0o700],
      ['mknod', fresh, FIFO, 0],
      ['mknod', fresh, SOCKET, 0],
      ['symlink', 'plain', fresh],
      ['link', '/cache/plain', fresh],
      ['link', old, '/cache/alias'],
      ['rename', '/cache/plain', fresh],
      ['rename', '/cache/plain', old],
      ['rename', old, '/cache/alias'],
      ['renameat2', AT_FDCWD, '/cache/plain', AT_FDCWD, fresh, RENAME_NOREPLACE],
      ['renameat2', AT_FDCWD, '/cache/plain', AT_FDCWD, old, RENAME_EXCHANGE],
      ['renameat2', AT_FDCWD, old, AT_FDCWD, '/cache/plain', RENAME_EXCHANGE],
      ['setxattr', old, 'user.name', 'x', 1, 0],
      ['open', old, O.WRONLY],
      ['open', old, O.RDWR],
      ['open', old, O.RDONLY | O.TRUNC],
      ['truncate', old, 0],
      ['chmod', old, 0o666],
    ];
    expect(calls.filter((call) => guest.call(...call) !== 'EACCES')).toEqual([]);
    // The owner is only remembered if the host's user is not root.
    guest.call('chown', old, 1, 1);
    expect(snapshot(cache)).toEqual(before);
  });

  it('cannot be changed through a link or a descriptor', () => {
    const { cache, guest } = start();
    const before = snapshot(cache);
    const file = guest.call('open', old, O.RDONLY);
    const unnamed = guest.call('open', '/cache', O.TMPFILE | O.RDWR, 0o600);
    guest.call('symlink', old, '/tmp/to-old');
    guest.call('symlink', fresh, '/tmp/to-new');
    const calls = [
      ['open', '/tmp/to-old', O.WRONLY],
      ['open', '/tmp/to-new', O.WRONLY | O.CREAT, 0o600],
      ['open', `/proc/self/fd/${file}`, O.RDWR],
      ['linkat', AT_FDCWD, `/proc/self/fd/${file}`, AT_FDCWD, '/cache/alias', AT_SYMLINK_FOLLOW],
      ['linkat', unnamed, '', AT_FDCWD, fresh, AT_EMPTY_PATH],
      ['fsetxattr', file, 'user.name', 'x', 1, 0],
      ['fchmod', file, 0o666],
      ['chmod', old, 0o666],
    ];
    expect(calls.filter((call) => guest.call(...call) !== 'EACCES')).toEqual([]);
    expect(guest.map(file, 4096, { shared: true, writable: true })).toBe('EACCES');
    guest.call('fchown', file, 1, 1);
    expect(snapshot(cache)).toEqual(before);
  });

  it('can be read and deleted, after which its files still cannot be written', () => {
    const { guest } = start();
    const file = guest.call('open', old, O.RDONLY);
    expect([guest.read(old), guest.call('unlink', old)]).toEqual(['code', 0]);
    expect([guest.read(`/proc/self/fd/${file}`), guest.write(`/proc/self/fd/${file}`, 'x')]).toEqual([
      'code',
      'EACCES',
    ]);
  });

  it('leaves other names alone', () => {
    const { guest } = start();
    expect([guest.write(`${fresh}.txt`, 'a'), guest.write(`/tmp/in-memory.${suffix}`, 'a')]).toEqual([1, 1]);
  });
});

it('a guest with no root may do what its user may', () => {
  expect(startGuest([hostNode()]).write(join(scratchFolder(), 'new.emu390-code'), 'a')).toBe(1);
});
