import { PROTECTIVE_TYPE, readBootRecord } from './boot-record.js';
import { crc32 } from './crc32.js';
import { hexDigits, MAX_PARTITION_NUMBER, type TableEntry, type TableSource } from './table.js';

const HEADER_BLOCK = 1;
const SIGNATURE = 'EFI PART';
const MIN_HEADER_SIZE = 92;
const ENTRY_SIZE = 128;
/** Linux reads the entries into one allocation, and this is its largest. */
const MAX_ARRAY_SIZE = 4 * 1024 * 1024;
const UNUSED_TYPE = '00000000-0000-0000-0000-000000000000';

const Header = {
  size: 12,
  crc: 16,
  ownBlock: 24,
  firstUsable: 40,
  lastUsable: 48,
  arrayBlock: 72,
  entryCount: 80,
  entrySize: 84,
  arrayCrc: 88,
} as const;
const Entry = { type: 0, uuid: 16, first: 32, last: 40, label: 56 } as const;

/**
 * As Linux's `efi_partition` without the `gpt` boot option, so the backup table is never used.
 * @returns `undefined` if the disk has no valid primary GPT.
 */
export function parseGpt(source: TableSource): TableEntry[] | undefined {
  const { blockSize } = source;
  const slots = readBootRecord(source, 0)?.slots;
  if (!slots?.some(({ type, start }) => type === PROTECTIVE_TYPE && start === HEADER_BLOCK * blockSize)) {
    return undefined;
  }
  const lastBlock = source.size / blockSize - 1;
  const header = source.read(HEADER_BLOCK * blockSize, blockSize);
  const array = header && isValidHeader(header, lastBlock) ? readEntryArray(source, header) : undefined;
  if (!array) return undefined;

  const entries: TableEntry[] = [];
  for (let index = 0; index < Math.min(array.byteLength / ENTRY_SIZE, MAX_PARTITION_NUMBER); index++) {
    const entry = new DataView(array.buffer, array.byteOffset + index * ENTRY_SIZE, ENTRY_SIZE);
    const [first, last, type] = [u64(entry, Entry.first), u64(entry, Entry.last), guid(entry, Entry.type)];
    if (type === UNUSED_TYPE || first > last || last > lastBlock) continue;
    entries.push({
      number: index + 1,
      start: first * blockSize,
      size: (last - first + 1) * blockSize,
      type: type.toUpperCase(),
      uuid: guid(entry, Entry.uuid),
      label: new TextDecoder('utf-16le').decode(bytesOf(entry).subarray(Entry.label)).split('\0', 1)[0],
    });
  }
  return entries;
}

function isValidHeader(header: DataView, lastBlock: number): boolean {
  const size = header.getUint32(Header.size, true);
  const checked = bytesOf(header)
    .slice(0, size)
    .fill(0, Header.crc, Header.crc + 4);
  return (
    String.fromCharCode(...checked.subarray(0, SIGNATURE.length)) === SIGNATURE &&
    size >= MIN_HEADER_SIZE &&
    size <= header.byteLength &&
    crc32(checked) === header.getInt32(Header.crc, true) &&
    u64(header, Header.ownBlock) === HEADER_BLOCK &&
    u64(header, Header.firstUsable) <= u64(header, Header.lastUsable) &&
    u64(header, Header.lastUsable) <= lastBlock &&
    header.getUint32(Header.entrySize, true) === ENTRY_SIZE
  );
}

function readEntryArray(source: TableSource, header: DataView): DataView | undefined {
  const size = header.getUint32(Header.entryCount, true) * ENTRY_SIZE;
  if (size === 0 || size > MAX_ARRAY_SIZE) return undefined;
  const array = source.read(u64(header, Header.arrayBlock) * source.blockSize, size);
  return array && crc32(bytesOf(array)) === header.getInt32(Header.arrayCrc, true) ? array : undefined;
}

const bytesOf = (view: DataView): Uint8Array => new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

/** Rounded above 2^53, which is past the end of any disk. */
const u64 = (view: DataView, offset: number): number => Number(view.getBigUint64(offset, true));

/** The first three groups are stored little-endian, the other two big-endian. */
function guid(view: DataView, offset: number): string {
  return [
    hexDigits(view.getUint32(offset, true), 8),
    hexDigits(view.getUint16(offset + 4, true), 4),
    hexDigits(view.getUint16(offset + 6, true), 4),
    hexDigits(view.getUint16(offset + 8), 4),
    hexDigits(view.getUint16(offset + 10), 4) + hexDigits(view.getUint32(offset + 12), 8),
  ].join('-');
}
