import { SECTOR_SIZE } from '../units.js';
import type { TableSource } from './table.js';

/** The type of the entry that keeps DOS tools off a GPT disk. */
export const PROTECTIVE_TYPE = 0xee;

/** `start` and `size` are in bytes. What `start` counts from depends on the record. */
export interface Slot {
  readonly bootFlag: number;
  readonly type: number;
  readonly start: number;
  readonly size: number;
}

export interface BootRecord {
  readonly diskId: number;
  readonly slots: readonly Slot[];
}

const DISK_ID_OFFSET = 440;
const SLOT_OFFSETS = [446, 462, 478, 494];
const SIGNATURE_OFFSET = 510;
const SIGNATURE = 0x55aa;

/** Reads the master boot record, or a link of an extended partition's chain, which looks the same. */
export function readBootRecord(source: TableSource, position: number): BootRecord | undefined {
  const record = source.read(position, SECTOR_SIZE);
  if (record?.getUint16(SIGNATURE_OFFSET) !== SIGNATURE) return undefined;
  return {
    diskId: record.getUint32(DISK_ID_OFFSET, true),
    slots: SLOT_OFFSETS.map((offset) => ({
      bootFlag: record.getUint8(offset),
      type: record.getUint8(offset + 4),
      start: record.getUint32(offset + 8, true) * source.blockSize,
      size: record.getUint32(offset + 12, true) * source.blockSize,
    })),
  };
}
