import { SECTOR_SIZE } from '../units.js';
import { PROTECTIVE_TYPE, readBootRecord, type Slot } from './boot-record.js';
import { parseBsdLabel } from './bsd.js';
import { hexDigits, MAX_PARTITION_NUMBER, type TableEntry, type TableSource } from './table.js';

const EXTENDED_TYPES = [0x05, 0x0f, 0x85];
const BOOT_FLAGS = [0x00, 0x80];
const FIRST_LOGICAL_NUMBER = 5;
/** Linux's only defence against a cycle of links that holds no partition. */
const MAX_EMPTY_LINKS = 100;
/** Old tools leave rubbish in the later slots of a link, so those are checked before they are believed. */
const TRUSTED_SLOTS = 2;

type Extent = Omit<Slot, 'bootFlag'>;

const isExtended = ({ type, size }: Slot): boolean => size > 0 && EXTENDED_TYPES.includes(type);

/** As Linux's `msdos_partition`. @returns `undefined` if the disk has no DOS table. */
export function parseDos(source: TableSource): TableEntry[] | undefined {
  const record = readBootRecord(source, 0);
  if (!record?.slots.every(({ bootFlag, type }) => BOOT_FLAGS.includes(bootFlag) && type !== PROTECTIVE_TYPE)) {
    return undefined;
  }
  const entry = (number: number, { type, start, size }: Extent): TableEntry => {
    const uuid = `${hexDigits(record.diskId, 8)}-${hexDigits(number, 2)}`;
    return { number, start, size, type: type.toString(16), uuid };
  };
  // The node of an extended partition is just big enough for a boot loader, and too small for a file system.
  const stubSize = Math.max(2 * SECTOR_SIZE, source.blockSize);
  const entries = record.slots.map((slot, index) =>
    entry(index + 1, isExtended(slot) ? { ...slot, size: Math.min(slot.size, stubSize) } : slot),
  );

  let number = FIRST_LOGICAL_NUMBER;
  for (const extent of nestedPartitions(source, record.slots)) {
    entries.push(entry(number, extent));
    if (number++ === MAX_PARTITION_NUMBER) break;
  }
  return entries;
}

function* nestedPartitions(source: TableSource, primaries: readonly Slot[]): Generator<Extent> {
  for (const slot of primaries.filter(isExtended)) yield* logicalPartitions(source, slot);
  for (const slot of primaries.filter(({ size }) => size > 0)) yield* parseBsdLabel(source, slot);
}

/** A cycle that holds a partition never ends, as in Linux: the caller runs out of numbers. */
function* logicalPartitions(source: TableSource, outer: Slot): Generator<Extent> {
  let link: Extent = outer;
  for (let emptyLinks = 0; emptyLinks < MAX_EMPTY_LINKS; ) {
    const record = readBootRecord(source, link.start);
    if (!record) return;
    emptyLinks++;
    for (const [index, slot] of record.slots.entries()) {
      if (slot.size === 0 || isExtended(slot)) continue;
      const start = link.start + slot.start;
      const fits = slot.start + slot.size <= link.size && start + slot.size <= outer.start + outer.size;
      if (index >= TRUSTED_SLOTS && !fits) continue;
      emptyLinks = 0;
      yield { ...slot, start };
    }
    const next = record.slots.find(isExtended);
    if (!next) return;
    link = { ...next, start: outer.start + next.start };
  }
}
