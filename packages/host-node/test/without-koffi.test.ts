import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { AT_FDCWD, O, startGuest } from '../../linux/test/files/guest.js';

vi.mock('@emu390/core/koffi', () => ({ cFunction: () => undefined }));

const [LOCK_EX, LOCK_NB, PUNCH_HOLE, SEEK_HOLE, RENAME_NOREPLACE, RENAME_EXCHANGE] = [2, 4, 3, 4, 1, 2];

function start() {
  const root = scratchFolder({ one: 'content', other: '' });
  return { root, guest: startGuest([hostNode({ root })], { engine: 'wasm' }) };
}

describe('a host without koffi', () => {
  it('has locks inside the machine, and says so once', () => {
    const { guest } = start();
    const notices: string[] = [];
    guest.kernel.events.notice.subscribe((notice) => notices.push(notice));
    const lock = (path: string) => guest.call('flock', guest.call('open', path, O.RDONLY), LOCK_EX | LOCK_NB);
    expect(['/one', '/one', '/other'].map(lock)).toEqual([0, 'EAGAIN', 0]);
    expect(notices).toEqual([expect.stringContaining('hold only inside this machine')]);
  });

  it('refuses what Node cannot do, as a simple file system does', () => {
    const { guest } = start();
    expect([
      guest.call('open', '/', O.TMPFILE | O.RDWR, 0o600),
      guest.call('setxattr', '/one', 'user.name', 'value', 5, 0),
      guest.call('renameat2', AT_FDCWD, '/one', AT_FDCWD, '/other', RENAME_EXCHANGE),
    ]).toEqual(['EOPNOTSUPP', 'EOPNOTSUPP', 'EINVAL']);
  });

  it('makes do with zeros for holes, and with what Node has for names and times', () => {
    const { root, guest } = start();
    const file = guest.call('open', '/one', O.RDWR);
    expect([guest.call('fallocate', file, PUNCH_HOLE, 1, 2), guest.call('lseek', file, 0, SEEK_HOLE)]).toEqual([0, 7]);
    expect(guest.call('renameat2', AT_FDCWD, '/one', AT_FDCWD, '/moved', RENAME_NOREPLACE)).toBe(0);
    expect(guest.call('utime', '/moved', Buffer.alloc(16))).toBe(0);
    expect(guest.call('mknod', '/fifo', 0o010644, 0)).toBe(0);
    expect([guest.read('/moved'), fs.statSync(join(root, 'moved')).mtimeMs]).toEqual(['c\0\0tent', 0]);
    expect(fs.statSync(join(root, 'fifo')).isFIFO()).toBe(true);
  });
});
