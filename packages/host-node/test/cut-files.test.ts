import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { O, startGuest } from '../../linux/test/files/guest.js';

const PAGE = 4096;
const FUTEX_WAIT = 0;

/** The guest has both pages of the file in a shared and in a private mapping when the host cuts the second off. */
function cutUnderGuest() {
  const root = scratchFolder({ file: Buffer.alloc(2 * PAGE, 1) });
  const guest = startGuest([hostNode({ root })], { engine: 'native' });
  const { memory } = guest.process.task;
  const file = guest.call('open', '/file', O.RDWR);
  const mappings = [true, false].map((shared) => guest.map(file, 2 * PAGE, { shared, writable: true }));
  for (const address of mappings) memory.read(address, 2 * PAGE);
  fs.truncateSync(join(root, 'file'), PAGE);
  return { guest, memory, file, shared: mappings[0] + PAGE, unshared: mappings[1] + PAGE };
}

describe('a mapped page that the host has cut off', () => {
  it('makes system calls fail with EFAULT', () => {
    const { guest, file, shared } = cutUnderGuest();
    const calls = [
      ['pread64', file, shared, 10, 0],
      ['write', guest.call('open', '/tmp/other', O.WRONLY | O.CREAT), shared, 10],
      ['read', guest.call('open', '/dev/zero', O.RDONLY), shared, PAGE],
      ['futex', shared, FUTEX_WAIT, 0, null],
      ['open', shared, O.RDONLY],
      ['fstat', file, shared],
    ];
    expect(calls.filter((call) => guest.call(...call) !== 'EFAULT')).toEqual([]);
  });

  it('cannot be copied for a store, which costs no frame', () => {
    const { guest, memory, unshared } = cutUnderGuest();
    const { freeFrames } = guest.kernel.physical;
    expect(() => memory.writeU8(unshared, 2)).toThrow(expect.objectContaining({ reason: 'no-backing' }));
    expect(guest.kernel.physical.freeFrames).toBe(freeFrames);
  });
});
