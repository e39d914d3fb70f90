import { DISKS, memoryStore, scsiDisks } from '@emu390/dev-sd';
import { describe, expect, it } from 'vitest';
import { O, startGuest } from '../../linux/test/files/guest.js';
import { MiB } from './support.js';

const PAGE = 4096;

/** A guest that has stored to a mapping of a block which the disk will refuse. */
function doomedStore() {
  const guest = startGuest([scsiDisks({ disks: [{ store: memoryStore(MiB) }] })]);
  const open = () => guest.call('open', '/dev/sda', O.RDWR);
  const file = open();
  const address = guest.map(file, PAGE, { shared: true, writable: true });
  guest.process.task.memory.writeU8(address, 1);
  guest.machine.resolve(DISKS).disks[0].injectFault({ firstBlock: 0, on: 'write' });
  return { guest, open, file, address };
}

describe('a store to a mapped disk that cannot be written back', () => {
  it.each([
    ['munmap', ({ guest, address }) => guest.call('munmap', address, PAGE)],
    ['sync', ({ guest }) => guest.call('sync')],
    ['a read', ({ guest, file }) => guest.textFrom('read', file)],
    ['fsync itself', () => {}],
  ])('at %s fails one fsync of each open file', (_, writeBack) => {
    const scene = doomedStore();
    const { guest, open, file } = scene;
    const other = open();
    writeBack(scene);
    expect([file, file, other].map((each) => guest.call('fsync', each))).toEqual(['EIO', 0, 'EIO']);
    expect(guest.call('fsync', open())).toBe(0);
    expect(guest.kernel.vfs.takeLoss()).toBe(false);
  });

  it('is told to a file that is opened later, if nobody has heard of it', () => {
    const { guest, open, address } = doomedStore();
    guest.call('munmap', address, PAGE);
    expect(guest.call('fsync', open())).toBe('EIO');
  });

  it('at exit is told to the user, and counts against the run', () => {
    const { guest } = doomedStore();
    const notices: string[] = [];
    guest.kernel.events.notice.subscribe((notice) => notices.push(notice));
    guest.process.dispose();
    expect([notices, guest.kernel.vfs.takeLoss()]).toEqual([['cannot save changes to a mapped disk'], true]);
  });
});
