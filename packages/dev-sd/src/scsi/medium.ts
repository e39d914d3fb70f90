import type { Drive, Transfer } from '../drive.js';
import { isAllZero } from '../stores/zeros.js';
import { MAX_TRANSFER, viewOf } from '../units.js';
import { bigEndian, type Command, commandLength, padded, reply } from './command.js';
import { reject, Sense } from './sense.js';

export const MAX_WRITE_SAME_BLOCKS = 0xffff;

const FORCE_UNIT_ACCESS = 0x08;
const BYTE_CHECK = 0x06;
const COMPARE_ALL = 0x02;
const READ_CAPACITY_16 = 0x10;
const SERVICE_ACTION = 0x1f;
/** The drive can discard, and what is discarded reads as zeros. */
const THIN_PROVISIONING = 0xc0;
const UNMAP_HEADER_LENGTH = 8;
const UNMAP_DESCRIPTOR_LENGTH = 16;

interface Blocks {
  readonly first: number;
  readonly count: number;
}

/** In bytes. */
interface Extent {
  readonly position: number;
  readonly length: number;
}

export function requireStarted({ drive }: Pick<Command, 'drive'>): void {
  if (drive.isStopped) reject(Sense.NEEDS_START);
}

export function readCapacity10({ drive }: Command): Uint8Array {
  return Uint8Array.from([
    ...bigEndian(4, Math.min(drive.blockCount - 1, 0xffffffff)),
    ...bigEndian(4, drive.blockSize),
  ]);
}

/** READ CAPACITY(16) is the only service action that the drive has. */
export function serviceActionIn({ drive, block }: Command): Uint8Array {
  if ((block.getUint8(1) & SERVICE_ACTION) !== READ_CAPACITY_16) reject(Sense.INVALID_FIELD);
  const { blockCount, blockSize, physicalBlockSize, canDiscard } = drive;
  const layout = [0, Math.log2(physicalBlockSize / blockSize), canDiscard ? THIN_PROVISIONING : 0];
  return reply(
    block.getUint32(10),
    padded(32, [...bigEndian(8, blockCount - 1), ...bigEndian(4, blockSize), ...layout]),
  );
}

export function read({ drive, block, capacity }: Command): Uint8Array {
  const { position, length } = reach(drive, blocksOf(block), 'read');
  const data = new Uint8Array(Math.min(length, capacity));
  drive.read(data, position);
  return data;
}

export function write({ drive, block, take }: Command): void {
  const { position, length } = reach(drive, blocksOf(block), 'write');
  drive.write(take(length), position);
  const hasFlags = commandLength(block.getUint8(0)) > 6;
  if (hasFlags && block.getUint8(1) & FORCE_UNIT_ACCESS) drive.sync();
}

export function verify({ drive, block, take }: Command): void {
  const { position, length } = reach(drive, blocksOf(block), 'read');
  const check = block.getUint8(1) & BYTE_CHECK;
  if (check === 0) return;
  if (check !== COMPARE_ALL) reject(Sense.INVALID_FIELD);
  const expected = take(length);
  const stored = new Uint8Array(length);
  drive.read(stored, position);
  const difference = stored.findIndex((byte, index) => byte !== expected[index]);
  if (difference >= 0) reject(Sense.MISCOMPARE, difference);
}

export function writeSame({ drive, block, take }: Command): void {
  const { first, count: given } = blocksOf(block);
  const count = given || Math.max(0, drive.blockCount - first);
  if (count > MAX_WRITE_SAME_BLOCKS) reject(Sense.INVALID_FIELD);
  const { position, length } = reach(drive, { first, count }, 'write');
  const pattern = take(drive.blockSize);
  if (isAllZero(pattern)) {
    drive.zero(position, length);
    return;
  }
  const run = new Uint8Array(Math.min(length, MAX_TRANSFER));
  for (let offset = 0; offset < run.length; offset += pattern.length) run.set(pattern, offset);
  for (let done = 0; done < length; done += run.length) drive.write(run.subarray(0, length - done), position + done);
}

export function unmap({ drive, block, take }: Command): void {
  if (!drive.canDiscard) reject(Sense.INVALID_OPCODE);
  const list = viewOf(take(block.getUint16(7)));
  if (list.byteLength === 0) return;
  if (list.byteLength < UNMAP_HEADER_LENGTH) reject(Sense.PARAMETER_LIST_LENGTH);
  const end = Math.min(list.byteLength, UNMAP_HEADER_LENGTH + list.getUint16(2));
  const extents: Extent[] = [];
  for (let offset = UNMAP_HEADER_LENGTH; offset + UNMAP_DESCRIPTOR_LENGTH <= end; offset += UNMAP_DESCRIPTOR_LENGTH) {
    extents.push(
      reach(drive, { first: Number(list.getBigUint64(offset)), count: list.getUint32(offset + 8) }, 'write'),
    );
  }
  for (const { position, length } of extents) drive.zero(position, length);
}

export function synchronizeCache({ drive, block }: Command): void {
  extentOf(drive, blocksOf(block));
  drive.sync();
}

/** Every command that names a range keeps it in the same place as the others of its length. */
function blocksOf(block: DataView): Blocks {
  switch (commandLength(block.getUint8(0))) {
    case 6:
      return { first: block.getUint32(0) & 0x1fffff, count: block.getUint8(4) || 256 };
    case 10:
      return { first: block.getUint32(2), count: block.getUint16(7) };
    case 12:
      return { first: block.getUint32(2), count: block.getUint32(6) };
    default:
      return { first: Number(block.getBigUint64(2)), count: block.getUint32(10) };
  }
}

function extentOf(drive: Drive, { first, count }: Blocks): Extent {
  requireStarted({ drive });
  if (first + count > drive.blockCount) reject(Sense.OUT_OF_RANGE);
  return { position: first * drive.blockSize, length: count * drive.blockSize };
}

/** Like `extentOf`, for blocks that are about to be read or written. */
function reach(drive: Drive, blocks: Blocks, transfer: Transfer): Extent {
  const extent = extentOf(drive, blocks);
  if (transfer === 'write' && drive.writeProtected) reject(Sense.WRITE_PROTECTED);
  const sound = drive.soundLength(transfer, extent.position, extent.length);
  if (sound === extent.length) return extent;
  return reject(transfer === 'read' ? Sense.READ_ERROR : Sense.WRITE_ERROR, blocks.first + sound / drive.blockSize);
}
