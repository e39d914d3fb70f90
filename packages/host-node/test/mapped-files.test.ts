import * as fs from 'node:fs';
import { join } from 'node:path';
import { hostNode } from '@emu390/host-node';
import { describe, expect, it, vi } from 'vitest';
import { scratchFolder } from '../../../test/support/index.js';
import { O, startGuest } from '../../linux/test/files/guest.js';

const guestOf = (view, machineOptions) => startGuest([hostNode(view)], machineOptions);

const PAGE = 4096;

function mapFile(guest, path, length, options) {
  const file = guest.call('open', path, options?.writable ? O.RDWR : O.RDONLY);
  const address = guest.map(file, length, options);
  guest.call('close', file);
  return address;
}

describe('a mapped host file', () => {
  it('gets neighbouring frames, and the same ones in a later process', () => {
    const guest = guestOf({ root: scratchFolder({ library: Buffer.alloc(32 * PAGE, 1) }) });
    const framesFor = (process) => {
      const { memory } = process.task;
      const block = Buffer.alloc(48);
      const words = [0, 32 * PAGE, 1, 2, process.callSync('open', '/library', O.RDONLY), 0];
      for (const [index, word] of words.entries()) block.writeBigUInt64BE(BigInt(word), index * 8);
      const address = Number(process.callSync('mmap', block));
      const frames = Array.from({ length: 16 }, (_, page) => memory.translate(address + page * PAGE, 'read'));
      process.dispose();
      return frames;
    };
    const frames = framesFor(guest.kernel.createHostProcess());
    expect(frames).toEqual(frames.map((_, page) => frames[0] - page));
    expect(guest.kernel.physical.references(frames[0])).toBe(1);
    expect(framesFor(guest.kernel.createHostProcess())).toEqual(frames);
  });

  it('is read again when the host has changed it since it was last mapped', () => {
    const root = scratchFolder({ file: 'old' });
    const guest = guestOf({ root });
    const firstBytes = () => Buffer.from(guest.process.task.memory.read(mapFile(guest, '/file', PAGE), 3)).toString();
    expect(firstBytes()).toBe('old');
    fs.writeFileSync(join(root, 'file'), 'newer');
    expect(firstBytes()).toBe('new');
  });

  it.each([
    ['msync', (guest, address) => guest.call('msync', address, PAGE, 4)],
    ['munmap', (guest, address) => guest.call('munmap', address, PAGE)],
    ['the end of the process', (guest) => guest.process.dispose()],
    ['the end of the machine', (guest) => guest.machine.dispose()],
  ])('reaches the host at %s', (_, finish) => {
    const root = scratchFolder({ file: 'old text' });
    const guest = guestOf({ root });
    const address = mapFile(guest, '/file', PAGE, { shared: true, writable: true });
    guest.process.task.memory.write(address, Buffer.from('new'));
    finish(guest, address);
    expect(fs.readFileSync(join(root, 'file'), 'utf8')).toBe('new text');
  });

  it('reaches the host unasked while the guest waits', async () => {
    const root = scratchFolder({ file: 'old' });
    const guest = guestOf({ root });
    const address = mapFile(guest, '/file', PAGE, { shared: true, writable: true });
    guest.process.task.memory.write(address, Buffer.from('new'));
    guest.process.call('pause').catch(() => {});
    await vi.waitFor(() => expect(fs.readFileSync(join(root, 'file'), 'utf8')).toBe('new'), { timeout: 30_000 });
  });

  it('gives up its idle pages when the machine runs short', () => {
    const size = 600 * PAGE;
    const guest = guestOf(
      { root: scratchFolder({ a: Buffer.alloc(size, 1), b: Buffer.alloc(size, 2) }) },
      { memory: 1000 * PAGE },
    );
    const lastBytes = ['/a', '/b', '/a'].map((path) => {
      const address = mapFile(guest, path, size);
      const bytes = guest.process.task.memory.read(address, size);
      guest.call('munmap', address, size);
      return bytes.at(-1);
    });
    expect(lastBytes).toEqual([1, 2, 1]);
  });
});
