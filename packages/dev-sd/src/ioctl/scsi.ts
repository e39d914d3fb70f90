import { Errno, fail } from '@emu390/core';
import { field, fromByteString, struct } from '@emu390/linux';
import { ADAPTER_NAME, addressOf } from '../address.js';
import { Opcode } from '../scsi/command.js';
import { execute } from '../scsi/execute.js';
import { MAX_TRANSFER } from '../units.js';
import {
  ADMIN,
  answers,
  type IoctlCall,
  type IoctlHandler,
  type IoctlTable,
  intArgument,
  needs,
  RAW_IO,
  refusesNull,
} from './call.js';
import { sendCommand, sgIo } from './pass-through.js';
import { Ioctl } from './requests.js';

const IdLun = struct({ host: field.u8, channel: field.u8, lun: field.u8, target: field.u8, hostId: field.u32 });

const SG_VERSION = 30527;
/** SG_SCSI_RESET_NOTHING to SG_SCSI_RESET_TARGET. */
const RESET_KINDS = [0, 1, 2, 3, 4];
const RESET_NO_ESCALATE = 0x100;

const SCSI_IOCTLS: IoctlTable = {
  [Ioctl.SG_IO]: sgIo,
  [Ioctl.SCSI_IOCTL_SEND_COMMAND]: refusesNull(sendCommand),
  [Ioctl.SCSI_IOCTL_TEST_UNIT_READY]: issues(Opcode.TEST_UNIT_READY, 0, 0, 0, 0, 0),
  [Ioctl.SCSI_IOCTL_START_UNIT]: issues(Opcode.START_STOP_UNIT, 0, 0, 0, 1, 0),
  [Ioctl.SCSI_IOCTL_STOP_UNIT]: issues(Opcode.START_STOP_UNIT, 0, 0, 0, 0, 0),
  [Ioctl.SCSI_IOCTL_DOORLOCK]: () => 0,
  [Ioctl.SCSI_IOCTL_DOORUNLOCK]: () => 0,

  [Ioctl.SCSI_IOCTL_GET_IDLUN]: ({ drive, memory, argument }) => IdLun.write(memory, argument, addressOf(drive)),
  [Ioctl.SCSI_IOCTL_GET_BUS_NUMBER]: answers(32, ({ drive }) => addressOf(drive).host),
  [Ioctl.SCSI_IOCTL_GET_PCI]: ({ memory, argument }) => memory.write(argument, fromByteString(ADAPTER_NAME)),
  [Ioctl.SCSI_IOCTL_PROBE_HOST]: ({ memory, argument }) => {
    if (argument !== 0) memory.write(argument, fromByteString(`${ADAPTER_NAME}\0`.slice(0, memory.readU32(argument))));
    return 1;
  },

  [Ioctl.SG_GET_VERSION_NUM]: answers(32, () => SG_VERSION),
  [Ioctl.SG_EMULATED_HOST]: answers(32, () => 1),
  [Ioctl.SG_GET_TIMEOUT]: ({ volume }) => volume.disk.commandTimeout,
  [Ioctl.SG_SET_TIMEOUT]: (call) => {
    call.volume.disk.commandTimeout = unsignedArgument(call, Errno.EIO);
  },
  [Ioctl.SG_GET_RESERVED_SIZE]: answers(32, ({ volume }) => volume.disk.reservedSize),
  [Ioctl.SG_SET_RESERVED_SIZE]: (call) => {
    call.volume.disk.reservedSize = Math.min(unsignedArgument(call, Errno.EINVAL), MAX_TRANSFER);
  },
  // Commands finish at once, so a reset never finds one to abort.
  [Ioctl.SG_SCSI_RESET]: needs(
    ADMIN,
    needs(RAW_IO, (call) => (RESET_KINDS.includes(intArgument(call) & ~RESET_NO_ESCALATE) ? 0 : fail(Errno.EIO))),
  ),
};

/** Takes every request that the block layer does not know. These address the whole drive, even through a partition. */
export function scsiIoctl(request: number, call: IoctlCall): ReturnType<IoctlHandler> {
  if (call.volume.isPartition && !call.caller.hasCapability(RAW_IO)) fail(Errno.ENOTTY);
  return (SCSI_IOCTLS[request] ?? fail(Errno.EINVAL))(call);
}

/** A request that stands for one command without data, and returns its status. */
function issues(...command: number[]): IoctlHandler {
  return ({ drive }) => execute(drive, Uint8Array.from(command)).status;
}

function unsignedArgument(call: IoctlCall, errnoIfNegative: number): number {
  const value = intArgument(call);
  return value < 0 ? fail(errnoIfNegative) : value;
}
