import { SECTOR_SIZE } from '../units.js';
import type { Slot } from './boot-record.js';
import type { TableSource } from './table.js';

const FREEBSD = 0xa5;
const OPENBSD = 0xa6;
const NETBSD = 0xa9;

const MAGIC = 0x82564557;
const COUNT_OFFSET = 138;
const ENTRIES_OFFSET = 148;
const ENTRY_SIZE = 16;
const MAX_ENTRIES = 16;
/** Entry "c", which by convention covers the whole slice. */
const WHOLE_SLICE = 2;

type Extent = Omit<Slot, 'bootFlag'>;

/** The partitions of the BSD disk label in a primary partition, if it has one. */
export function parseBsdLabel(source: TableSource, slice: Slot): Extent[] {
  if (![FREEBSD, OPENBSD, NETBSD].includes(slice.type)) return [];
  const label = source.read(slice.start + SECTOR_SIZE, SECTOR_SIZE);
  if (label?.getUint32(0, true) !== MAGIC) return [];

  const entryAt = (index: number): Extent => {
    const offset = ENTRIES_OFFSET + index * ENTRY_SIZE;
    return {
      size: label.getUint32(offset, true) * SECTOR_SIZE,
      start: label.getUint32(offset + 4, true) * SECTOR_SIZE,
      type: label.getUint8(offset + 12),
    };
  };
  const origin = slice.type === FREEBSD && entryAt(WHOLE_SLICE).start === 0 ? slice.start : 0;
  const count = Math.min(label.getUint16(COUNT_OFFSET, true), MAX_ENTRIES);
  return Array.from({ length: count }, (_, index) => entryAt(index))
    .map((entry) => ({ ...entry, start: origin + entry.start }))
    .filter(({ type, start, size }) => {
      const liesInside = start >= slice.start && start + size <= slice.start + slice.size;
      return type !== 0 && liesInside && size !== slice.size;
    });
}
