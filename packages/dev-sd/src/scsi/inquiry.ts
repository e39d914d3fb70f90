import { fromByteString } from '@emu390/linux';
import { type Drive, MODEL_LENGTH, REVISION, VENDOR_LENGTH } from '../drive.js';
import { MAX_TRANSFER } from '../units.js';
import { bigEndian, type Command, padded, reply, zeros } from './command.js';
import { MAX_WRITE_SAME_BLOCKS } from './medium.js';
import { reject, Sense } from './sense.js';

/** The SCSI version that the drive claims: SPC-3. */
export const SCSI_VERSION = 5;

const DIRECT_ACCESS_DEVICE = 0;
const RESPONSE_FORMAT = 2;
const COMMAND_QUEUING = 0x02;
const WANTS_VITAL_PRODUCT_DATA = 0x01;

const CodeSet = { BINARY: 1, ASCII: 2 } as const;
const Designator = { VENDOR_BASED: 1, NAA: 3 } as const;
/** NAA 3, locally assigned, then "EMU". */
const NAA_PREFIX = [0x30, 0x45, 0x4d, 0x55];
const BLOCK_PAGE_LENGTH = 60;
const UNLIMITED = 0xffffffff;
/** UNMAP and both WRITE SAMEs can discard, and what is discarded reads as zeros. */
const DISCARD_FEATURES = 0xe4;
const THIN_PROVISIONED = 2;

const ascii = (text: string): number[] => [...fromByteString(text)];
const vendorAndModel = ({ vendor, model }: Drive): string => vendor.padEnd(VENDOR_LENGTH) + model.padEnd(MODEL_LENGTH);

const Page = {
  SUPPORTED_PAGES: 0x00,
  SERIAL_NUMBER: 0x80,
  IDENTIFICATION: 0x83,
  BLOCK_LIMITS: 0xb0,
  CHARACTERISTICS: 0xb1,
  PROVISIONING: 0xb2,
} as const;

const PAGES: Readonly<Record<number, ((drive: Drive) => number[]) | undefined>> = {
  [Page.SUPPORTED_PAGES]: () => Object.values(Page),
  [Page.SERIAL_NUMBER]: ({ serial }) => ascii(serial),
  [Page.IDENTIFICATION]: (drive) => [
    ...designator(CodeSet.ASCII, Designator.VENDOR_BASED, ascii(vendorAndModel(drive) + drive.serial)),
    ...designator(CodeSet.BINARY, Designator.NAA, [...NAA_PREFIX, ...bigEndian(4, drive.index)]),
  ],
  [Page.BLOCK_LIMITS]: blockLimits,
  [Page.CHARACTERISTICS]: ({ rotational }) => padded(BLOCK_PAGE_LENGTH, bigEndian(2, rotational ? 7200 : 1)),
  [Page.PROVISIONING]: ({ canDiscard }) => (canDiscard ? [0, DISCARD_FEATURES, THIN_PROVISIONED, 0] : zeros(4)),
};

export function inquiry({ drive, block }: Command): Uint8Array {
  const [page, allocationLength] = [block.getUint8(2), block.getUint16(3)];
  if (block.getUint8(1) & WANTS_VITAL_PRODUCT_DATA) {
    const payload = (PAGES[page] ?? reject(Sense.INVALID_FIELD))(drive);
    return reply(allocationLength, [DIRECT_ACCESS_DEVICE, page, ...bigEndian(2, payload.length), ...payload]);
  }
  if (page !== 0) reject(Sense.INVALID_FIELD);
  const rest = [0, 0, COMMAND_QUEUING, ...ascii(vendorAndModel(drive) + REVISION)];
  return reply(allocationLength, [DIRECT_ACCESS_DEVICE, 0, SCSI_VERSION, RESPONSE_FORMAT, rest.length, ...rest]);
}

function designator(codeSet: number, type: number, value: readonly number[]): number[] {
  return [codeSet, type, 0, value.length, ...value];
}

function blockLimits({ blockSize, physicalBlockSize, canDiscard }: Drive): number[] {
  const granularity = physicalBlockSize / blockSize;
  const maxTransfer = MAX_TRANSFER / blockSize;
  const [maxUnmap, unmapGranularity] = canDiscard ? [UNLIMITED, granularity] : [0, 0];
  return padded(BLOCK_PAGE_LENGTH, [
    ...[...zeros(2), ...bigEndian(2, granularity), ...bigEndian(4, maxTransfer), ...zeros(8)],
    ...[...bigEndian(4, maxUnmap), ...bigEndian(4, maxUnmap), ...bigEndian(4, unmapGranularity), ...zeros(4)],
    ...bigEndian(8, MAX_WRITE_SAME_BLOCKS),
  ]);
}
