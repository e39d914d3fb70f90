import { Errno, isSystemError } from '@emu390/core';
import type { Drive } from '../drive.js';
import { viewOf } from '../units.js';
import { bigEndian, type Command, type CommandHandler, Opcode, padded, reply, Status } from './command.js';
import { inquiry } from './inquiry.js';
import * as medium from './medium.js';
import { modeSense6, modeSense10 } from './mode-sense.js';
import { CheckCondition, reject, Sense, senseBytes } from './sense.js';

export interface ScsiData {
  /** What goes to the drive with the command. */
  readonly send?: Uint8Array;
  /** How many bytes may come back. */
  readonly receive?: number;
}

export interface ScsiReply {
  /** 0 for GOOD, 2 for CHECK CONDITION. */
  readonly status: number;
  readonly data: Uint8Array;
  /** 18 bytes in the fixed format after CHECK CONDITION, and otherwise empty. */
  readonly sense: Uint8Array;
  /** How many bytes moved, in either direction. */
  readonly transferred: number;
}

const LONGEST_COMMAND = 16;
const LUN_LENGTH = 8;
const START = 0x01;
const POWER_CONDITION = 0xf0;
const NOTHING = new Uint8Array(0);

const COMMANDS: Readonly<Record<number, CommandHandler | undefined>> = {
  [Opcode.TEST_UNIT_READY]: medium.requireStarted,
  // Sense data travels with the command that failed, so none is ever left to ask for.
  [Opcode.REQUEST_SENSE]: ({ block }) => reply(block.getUint8(4), senseBytes(Sense.NONE)),
  [Opcode.INQUIRY]: inquiry,
  [Opcode.MODE_SENSE_6]: modeSense6,
  [Opcode.MODE_SENSE_10]: modeSense10,
  [Opcode.REPORT_LUNS]: ({ block }) => reply(block.getUint32(6), padded(2 * LUN_LENGTH, bigEndian(4, LUN_LENGTH))),
  [Opcode.START_STOP_UNIT]: startOrStop,
  // The medium is fixed either way.
  [Opcode.PREVENT_ALLOW_REMOVAL]: () => NOTHING,
  [Opcode.READ_CAPACITY_10]: medium.readCapacity10,
  [Opcode.SERVICE_ACTION_IN]: medium.serviceActionIn,
  [Opcode.READ_6]: medium.read,
  [Opcode.READ_10]: medium.read,
  [Opcode.READ_12]: medium.read,
  [Opcode.READ_16]: medium.read,
  [Opcode.WRITE_6]: medium.write,
  [Opcode.WRITE_10]: medium.write,
  [Opcode.WRITE_12]: medium.write,
  [Opcode.WRITE_16]: medium.write,
  [Opcode.VERIFY_10]: medium.verify,
  [Opcode.VERIFY_16]: medium.verify,
  [Opcode.WRITE_SAME_10]: medium.writeSame,
  [Opcode.WRITE_SAME_16]: medium.writeSame,
  [Opcode.UNMAP]: medium.unmap,
  [Opcode.SYNCHRONIZE_CACHE_10]: medium.synchronizeCache,
  [Opcode.SYNCHRONIZE_CACHE_16]: medium.synchronizeCache,
};

/** Runs one SCSI command on the drive. */
export function execute(drive: Drive, command: Uint8Array, { send = NOTHING, receive = 0 }: ScsiData = {}): ScsiReply {
  const block = new Uint8Array(LONGEST_COMMAND);
  block.set(command.subarray(0, LONGEST_COMMAND));
  let taken = 0;
  const take = (length: number): Uint8Array => {
    if (taken + length > send.length) reject(Sense.INVALID_FIELD);
    taken += length;
    return send.subarray(taken - length, taken);
  };
  try {
    const handler = COMMANDS[block[0]] ?? reject(Sense.INVALID_OPCODE);
    const data = (handler({ drive, block: viewOf(block), capacity: receive, take }) ?? NOTHING).subarray(0, receive);
    return { status: Status.GOOD, data, sense: NOTHING, transferred: taken + data.length };
  } catch (error) {
    return { status: Status.CHECK_CONDITION, data: NOTHING, sense: Uint8Array.from(senseOf(error)), transferred: 0 };
  }
}

function senseOf(error: unknown): number[] {
  if (error instanceof CheckCondition) return senseBytes(error.sense, error.block);
  if (!isSystemError(error)) throw error;
  return senseBytes(error.errno === Errno.ENOSPC ? Sense.OUT_OF_SPACE : Sense.TARGET_FAILURE);
}

function startOrStop({ drive, block }: Command): void {
  if (block.getUint8(4) & POWER_CONDITION) reject(Sense.INVALID_FIELD);
  drive.isStopped = !(block.getUint8(4) & START);
}
