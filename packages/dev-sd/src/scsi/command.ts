import type { Drive } from '../drive.js';

export const Opcode = {
  TEST_UNIT_READY: 0x00,
  REQUEST_SENSE: 0x03,
  READ_6: 0x08,
  WRITE_6: 0x0a,
  INQUIRY: 0x12,
  MODE_SELECT_6: 0x15,
  MODE_SENSE_6: 0x1a,
  START_STOP_UNIT: 0x1b,
  PREVENT_ALLOW_REMOVAL: 0x1e,
  READ_CAPACITY_10: 0x25,
  READ_10: 0x28,
  WRITE_10: 0x2a,
  VERIFY_10: 0x2f,
  SYNCHRONIZE_CACHE_10: 0x35,
  WRITE_SAME_10: 0x41,
  UNMAP: 0x42,
  LOG_SENSE: 0x4d,
  MODE_SELECT_10: 0x55,
  MODE_SENSE_10: 0x5a,
  READ_16: 0x88,
  WRITE_16: 0x8a,
  VERIFY_16: 0x8f,
  SYNCHRONIZE_CACHE_16: 0x91,
  WRITE_SAME_16: 0x93,
  SERVICE_ACTION_IN: 0x9e,
  REPORT_LUNS: 0xa0,
  MAINTENANCE_IN: 0xa3,
  READ_12: 0xa8,
  WRITE_12: 0xaa,
} as const;

export const Status = { GOOD: 0, CHECK_CONDITION: 2 } as const;

/** A command on its way through the drive. */
export interface Command {
  readonly drive: Drive;
  /** The command descriptor block, padded with zeros to the longest length. */
  readonly block: DataView;
  /** How many bytes of reply the sender has room for. */
  readonly capacity: number;
  /** Takes the next bytes that were sent with the command. Rejects the command if there are too few. */
  take(length: number): Uint8Array;
}

/** Returns the reply, if the command has one. Fails by `reject`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a command without a reply is a function that returns void.
export type CommandHandler = (command: Command) => Uint8Array | void;

const LENGTH_BY_GROUP = [6, 10, 10, 12, 16, 12, 10, 10];

/** The top three bits of an opcode tell how long its command is. */
export function commandLength(opcode: number): number {
  return LENGTH_BY_GROUP[opcode >> 5];
}

/** The bytes of a big-endian number. */
export function bigEndian(length: number, value: number): number[] {
  return Array.from({ length }, (_, index) => Math.floor(value / 256 ** (length - 1 - index)) % 256);
}

export function zeros(length: number): number[] {
  return new Array<number>(length).fill(0);
}

/** Pads `bytes` with zeros. */
export function padded(length: number, bytes: readonly number[]): number[] {
  return [...bytes, ...zeros(length - bytes.length)];
}

/** A reply is cut, without complaint, to the allocation length in its command. */
export function reply(allocationLength: number, bytes: readonly number[]): Uint8Array {
  return Uint8Array.from(bytes.slice(0, allocationLength));
}
