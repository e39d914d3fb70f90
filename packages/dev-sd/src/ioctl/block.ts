import { Errno, fail } from '@emu390/core';
import { field, struct } from '@emu390/linux';
import { BLOCK_SIZES, MAX_TRANSFER, SECTOR_SIZE } from '../units.js';
import { ADMIN, answers, type IoctlCall, type IoctlTable, intArgument, needs, refusesNull } from './call.js';
import { geometryOf } from './geometry.js';
import { Ioctl } from './requests.js';

const HdGeometry = struct({ heads: field.u8, sectors: field.u8, cylinders: field.u16, start: field.u64 });
const ByteRange = struct({ start: field.u64, length: field.u64 });
const BlkpgArgument = struct({ operation: field.i32, flags: field.i32, dataLength: field.i32, data: field.u64 });
const BlkpgPartition = struct({ start: field.i64, size: field.i64, number: field.i32, names: field.bytes(128) });
const BlkpgOperation = { ADD: 1, DELETE: 2, RESIZE: 3 } as const;

const SECTORS_PER_PAGE = 8;

const getReadAhead = refusesNull(answers(64, ({ volume }) => volume.disk.readAhead));
const setReadAhead = needs(ADMIN, ({ volume, argument }) => {
  volume.disk.readAhead = argument - (argument % SECTORS_PER_PAGE);
});

/** The requests of Linux's block layer. */
export const BLOCK_IOCTLS: IoctlTable = {
  [Ioctl.HDIO_GETGEO]: refusesNull(({ drive, volume, memory, argument }) =>
    HdGeometry.write(memory, argument, { ...geometryOf(drive.size / SECTOR_SIZE), start: volume.start / SECTOR_SIZE }),
  ),
  [Ioctl.BLKGETSIZE]: answers(64, ({ volume }) => volume.size / SECTOR_SIZE),
  [Ioctl.BLKGETSIZE64]: answers(64, ({ volume }) => volume.size),
  [Ioctl.BLKSSZGET]: answers(32, ({ drive }) => drive.blockSize),
  [Ioctl.BLKPBSZGET]: answers(32, ({ drive }) => drive.physicalBlockSize),
  [Ioctl.BLKIOMIN]: answers(32, ({ drive }) => drive.physicalBlockSize),
  [Ioctl.BLKIOOPT]: answers(32, () => 0),
  [Ioctl.BLKALIGNOFF]: answers(32, ({ volume }) => volume.alignmentOffset),
  [Ioctl.BLKSECTGET]: answers(16, () => MAX_TRANSFER / SECTOR_SIZE),
  [Ioctl.BLKROTATIONAL]: answers(16, ({ drive }) => Number(drive.rotational)),
  [Ioctl.BLKGETDISKSEQ]: answers(64, ({ volume }) => volume.disk.sequenceNumber),
  [Ioctl.BLKGETZONESZ]: answers(32, () => 0),
  [Ioctl.BLKGETNRZONES]: answers(32, () => 0),
  [Ioctl.BLKREPORTZONE]: refusesNull(() => fail(Errno.ENOTTY)),

  [Ioctl.BLKROGET]: answers(32, ({ volume }) => Number(volume.isReadOnly)),
  [Ioctl.BLKROSET]: needs(ADMIN, (call) => {
    call.volume.readOnlyFlag = intArgument(call) !== 0;
  }),
  [Ioctl.BLKRAGET]: getReadAhead,
  [Ioctl.BLKFRAGET]: getReadAhead,
  [Ioctl.BLKRASET]: setReadAhead,
  [Ioctl.BLKFRASET]: setReadAhead,
  [Ioctl.BLKBSZGET]: answers(32, ({ volume }) => volume.softBlockSize),
  [Ioctl.BLKBSZSET]: needs(ADMIN, refusesNull(setSoftBlockSize)),
  // No cache stands between the guest and the store, so there is nothing to write back or drop.
  [Ioctl.BLKFLSBUF]: needs(ADMIN, () => 0),

  [Ioctl.BLKRRPART]: needs(ADMIN, rereadPartitions),
  [Ioctl.BLKPG]: changePartition,

  [Ioctl.BLKDISCARDZEROES]: answers(32, () => 0),
  [Ioctl.BLKDISCARD]: (call) => zeroRange(call, call.drive.canDiscard),
  [Ioctl.BLKSECDISCARD]: (call) => zeroRange(call, false),
  [Ioctl.BLKZEROOUT]: (call) => zeroRange(call, true),
};

function setSoftBlockSize(call: IoctlCall): void {
  const { volume, drive, file } = call;
  const size = intArgument(call);
  if (volume.isClaimedAgainst(file)) fail(Errno.EBUSY);
  if (!BLOCK_SIZES.includes(size) || size < drive.blockSize) fail(Errno.EINVAL);
  volume.softBlockSize = size;
}

function rereadPartitions({ volume, file }: IoctlCall): void {
  if (volume.isPartition) fail(Errno.EINVAL);
  if (volume.isClaimedAgainst(file)) fail(Errno.EBUSY);
  volume.disk.rescan();
}

function changePartition({ file, volume, drive, memory, argument, caller }: IoctlCall): void {
  const { operation, data } = BlkpgArgument.read(memory, argument);
  if (!caller.hasCapability(ADMIN)) fail(Errno.EACCES);
  const { number, start, size } = BlkpgPartition.read(memory, data);
  if (volume.isPartition || number <= 0) fail(Errno.EINVAL);
  if (operation === BlkpgOperation.DELETE) {
    volume.disk.deletePartition(number);
    return;
  }
  if (start < 0 || size <= 0 || start + size > drive.size) fail(Errno.EINVAL);
  file.requireWholeBlocks(start, size);
  if (operation === BlkpgOperation.ADD) volume.disk.addPartition({ number, start, size });
  else if (operation === BlkpgOperation.RESIZE) volume.disk.resizePartition({ number, start, size });
  else fail(Errno.EINVAL);
}

function zeroRange({ file, volume, memory, argument }: IoctlCall, isSupported: boolean): void {
  if (!file.mode.write) fail(Errno.EBADF);
  if (!isSupported) fail(Errno.EOPNOTSUPP);
  const { start, length } = ByteRange.read(memory, argument);
  if (start % SECTOR_SIZE !== 0 || length % SECTOR_SIZE !== 0 || start + length > volume.size) fail(Errno.EINVAL);
  file.zero(start, length);
}
