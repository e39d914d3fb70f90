import { ARGUMENT_ADDRESS, DiskSet, Ioctl, memoryStore } from '@emu390/dev-sd';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hostCaller } from '../src/host-caller.js';
import { bootRecord, diskWith, layoutOf, MiB, outcomeOf, partitionedDisk } from './support.js';

const GiB = 1024 * MiB;
const READ = { read: true, write: false };
const WRITE = { read: true, write: true };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const u64 = (value) => BigInt.asUintN(64, BigInt(value)).toString(16).padStart(16, '0');
const u32 = (value) => u64(value).slice(8);

/** Just the bytes that a request writes. */
function answerOf(device, request) {
  const bytes = Buffer.alloc(32, 0xcc);
  device.ioctl(request, bytes);
  return bytes.toString('hex').replace(/(cc)*$/, '');
}

function asUser(device, mode, request, bytes = Buffer.alloc(256)) {
  const caller = { ...hostCaller(bytes), hasCapability: () => false };
  return outcomeOf(() => device.open(mode).ioctl(request, ARGUMENT_ADDRESS, caller));
}

const blkpg = (operation, number, start = 0, size = 0) =>
  Buffer.concat(
    [hex(u32(operation) + u32(0) + u64(0) + u64(ARGUMENT_ADDRESS + 24) + u64(start) + u64(size) + u32(number))],
    176,
  );

describe('block ioctls', () => {
  const disk = diskWith({ 0: bootRecord([0x83, 63, 2002]) }, { physicalBlockSize: 4096 });

  it.each([
    ['HDIO_GETGEO', `0110040000000000${u64(0)}`, `0110040000000000${u64(63)}`],
    ['BLKGETSIZE', u64(16384), u64(2002)],
    ['BLKGETSIZE64', u64(8 * MiB), u64(2002 * 512)],
    ['BLKBSZGET', u32(4096), u32(1024)],
    ['BLKALIGNOFF', u32(0), u32(512)],
    ['BLKSSZGET', u32(512)],
    ['BLKPBSZGET', u32(4096)],
    ['BLKIOMIN', u32(4096)],
    ['BLKIOOPT', u32(0)],
    ['BLKROGET', u32(0)],
    ['BLKRAGET', u64(256)],
    ['BLKSECTGET', '0400'],
    ['BLKROTATIONAL', '0000'],
    ['BLKGETDISKSEQ', u64(1)],
    ['SG_GET_VERSION_NUM', u32(30527)],
    ['SCSI_IOCTL_GET_IDLUN', u64(0)],
  ])('%s writes its answer at its exact width', (name, ofDisk, ofPartition = ofDisk) => {
    expect([disk, disk.partitions[0]].map((device) => answerOf(device, Ioctl[name]))).toEqual([ofDisk, ofPartition]);
  });

  it.each([
    [MiB, '1024/1/2'],
    [64 * MiB, '1016/3/43'],
    [GiB, '1011/34/61'],
    [4 * GiB, '1017/133/62'],
    [8 * GiB, '8192/64/32'],
    [64 * GiB, '8354/255/63'],
    [1024 * GiB, '65535/255/63'],
    [2048 * GiB, '0/64/32'],
  ])('give a disk of %i bytes the geometry %s', (size, expected) => {
    const geometry = Buffer.alloc(16);
    diskWith({}, { size }).ioctl(Ioctl.HDIO_GETGEO, geometry);
    expect(`${geometry.readUInt16BE(2)}/${geometry[0]}/${geometry[1]}`).toBe(expected);
  });

  it('count in 512-byte sectors on a disk of 4096-byte blocks', () => {
    const [partition] = diskWith({ 0: bootRecord([0x83, 256, 100]) }, { blockSize: 4096 }).partitions;
    expect(answerOf(partition, Ioctl.BLKGETSIZE)).toBe(u64(800));
    expect(answerOf(partition, Ioctl.HDIO_GETGEO).slice(16)).toBe(u64(2048));
  });

  it('tell NULL from other bad pointers as Linux does', () => {
    const names = ['HDIO_GETGEO', 'BLKRAGET', 'BLKBSZSET', 'SCSI_IOCTL_SEND_COMMAND', 'BLKGETSIZE', 'SG_IO'];
    const outcomes = (address) => names.map((name) => outcomeOf(() => disk.ioctl(Ioctl[name], address))).join(' ');
    expect(outcomes(0)).toBe('EINVAL EINVAL EINVAL EINVAL EFAULT EFAULT');
    expect(outcomes(8)).toBe('EFAULT EFAULT EFAULT EFAULT EFAULT EFAULT');
  });

  it('refuse an unknown request', () => {
    const CDROM_GET_CAPABILITY = 0x5331;
    expect(outcomeOf(() => disk.ioctl(CDROM_GET_CAPABILITY))).toBe('EINVAL');
    expect(asUser(disk.partitions[0], READ, CDROM_GET_CAPABILITY)).toBe('ENOTTY');
  });

  it.each(['BLKROSET', 'BLKRRPART', 'BLKFLSBUF', 'BLKRASET', 'BLKBSZSET', 'BLKPG', 'SG_SCSI_RESET'])(
    '%s is for an administrator',
    (name) => expect(asUser(disk, WRITE, Ioctl[name])).toBe('EACCES'),
  );

  it('keep the read-ahead and the soft block size', () => {
    const own = partitionedDisk();
    own.open(READ);
    own.partitions[0].ioctl(Ioctl.BLKRASET, 21);
    own.ioctl(Ioctl.BLKBSZSET, hex(u32(1024)));
    expect([answerOf(own, Ioctl.BLKFRAGET), answerOf(own, Ioctl.BLKBSZGET)]).toEqual([u64(16), u32(1024)]);
    expect(outcomeOf(() => own.ioctl(Ioctl.BLKBSZSET, hex(u32(1536))))).toBe('EINVAL');
  });

  it('make a partition read-only by itself, or with its disk', () => {
    const own = partitionedDisk();
    const writes = () => [own, ...own.partitions].map((device) => outcomeOf(() => device.write(0, Uint8Array.of(0))));
    own.partitions[0].ioctl(Ioctl.BLKROSET, hex(u32(1)));
    expect(writes()).toEqual(['ok', 'EPERM', 'ok']);
    own.ioctl(Ioctl.BLKROSET, hex(u32(1)));
    expect(writes()).toEqual(['EPERM', 'EPERM', 'EPERM']);
  });

  it.each(['BLKDISCARD', 'BLKZEROOUT'])('%s zeroes a range within its partition', (name) => {
    const own = partitionedDisk();
    own.write(MiB, new Uint8Array(2 * MiB).fill(1));
    const zero = (start, length) =>
      outcomeOf(() => own.partitions[0].ioctl(Ioctl[name], hex(u64(start) + u64(length))));
    expect([zero(512, MiB), zero(-512, 1024), zero(1, 512), zero(0, 0)]).toEqual(Array(4).fill('EINVAL'));
    expect(zero(512, MiB - 512)).toBe('ok');
    expect([MiB + 511, MiB + 512, 2 * MiB - 1, 2 * MiB].map((at) => own.read(at, 1)[0])).toEqual([1, 0, 0, 1]);
    expect(asUser(own, READ, Ioctl[name])).toBe('EBADF');
  });
});

describe('BLKRRPART', () => {
  it('waits for partitions to be closed and for claims of others to end', () => {
    const disk = partitionedDisk();
    const [old] = disk.partitions;
    const reread = () => outcomeOf(() => disk.rereadPartitions());
    expect(outcomeOf(() => old.ioctl(Ioctl.BLKRRPART))).toBe('EINVAL');
    const partition = old.open(READ);
    expect(reread()).toBe('EBUSY');
    partition.close();
    const claim = disk.open({ ...READ, exclusive: true });
    expect(reread()).toBe('EBUSY');
    expect(claim.ioctl(Ioctl.BLKRRPART, 0, hostCaller(new Uint8Array()))).toBe(0);
    expect(outcomeOf(() => old.read(0, 1))).toBe('ENXIO');
  });
});

describe('BLKPG', () => {
  const [ADD, DELETE, RESIZE] = [1, 2, 3];

  it('changes the list and never the disk', () => {
    const disk = partitionedDisk();
    const open = disk.partitions[0].open(READ);
    expect(outcomeOf(() => disk.ioctl(Ioctl.BLKPG, blkpg(DELETE, 1)))).toBe('EBUSY');
    for (const request of [blkpg(DELETE, 2), blkpg(RESIZE, 1, MiB, 2 * MiB), blkpg(ADD, 200, 3 * MiB, 512)]) {
      disk.ioctl(Ioctl.BLKPG, request);
    }
    expect(layoutOf(disk).join(' ')).toBe('1,2048,4096 200,6144,1');
    expect(open.size()).toBe(2 * MiB);
    open.close();
    disk.rereadPartitions();
    expect(layoutOf(disk)).toEqual(layoutOf(partitionedDisk()));
  });

  it.each([
    ['deleting an absent partition', [DELETE, 256], 'ENXIO'],
    ['number 0', [DELETE, 0], 'EINVAL'],
    ['an overlap', [ADD, 3, 0, MiB + 512], 'EBUSY'],
    ['a number in use', [ADD, 2, 4 * MiB, MiB], 'EBUSY'],
    ['number 256', [ADD, 256, 4 * MiB, MiB], 'EINVAL'],
    ['part of a block', [ADD, 3, 4 * MiB, 100], 'EINVAL'],
    ['a negative start', [ADD, 3, -512, 512], 'EINVAL'],
    ['a range past the end', [ADD, 3, 4 * MiB, 5 * MiB], 'EINVAL'],
    ['moving a partition', [RESIZE, 2, 3 * MiB, MiB], 'EINVAL'],
    ['growing into the next', [RESIZE, 1, MiB, 2 * MiB], 'EBUSY'],
    ['an unknown operation', [4, 3, 4 * MiB, MiB], 'EINVAL'],
  ])('refuses %s', (_, request, expected) => {
    expect(outcomeOf(() => partitionedDisk().ioctl(Ioctl.BLKPG, blkpg(...request)))).toBe(expected);
  });
});

describe('SG_IO', () => {
  const [COMMAND, SENSE, DATA] = [88, 120, 160];
  const at = (offset) => u64(ARGUMENT_ADDRESS + offset);

  function request(command, { direction = -3, length = 0, segments = 0, senseCapacity = 32, id = 0x53 } = {}) {
    const lengths = Buffer.from([hex(command).length, senseCapacity, 0, segments]).toString('hex');
    const header = u32(id) + u32(direction) + lengths + u32(length) + at(DATA) + at(COMMAND) + at(SENSE);
    const bytes = Buffer.concat([hex(header)], 2048).fill(0xcc, 48, COMMAND);
    bytes.set(hex(command), COMMAND);
    return bytes;
  }

  it('reports the residue, and leaves pack_id and usr_ptr alone', () => {
    const bytes = request('12 00 00 00 ff 00', { length: 100 });
    partitionedDisk().ioctl(Ioctl.SG_IO, bytes);
    expect(bytes.toString('hex', 48, 84)).toBe(`${'cc'.repeat(16)}${u64(0)}${u32(64)}${u64(0)}`);
    expect(bytes.toString('latin1', DATA + 8, DATA + 36)).toBe('EMU390  VIRTUAL DISK    1.0 ');
  });

  it('succeeds with sense data when the drive rejects the command', () => {
    const bytes = request('85 00 00 00 00 00', { senseCapacity: 14 });
    expect(partitionedDisk().ioctl(Ioctl.SG_IO, bytes)).toBe(0);
    expect(bytes.toString('hex', 64, 84)).toBe(`0201000e00000008${u64(0)}${u32(1)}`);
    expect(bytes.toString('hex', SENSE, SENSE + 14)).toBe('700005000000000a000000002000');
  });

  it('scatters a read over a list of buffers, and addresses the whole drive through a partition', () => {
    const bytes = request('28 00 00000000 00 0001 00', { length: 512, segments: 2 });
    bytes.set(hex(at(300) + u64(511) + at(1000) + u64(100)), DATA);
    partitionedDisk().partitions[0].ioctl(Ioctl.SG_IO, bytes);
    expect([bytes[810], bytes[811], bytes[1000]]).toEqual([0x55, 0, 0xaa]);
  });

  it.each([
    ['another interface', '000000000000', { id: 0x51 }, 'EINVAL'],
    ['too much data', '000000000000', { length: MiB }, 'EIO'],
    ['data without a direction', '000000000000', { length: 1, direction: -1 }, 'EINVAL'],
    ['a short command', '0000', {}, 'EMSGSIZE'],
    ['a buffer that is not all there', '000000000000', { length: 4096 }, 'EFAULT'],
  ])('refuses %s', (_, command, options, expected) => {
    expect(outcomeOf(() => partitionedDisk().ioctl(Ioctl.SG_IO, request(command, options)))).toBe(expected);
  });

  it('lets a user write only through a descriptor that is open for writing', () => {
    const write = () => request('2a 00 00000001 00 0001 00', { direction: -2, length: 512 });
    const disk = partitionedDisk();
    expect([READ, WRITE].map((mode) => asUser(disk, mode, Ioctl.SG_IO, write()))).toEqual(['EPERM', 'ok']);
    expect(asUser(disk.partitions[0], WRITE, Ioctl.SG_IO, write())).toBe('ENOTTY');
  });
});

describe('the older SCSI ioctls', () => {
  it('send a command and get its reply or its sense in the same buffer', () => {
    const disk = partitionedDisk();
    const send = (command) => {
      const bytes = Buffer.concat([hex(u32(0) + u32(8) + command)], 32);
      return [disk.ioctl(Ioctl.SCSI_IOCTL_SEND_COMMAND, bytes), bytes.toString('hex', 8, 16)];
    };
    expect(send('25')).toEqual([0, u32(16383) + u32(512)]);
    expect(send('04')).toEqual([2, '700005000000000a']);
  });

  it('stop and start the unit', () => {
    const disk = partitionedDisk();
    const state = () => [disk.ioctl(Ioctl.SCSI_IOCTL_TEST_UNIT_READY), outcomeOf(() => disk.read(0, 1))];
    disk.ioctl(Ioctl.SCSI_IOCTL_STOP_UNIT);
    expect(state()).toEqual([2, 'EIO']);
    disk.ioctl(Ioctl.SCSI_IOCTL_START_UNIT);
    expect(state()).toEqual([0, 'ok']);
  });

  it('give each drive its own target', () => {
    const set = new DiskSet();
    const [, sdb] = [0, 1].map(() => set.attach({ store: memoryStore(512) }));
    expect(answerOf(sdb, Ioctl.SCSI_IOCTL_GET_IDLUN)).toBe('0000000100000000');
  });
});

describe('any request with any argument', () => {
  it('fails only with an errno, and leaves the partitions on the disk', () => {
    const word = fc.constantFrom(0, 1, 2, 0x53, 512, MiB, 0x0a200000, -1, -2, -3, ARGUMENT_ADDRESS + 24);
    const call = fc.tuple(fc.constantFrom(...Object.values(Ioctl)), fc.array(word, { minLength: 48, maxLength: 48 }));
    const property = fc.property(fc.array(call), (calls) => {
      const disk = partitionedDisk();
      for (const [request, words] of calls) outcomeOf(() => disk.ioctl(request, hex(words.map(u32).join(''))));
      return disk.partitions.every(({ start, size }) => start >= 0 && start + size <= disk.size);
    });
    fc.assert(property, { seed: 390, numRuns: 200 });
  });
});
