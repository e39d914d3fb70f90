import { DiskSet, memoryStore } from '@emu390/dev-sd';
import { imageFile } from '@emu390/host-node';
import crc32 from 'crc-32';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { describeWith, run, runChecked } from '../../../test/support/index.js';
import { blankImage, bootRecord, diskWith, hostTable, layoutOf, MiB } from './support.js';

const LINUX = 0x83;
const EXTENDED = 0x05;
const EMPTY = [0, 0, 0];
const layoutWith = (blocks, options) => layoutOf(diskWith(blocks, options)).join(' ');

/** The blocks of a primary GPT. `edit` runs before the header's CRC is taken. */
function gpt(ranges, edit = () => {}, slots = 128) {
  const array = Buffer.alloc(128 * slots);
  for (const [index, [first, last]] of Object.entries(ranges)) {
    array[128 * index] = 1;
    array.writeBigUInt64LE(BigInt(first), 128 * index + 32);
    array.writeBigUInt64LE(BigInt(last), 128 * index + 40);
  }
  const header = Buffer.concat([Buffer.from('EFI PART')], 512);
  const fields = { 12: 92, 24: 1, 40: 34, 48: 2000, 72: 2, 80: slots, 84: 128, 88: crc32.buf(array) >>> 0 };
  for (const [offset, value] of Object.entries(fields)) header.writeUInt32LE(value, Number(offset));
  edit(header, array);
  header.writeInt32LE(crc32.buf(header.subarray(0, header.readUInt32LE(12))), 16);
  return { 0: bootRecord([0xee, 1, 16383]), 1: header, 2: array };
}

/** An entry is [start, size, type]. */
function bsdLabel(...entries) {
  const label = Buffer.alloc(512);
  label.writeUInt32LE(0x82564557, 0);
  label.writeUInt16LE(entries.length, 138);
  for (const [index, [start, size, type = 7]] of entries.entries()) {
    label.writeUInt32LE(size, 148 + 16 * index);
    label.writeUInt32LE(start, 152 + 16 * index);
    label[160 + 16 * index] = type;
  }
  return label;
}

describeWith(['sfdisk', 'fdisk'], "a table written by the host's tools", () => {
  const sizes = (maxLength) => fc.array(fc.integer({ min: 1, max: 3000 }), { maxLength, size: 'max' });
  const place = (counts, from) =>
    counts.map((size, index) => `start=${from + index * 6144 + (size % 7)}, size=${size}`);
  const dosScript = fc
    .tuple(sizes(3), sizes(20), fc.constantFrom('5', 'f', '85'))
    .map(([primaries, logicals, type]) => [
      'label: dos',
      ...place(primaries, 2048),
      ...(logicals.length > 0 ? [`start=20480, type=${type}`, ...place(logicals, 22528)] : []),
    ]);
  const gptScript = fc
    .tuple(sizes(24), fc.integer({ min: 1, max: 10 }))
    .map(([counts, stride]) => [
      'label: gpt',
      'table-length: 256',
      ...place(counts, 2048).map((line, index) => `p${1 + index * stride}: ${line}, name="däta ${index}"`),
    ]);

  it.each([
    ['DOS', dosScript],
    ['GPT', gptScript],
  ])('parses to the partitions that sfdisk lists (%s)', async (_, scripts) => {
    const image = blankImage(0);
    const property = fc.asyncProperty(scripts, fc.constantFrom(80 * MiB, 2 ** 40), async (script, size) => {
      const options = ['--no-reread', '--no-tell-kernel', blankImage(size, image)];
      await runChecked('sfdisk', options, { input: `${script.join('\n')}\n` });
      const { label, partitions } = await hostTable(image);
      const expected = partitions.map(({ number, start, size, type, uuid, name }) => ({
        ...{ number, type, start: start * 512, size: ['5', 'f', '85'].includes(type) ? 1024 : size * 512 },
        ...(label === 'gpt' && { uuid: uuid.toLowerCase(), label: name }),
      }));
      const set = new DiskSet();
      expect(set.attach({ store: imageFile(image) }).partitions).toMatchObject(expected);
      set.dispose();
    });
    await fc.assert(property, { seed: 390, numRuns: 20, endOnFailure: true });
  });

  it.each([
    ['DOS', 'o\nn\ne\n1\n256\n\nn\nl\n512\n+99\nw\n', '1,256,1 5,512,100', '1,256,2'],
    ['GPT', 'g\nn\n3\n256\n+99\nw\n', '3,256,100', ''],
  ])('counts in 4096-byte blocks, and reads otherwise with 512 (%s)', async (_, input, expected, misread) => {
    const image = blankImage(8 * MiB);
    expect(await run('fdisk', ['-b', '4096', image], { input })).toMatchObject({ status: 0 });
    const layouts = [4096, 512].map((blockSize) => {
      const set = new DiskSet();
      const layout = layoutOf(set.attach({ store: imageFile(image), blockSize })).join(' ');
      set.dispose();
      return layout;
    });
    expect(layouts).toEqual([expected, misread]);
  });
});

describe('a DOS table', () => {
  const extended = bootRecord([EXTENDED, 100, 1000]);

  it.each([
    ['keeps slot numbers, and type 0', { 0: bootRecord(EMPTY, [0, 0, 5], EMPTY, [LINUX, 9, 1]) }, '2,0,5 4,9,1'],
    ['needs its signature', { 0: bootRecord([LINUX, 1, 1]).fill(0, 511) }, ''],
    ['needs sound boot flags', { 0: bootRecord([LINUX, 1, 1], [0, 0, 0, 0x01]) }, ''],
    ['yields to a protective entry', { 0: bootRecord([LINUX, 1, 1], [0xee, 2, 1]) }, ''],
    ['is cut to the disk', { 0: bootRecord([LINUX, 16000, 2 ** 32 - 1], [LINUX, 16384, 1]) }, '1,16000,384'],
    [
      'ends a chain at a bad link',
      { 0: extended, 100: bootRecord([LINUX, 1, 5], [EXTENDED, 99999, 1]) },
      '1,100,2 5,101,5',
    ],
    ['ends a cycle of empty links', { 0: extended, 100: bootRecord([EXTENDED, 0, 1]) }, '1,100,2'],
    [
      'checks only the last two slots of a link',
      { 0: extended, 100: bootRecord([LINUX, 5000, 1], EMPTY, [LINUX, 999, 2], [LINUX, 999, 1]) },
      '1,100,2 5,5100,1 6,1099,1',
    ],
    [
      'numbers BSD partitions after logical ones',
      {
        0: bootRecord([0xa9, 2000, 100], [EXTENDED, 100, 1000]),
        100: bootRecord([LINUX, 1, 5]),
        2001: bsdLabel([2010, 10], [2020, 10, 0], [2000, 100], [2090, 11], [2050, 50]),
      },
      '1,2000,100 2,100,2 5,101,5 6,2010,10 7,2050,50',
    ],
    [
      'takes FreeBSD starts as relative when the third is 0',
      { 0: bootRecord([0xa5, 2000, 100]), 2001: bsdLabel([16, 10], [30, 5], [0, 100]) },
      '1,2000,100 5,2016,10 6,2030,5',
    ],
  ])('%s', (_, blocks, expected) => expect(layoutWith(blocks)).toBe(expected));

  it('repeats a partition in a cycle up to number 255', () => {
    const layout = layoutOf(diskWith({ 0: extended, 100: bootRecord([LINUX, 1, 5], [EXTENDED, 0, 10]) }));
    expect([layout.length, layout.at(-1)]).toEqual([252, [255, 101, 5]]);
  });

  it('gives no partitions while its block cannot be read', () => {
    const disk = diskWith({ 0: extended });
    disk.injectFault({ firstBlock: 0 });
    disk.rereadPartitions();
    expect(disk.partitions).toEqual([]);
  });
});

describe('a GPT', () => {
  const sound = { 0: [40, 49], 2: [5, 5] };
  const set = (offset, value) => (header) => header.writeUInt32LE(value, offset);

  it('keeps gaps, needs no backup, and skips entries that cannot be', () => {
    const blocks = gpt(
      { ...sound, 3: [9, 8], 4: [100, 16384], 5: [1, 2n ** 64n - 1n], 254: [7, 7], 255: [8, 8] },
      undefined,
      300,
    );
    expect(layoutWith(blocks)).toBe('1,40,10 3,5,1 255,7,1');
  });

  it.each([
    ['a bad array CRC', (_, array) => array.fill(1, 500, 501)],
    ['a bad signature', set(0, 0)],
    ['a short header', set(12, 91)],
    ['a header longer than its block', set(12, 513)],
    ['a header that belongs elsewhere', set(24, 2)],
    ['usable blocks past the end', set(48, 16384)],
    ['usable blocks that end before they start', set(40, 2001)],
    ['an array past the end', set(76, 2 ** 32 - 1)],
    ['no entries', set(80, 0)],
    ['four billion entries', set(80, 2 ** 32 - 1)],
    ['entries of another size', set(84, 256)],
  ])('with %s gives no partitions', (_, edit) => expect(layoutWith(gpt(sound, edit))).toBe(''));

  it('needs its header CRC and a protective entry', () => {
    expect(layoutWith({ ...gpt(sound), 1: gpt(sound)[1].fill(1, 60, 61) })).toBe('');
    expect(layoutWith({ ...gpt(sound), 0: bootRecord([LINUX, 70, 7]) })).toBe('1,70,7');
    expect(layoutWith({ ...gpt(sound), 0: bootRecord([LINUX, 70, 7], [0xee, 1, 9]) })).toBe('1,40,10 3,5,1');
  });
});

describe('a table damaged at random', () => {
  const number = fc.oneof({ weight: 6, arbitrary: fc.nat(7) }, fc.constantFrom(16383, 16384, 2 ** 31, 2 ** 32 - 1));
  const slot = fc.tuple(fc.constantFrom(0, LINUX, EXTENDED, 0x0f, 0xa5), number, number);
  const record = fc.array(slot, { maxLength: 4 }).map((slots) => bootRecord(...slots));
  const label = fc.array(fc.tuple(number, number), { maxLength: 20 }).map((entries) => bsdLabel(...entries));
  const chains = fc.array(fc.oneof({ weight: 4, arbitrary: record }, label), { minLength: 8, maxLength: 8 });
  const headers = fc
    .tuple(fc.array(fc.tuple(number, number)), fc.array(fc.tuple(fc.nat(22), number), { maxLength: 2 }))
    .map(([ranges, edits]) =>
      gpt(ranges, (header) => edits.map(([word, value]) => header.writeUInt32LE(value, 4 * word))),
    );

  it('takes a bounded number of reads, and gives only partitions that lie on the disk', () => {
    const property = fc.property(fc.oneof(chains, headers), (blocks) => {
      const store = memoryStore(8 * MiB);
      for (const [block, bytes] of Object.entries(blocks)) store.write(bytes, block * 512);
      const read = vi.spyOn(store, 'read');
      const { partitions } = new DiskSet().attach({ store });
      expect(read.mock.calls.length).toBeLessThan(2500);
      expect(new Set(partitions.map(({ number }) => number)).size).toBe(partitions.length);
      return partitions.every(({ number, start, size }) => number < 256 && size > 0 && start + size <= store.size);
    });
    fc.assert(property, { seed: 390, numRuns: 500 });
  });
});
