import { Errno, fail, type GuestMemory, PAGE_SIZE } from '@emu390/core';
import { field, struct } from '@emu390/linux';
import { commandLength, Opcode, Status } from '../scsi/command.js';
import { execute } from '../scsi/execute.js';
import { MAX_TRANSFER } from '../units.js';
import { type IoctlCall, RAW_IO } from './call.js';

const SgIoHeader = struct({
  interfaceId: field.i32,
  direction: field.i32,
  commandLength: field.u8,
  senseCapacity: field.u8,
  segmentCount: field.u16,
  dataLength: field.u32,
  data: field.u64,
  command: field.u64,
  sense: field.u64,
  unused: field.bytes(24),
});
/** The rest of `struct sg_io_hdr`, which the call fills. */
const SgIoOutcome = struct({
  status: field.u8,
  maskedStatus: field.u8,
  messageStatus: field.u8,
  senseLength: field.u8,
  hostStatus: field.u16,
  driverStatus: field.u16,
  residue: field.i32,
  duration: field.u32,
  info: field.u32,
});
const Segment = struct({ address: field.u64, length: field.u64 });
const SendCommandHeader = struct({ sendLength: field.u32, receiveLength: field.u32 });

const INTERFACE_ID = 'S'.charCodeAt(0);
const Direction = { TO_DEVICE: -2, FROM_DEVICE: -3, BOTH: -4 } as const;
const MIN_COMMAND_LENGTH = 6;
const MAX_COMMAND_LENGTH = 32;
const MAX_SEGMENTS = 1024;
const DRIVER_SENSE = 8;
const SG_INFO_CHECK = 1;
const SEND_COMMAND_SENSE_LENGTH = 16;

/** Commands that need no CAP_SYS_RAWIO. */
const HARMLESS: readonly number[] = [
  ...[Opcode.TEST_UNIT_READY, Opcode.REQUEST_SENSE, Opcode.INQUIRY, Opcode.START_STOP_UNIT, Opcode.LOG_SENSE],
  ...[Opcode.MODE_SENSE_6, Opcode.MODE_SENSE_10, Opcode.READ_CAPACITY_10, Opcode.SERVICE_ACTION_IN],
  ...[Opcode.READ_6, Opcode.READ_10, Opcode.READ_12, Opcode.READ_16, Opcode.VERIFY_10, Opcode.VERIFY_16],
  ...[Opcode.REPORT_LUNS, Opcode.MAINTENANCE_IN],
];
/** Commands that need either that, or a descriptor open for writing. */
const WRITING: readonly number[] = [
  ...[Opcode.WRITE_6, Opcode.WRITE_10, Opcode.WRITE_12, Opcode.WRITE_16, Opcode.WRITE_SAME_10, Opcode.WRITE_SAME_16],
  ...[Opcode.MODE_SELECT_6, Opcode.MODE_SELECT_10, Opcode.PREVENT_ALLOW_REMOVAL, Opcode.SYNCHRONIZE_CACHE_10],
];

interface Segment {
  readonly address: number;
  readonly length: number;
}

/** SG_IO, version 3. A command that the drive rejects is no failure of the ioctl. */
export function sgIo(call: IoctlCall): void {
  const { drive, memory, argument } = call;
  const header = SgIoHeader.read(memory, argument);
  const { direction, dataLength } = header;
  if (header.interfaceId !== INTERFACE_ID) fail(Errno.EINVAL);
  if (dataLength > MAX_TRANSFER) fail(Errno.EIO);
  if (dataLength > 0 && !Object.values<number>(Direction).includes(direction)) fail(Errno.EINVAL);
  if (header.commandLength > MAX_COMMAND_LENGTH) fail(Errno.EINVAL);
  if (header.commandLength < MIN_COMMAND_LENGTH) fail(Errno.EMSGSIZE);
  const command = memory.read(header.command, header.commandLength);
  requirePermission(call, command[0]);

  const sends = direction === Direction.TO_DEVICE;
  const segments = segmentsOf(memory, header.data, dataLength, header.segmentCount);
  for (const { address, length } of segments) memory.check(address, length, sends ? 'read' : 'write');
  const capacity = segments.reduce((sum, { length }) => sum + length, 0);
  const reply = execute(drive, command, sends ? { send: gather(memory, segments, capacity) } : { receive: capacity });
  scatter(memory, segments, reply.data);

  const sense = reply.sense.subarray(0, header.sense === 0 ? 0 : header.senseCapacity);
  memory.write(header.sense, sense);
  const failed = reply.status !== Status.GOOD;
  SgIoOutcome.write(memory, argument + SgIoHeader.size, {
    status: reply.status,
    maskedStatus: reply.status >> 1,
    senseLength: sense.length,
    driverStatus: failed ? DRIVER_SENSE : 0,
    residue: capacity - reply.transferred,
    info: failed ? SG_INFO_CHECK : 0,
  });
}

/** SCSI_IOCTL_SEND_COMMAND: one buffer holds the command and its data, and is overwritten by the reply. */
export function sendCommand(call: IoctlCall): number {
  const { drive, memory, argument } = call;
  const { sendLength, receiveLength } = SendCommandHeader.read(memory, argument);
  if (sendLength > PAGE_SIZE || receiveLength > PAGE_SIZE) fail(Errno.EINVAL);
  const buffer = argument + SendCommandHeader.size;
  const command = memory.read(buffer, commandLength(memory.readU8(buffer)));
  const send = memory.read(buffer + command.length, sendLength);
  requirePermission(call, command[0]);

  const { status, data, sense } = execute(drive, command, { send, receive: receiveLength });
  const padded = new Uint8Array(receiveLength);
  padded.set(data);
  memory.write(buffer, status === Status.GOOD ? padded : sense.subarray(0, SEND_COMMAND_SENSE_LENGTH));
  return status;
}

function requirePermission({ file, caller }: IoctlCall, opcode: number): void {
  const isOpenToAll = HARMLESS.includes(opcode) || (file.mode.write && WRITING.includes(opcode));
  if (!isOpenToAll && !caller.hasCapability(RAW_IO)) fail(Errno.EPERM);
}

/** The caller's buffer, or its list of buffers, cut to `length` bytes in all. */
function segmentsOf(memory: GuestMemory, address: number, length: number, count: number): Segment[] {
  if (length === 0) return [];
  if (count === 0) return [{ address, length }];
  if (count > MAX_SEGMENTS) fail(Errno.EINVAL);
  let rest = length;
  return Array.from({ length: count }, (_, index) => {
    const segment = Segment.read(memory, address + index * Segment.size);
    const taken = Math.min(segment.length, rest);
    rest -= taken;
    return { address: segment.address, length: taken };
  });
}

function gather(memory: GuestMemory, segments: readonly Segment[], total: number): Uint8Array {
  const bytes = new Uint8Array(total);
  let done = 0;
  for (const { address, length } of segments) {
    memory.readInto(address, bytes.subarray(done, done + length));
    done += length;
  }
  return bytes;
}

function scatter(memory: GuestMemory, segments: readonly Segment[], bytes: Uint8Array): void {
  let done = 0;
  for (const { address, length } of segments) {
    memory.write(address, bytes.subarray(done, done + length));
    done += length;
  }
}
