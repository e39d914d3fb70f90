import { createMachine, DEVICES } from '@emu390/core';
import { DISKS, DiskSet, memoryStore, scsiDisks } from '@emu390/dev-sd';
import { describe, expect, it, vi } from 'vitest';
import { bootRecord, diskWith, MiB, outcomeOf, partitionedDisk } from './support.js';

const READ = { read: true, write: false };
const WRITE = { read: true, write: true };
const EXCLUSIVE = { ...WRITE, exclusive: true };
const ones = (length) => new Uint8Array(length).fill(1);
const node = ({ name, major, minor }) => `${name} ${major}:${minor}`;

/** Partition 1 is extended, and holds `count` logical ones. */
function storeWithLogicals(count) {
  const store = memoryStore(MiB);
  store.write(bootRecord([5, 1, 2000]), 0);
  for (let index = 0; index < count; index++) {
    const link = index + 1 < count ? [[5, 2 * index + 2, 2]] : [];
    store.write(bootRecord([0x83, 1, 1], ...link), (1 + 2 * index) * 512);
  }
  return store;
}

describe('names and numbers', () => {
  it('follow Linux past 16, 26, 128 and 256 drives', () => {
    const set = new DiskSet();
    const disks = Array.from({ length: 703 }, () => set.attach({ store: memoryStore(512) }));
    expect([0, 1, 15, 16, 25, 26, 128, 255, 256, 701, 702].map((index) => node(disks[index]))).toEqual([
      ...['sda 8:0', 'sdb 8:16', 'sdp 8:240', 'sdq 65:0', 'sdz 65:144', 'sdaa 65:160', 'sddy 128:0'],
      ...['sdiv 135:240', 'sdiw 8:256', 'sdzz 131:720', 'sdaaa 131:736'],
    ]);
  });

  it('come from one pool under major 259 for partitions above 15', () => {
    const set = new DiskSet();
    const [sda, sdb] = [13, 12].map((count) => set.attach({ store: storeWithLogicals(count) }));
    expect(sda.partitions.slice(-3).map(node)).toEqual(['sda15 8:15', 'sda16 259:0', 'sda17 259:1']);
    expect(sdb.partitions.slice(-2).map(node)).toEqual(['sdb15 8:31', 'sdb16 259:2']);
    set.detach(sda);
    sdb.rereadPartitions();
    expect(node(sdb.partitions.at(-1))).toBe('sdb16 259:0');
    expect(set.attach({ store: memoryStore(512) }).name).toBe('sda');
  });
});

describe('attaching', () => {
  it('warns of a size that is not whole blocks, and leaves the rest out', () => {
    const warn = vi.fn();
    expect(new DiskSet({ warn }).attach({ store: memoryStore(9000), blockSize: 4096 }).size).toBe(8192);
    expect(warn.mock.calls).toEqual([[expect.stringContaining('last 808 bytes')]]);
  });

  it.each([
    [{ store: memoryStore(100) }, 'less than one block'],
    [{ blockSize: 520 }, 'a block has'],
    [{ blockSize: 4096, physicalBlockSize: 512 }, 'physical'],
    [{ vendor: 'far too long' }, 'vendor'],
    [{ serial: 'a\nb' }, 'serial'],
  ])('refuses %o and keeps the name free', (options, cause) => {
    const set = new DiskSet();
    expect(() => set.attach({ store: memoryStore(MiB), ...options })).toThrow(cause);
    expect(set.attach({ store: memoryStore(MiB) }).name).toBe('sda');
  });

  it('refuses one store twice', () => {
    const [set, store] = [new DiskSet(), memoryStore(MiB)];
    set.attach({ store });
    expect(() => set.attach({ store })).toThrow('already attached as /dev/sda');
  });

  it('is undone only when nothing is open', () => {
    const set = new DiskSet();
    const disk = set.attach({ store: storeWithLogicals(1) });
    const file = disk.partitions[1].open(READ);
    expect(outcomeOf(() => set.detach(disk))).toBe('EBUSY');
    file.close();
    set.detach(disk);
    expect(outcomeOf(() => disk.read(0, 1))).toBe('ENXIO');
  });

  it("keeps a machine's devices in step, with no kernel in it", () => {
    const store = Object.assign(storeWithLogicals(1), { close: vi.fn() });
    const machine = createMachine({ plugins: [scsiDisks({ disks: [{ store }] })] });
    const devices = machine.resolve(DEVICES);
    expect(devices.list().map(node)).toEqual(['sda 8:0', 'sda1 8:1', 'sda5 8:5']);
    const [disk] = machine.resolve(DISKS).disks;
    disk.write(0, bootRecord([0, 0, 0], [0, 0, 0], [0x83, 8, 8]));
    expect(devices.list()).toHaveLength(3);
    disk.rereadPartitions();
    expect(devices.list().map(node)).toEqual(['sda 8:0', 'sda3 8:3']);
    machine.dispose();
    expect([devices.list(), store.close.mock.calls.length]).toEqual([[], 1]);
  });
});

describe('reading and writing', () => {
  it('stop at the end of a partition', () => {
    const disk = partitionedDisk();
    const file = disk.partitions[0].open(WRITE);
    expect(file.write(ones(10), MiB - 3)).toBe(3);
    expect([...disk.read(2 * MiB - 4, 6)]).toEqual([0, 1, 1, 1, 0, 0]);
    expect(outcomeOf(() => file.write(ones(1), MiB))).toBe('ENOSPC');
    expect(file.write(ones(0), MiB)).toBe(0);
    expect([MiB - 2, MiB, 2 ** 60].map((position) => file.read(ones(10), position))).toEqual([2, 0, 0]);
    expect(outcomeOf(() => file.write(ones(1), -1))).toBe('EINVAL');
  });

  it('from TypeScript write all or nothing', () => {
    const [partition] = partitionedDisk().partitions;
    expect(outcomeOf(() => partition.write(MiB - 1, ones(2)))).toBe('ENOSPC');
    expect([...partition.read(MiB - 1, 2)]).toEqual([0]);
    expect(outcomeOf(() => partition.read(0.5, 1))).toBe('EINVAL');
  });

  it('take only whole blocks with O_DIRECT', () => {
    const file = diskWith({}, { blockSize: 4096 }).open({ ...WRITE, direct: true });
    const attempts = [
      () => file.read(ones(4096), 4096),
      () => file.read(ones(512), 0),
      () => file.write(ones(4096), 512),
    ];
    expect(attempts.map(outcomeOf)).toEqual(['ok', 'EINVAL', 'EINVAL']);
  });

  it('reach stable storage at once with O_SYNC, and otherwise at fsync', () => {
    const store = Object.assign(memoryStore(MiB), { sync: vi.fn() });
    const disk = new DiskSet().attach({ store });
    disk.write(0, ones(1));
    expect(store.sync).toHaveBeenCalledTimes(0);
    disk.sync();
    disk.open({ ...WRITE, sync: true }).write(ones(1), 0);
    expect(store.sync).toHaveBeenCalledTimes(2);
  });

  it('are refused on a write-protected drive', () => {
    const disk = partitionedDisk({ readOnly: true });
    expect([disk, disk.partitions[0]].map((device) => outcomeOf(() => device.open(WRITE)))).toEqual(['EROFS', 'EROFS']);
    expect(disk.read(510, 1)[0]).toBe(0x55);
  });

  it('stop short of an injected fault, and fail on it', () => {
    const disk = partitionedDisk();
    const file = disk.partitions[0].open(WRITE);
    const fault = disk.injectFault({ firstBlock: 2050, blockCount: 2 });
    disk.injectFault({ firstBlock: 2060, on: 'write' });
    expect([file.read(ones(4096), 0), file.write(ones(4096), 24), file.read(ones(8192), 2048)]).toEqual([
      1024, 1000, 8192,
    ]);
    const attempts = [() => file.read(ones(1), 2047), () => file.write(ones(1), 6144), () => disk.read(MiB, 4096)];
    expect(attempts.map(outcomeOf)).toEqual(['EIO', 'EIO', 'EIO']);
    fault.dispose();
    expect(file.read(ones(4096), 0)).toBe(4096);
    expect(() => disk.injectFault({ firstBlock: 16384 })).toThrow(RangeError);
  });
});

describe('O_EXCL', () => {
  it.each([
    ['sda', 'sda', 'EBUSY'],
    ['sda', 'sda1', 'EBUSY'],
    ['sda1', 'sda', 'EBUSY'],
    ['sda1', 'sda1', 'EBUSY'],
    ['sda1', 'sda2', 'ok'],
  ])('on %s, then on %s, gives %s until the first is closed', (first, second, expected) => {
    const sda = partitionedDisk();
    const devices = { sda, sda1: sda.partitions[0], sda2: sda.partitions[1] };
    const claim = () => devices[second].open(EXCLUSIVE).close();
    devices[second].open(WRITE);
    const holder = devices[first].open(EXCLUSIVE);
    expect([outcomeOf(claim), outcomeOf(() => devices[second].open(WRITE))]).toEqual([expected, 'ok']);
    holder.close();
    expect(outcomeOf(claim)).toBe('ok');
  });
});

describe('fallocate', () => {
  it.each([
    [0x10, 512, 1024, 'ok', [1, 0, 0, 1]],
    [0x11, 1024, 4096, 'ok', [1, 1, 0, 0]],
    [0x03, 0, 512, 'ok', [0, 1, 1, 1]],
    [0x10, 1024, 4096, 'EINVAL'],
    [0x11, 2048, 512, 'EINVAL'],
    [0x10, 1, 512, 'EINVAL'],
    [0x00, 0, 512, 'EOPNOTSUPP'],
  ])('with mode %i at %i for %i gives %s', (mode, position, length, expected, blocks = [1, 1, 1, 1]) => {
    const disk = diskWith({ 0: ones(2048) }, { size: 2048 });
    expect(outcomeOf(() => disk.open(WRITE).allocate(mode, position, length))).toBe(expected);
    expect(blocks.map((_, block) => disk.read(block * 512, 1)[0])).toEqual(blocks);
  });

  it('writes zeros only over data if the store cannot discard', () => {
    const store = Object.assign(memoryStore(8 * MiB), { discard: undefined });
    store.write(ones(1), 5 * MiB);
    const write = vi.spyOn(store, 'write');
    const disk = new DiskSet().attach({ store });
    expect(outcomeOf(() => disk.open(WRITE).allocate(3, 0, 512))).toBe('EOPNOTSUPP');
    disk.open(WRITE).allocate(0x10, 0, 8 * MiB);
    expect([disk.read(5 * MiB, 1)[0], write.mock.calls.length]).toEqual([0, 1]);
  });
});
