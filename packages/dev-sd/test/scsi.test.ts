import { DiskSet, memoryStore } from '@emu390/dev-sd';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { diskWith, MiB } from './support.js';

const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const block = (byte, count = 1) => Buffer.alloc(512 * count, byte);

/** The reply in hex, or the sense as key/code/qualifier. */
function ask(disk, command, send) {
  const { status, data, sense } = disk.scsi(bytes(command), { send, receive: MiB });
  if (status === 0) return Buffer.from(data).toString('hex');
  return [2, 12, 13].map((offset) => sense[offset].toString(16).padStart(2, '0')).join('/');
}

describe('a drive', () => {
  it.each([
    ['READ CAPACITY(10)', '25', '00003fff 00000200'],
    ['READ CAPACITY(16)', '9e10 0000000000000000 0000000f', '0000000000003fff 00000200 00 00 c0'],
    ['REQUEST SENSE', '03 000000 12', '70 00 00 00000000 0a 00000000 00 00 00000000'],
    ['REPORT LUNS', 'a0 0000000000 00000010', '00000008 00000000 0000000000000000'],
    ['INQUIRY, cut to its allocation length', '12 00 00 0008', '00 00 05 02 1f 0000 02'],
    ['the list of VPD pages', '12 01 00 00ff', '00 00 0006 00 80 83 b0 b1 b2'],
    ['MODE SENSE(6)', '1a 00 08 00 0f', '1f 00 10 08 00004000 00000200 08 12 04'],
    ['MODE SENSE(6) for what can be changed', '1a 08 48 00 07', '17 00 10 00 08 12 00'],
    ['MODE SENSE(10), long', '5a 10 3f 00 000000 0018', '0042 00 10 01 00 0010 0000000000004000 00000000 00000200'],
  ])('answers %s', (_, command, expected) => {
    expect(ask(diskWith(), command)).toBe(bytes(expected).toString('hex'));
  });

  it.each([
    ['an unknown opcode', '85', '05/20/00'],
    ['a read past the end', '28 00 00003fff 00 0002', '05/21/00'],
    ['a read at the highest address', '88 00 ffffffffffffffff 00000001', '05/21/00'],
    ['an unknown VPD page', '12 01 89 00ff', '05/24/00'],
    ['an unknown mode page', '1a 00 05 00 ff', '05/24/00'],
    ['saved mode values', '1a 00 c8 00 ff', '05/39/00'],
    ['a write without its data', '2a 00 00000000 00 0001', '05/24/00'],
  ])('rejects %s', (_, command, expected) => expect(ask(diskWith(), command)).toBe(expected));

  it.each([
    ['0a 000007 02', '08 000007 02'],
    ['2a 00 00000007 00 0002', '28 00 00000007 00 0002'],
    ['aa 00 00000007 00000002', 'a8 00 00000007 00000002'],
    ['8a 00 0000000000000007 00000002', '88 00 0000000000000007 00000002'],
    ['41 00 00000007 00 0002', '28 00 00000007 00 0002'],
    ['93 00 0000000000000007 00000002', '28 00 00000007 00 0002'],
  ])('reads back what %s wrote', (write, read) => {
    const disk = diskWith();
    expect(ask(disk, write, block(0xab, 2))).toBe('');
    expect(ask(disk, read)).toBe('ab'.repeat(1024));
    expect([6, 7, 8, 9].map((number) => disk.read(number * 512, 1)[0])).toEqual([0, 0xab, 0xab, 0]);
  });

  it('needs the 16-byte commands beyond 2 TiB', () => {
    const disk = diskWith({ [2 ** 33 - 1]: block(1) }, { size: 2 ** 42 });
    expect(ask(disk, '25')).toBe('ffffffff00000200');
    expect(ask(disk, '88 00 00000001ffffffff 00000001')).toBe('01'.repeat(512));
  });

  it('verifies and unmaps', () => {
    const disk = diskWith({ 4: block(1) });
    const verify = (byte) => ask(disk, '2f 02 00000004 00 0001', block(byte));
    expect([verify(1), verify(0)]).toEqual(['', '0e/1d/00']);
    expect(ask(disk, '42 000000000000 0018', bytes('0016 0010 00000000 0000000000000004 00000001 00000000'))).toBe('');
    expect(verify(0)).toBe('');
  });

  it('syncs its store for SYNCHRONIZE CACHE and for a write with FUA', () => {
    const store = Object.assign(memoryStore(MiB), { sync: vi.fn() });
    const disk = new DiskSet().attach({ store });
    for (const command of ['35', '91', '2a 08 00000000 00 0001', '2a 00 00000000 00 0001'])
      ask(disk, command, block(1));
    expect(store.sync).toHaveBeenCalledTimes(3);
  });

  it('shows and enforces write protection', () => {
    const disk = diskWith({}, { readOnly: true });
    expect([ask(disk, '1a 08 3f 00 03'), ask(disk, '0a 000000 01', block(1))]).toEqual(['2f0090', '07/27/00']);
  });

  it('names the first bad block in a medium error', () => {
    const disk = diskWith();
    disk.injectFault({ firstBlock: 0x105, blockCount: 4 });
    const { status, sense } = disk.scsi(bytes('28 00 00000100 00 0010'), { receive: 8192 });
    expect([status, Buffer.from(sense).toString('hex', 0, 14)]).toEqual([2, 'f00003000001050a000000001100']);
    expect(ask(disk, '0a 000108 01', block(1))).toBe('03/0c/00');
  });

  it('reports a full store', () => {
    const disk = new DiskSet().attach({ store: memoryStore(MiB, { limit: 0 }) });
    expect(ask(disk, '0a 000000 01', block(1))).toBe('07/27/07');
  });

  it('gives every opcode, with any fields, a status and no more data than there is room for', () => {
    const fields = fc.array(fc.oneof({ weight: 3, arbitrary: fc.nat(1) }, fc.nat(255)), { maxLength: 20, size: 'max' });
    const property = fc.property(fields, fc.uint8Array({ maxLength: 600, size: 'max' }), (rest, send) => {
      const disk = diskWith({}, { size: MiB });
      return Array.from({ length: 256 }, (_, opcode) =>
        disk.scsi([255 - opcode, ...rest], { send, receive: 40 }),
      ).every(({ status, data, sense }) => data.length <= 40 && sense.length === (status === 0 ? 0 : 18));
    });
    fc.assert(property, { seed: 390, numRuns: 100 });
  });
});
