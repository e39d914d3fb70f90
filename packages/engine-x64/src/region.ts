/**
 * A translated region as bytes that hold no address, so they can be installed for any page with the same contents.
 * These words come first, then the tables in this order, then the code.
 */
export const RegionHeader = { size: 0, code: 1, entries: 2, relocations: 3, faults: 4, ranges: 5, length: 6 } as const;

export const REGION_ALIGNMENT = 16;
/** Words for each instruction that can fault: its offset in the code, then the first two arguments of `bail`. */
export const FAULT_WORDS = 3;

/** The header says where each of these ends, in words. */
export interface RegionTables {
  /** Pairs of an offset in the page and one in the code. */
  readonly entries: readonly number[];
  /** The offsets in the code of doublewords that the page's address must be added to. */
  readonly relocations: readonly number[];
  readonly faults: readonly number[];
  /** Pairs of the start and the end of the page's bytes that the code was made from. */
  readonly ranges: readonly number[];
}

export function packRegion(code: Uint8Array, tables: RegionTables): Uint8Array {
  const names = ['entries', 'relocations', 'faults', 'ranges'] as const;
  const tableBytes = 4 * names.reduce((sum: number, name) => sum + tables[name].length, RegionHeader.length);
  const codeStart = Math.ceil(tableBytes / REGION_ALIGNMENT) * REGION_ALIGNMENT;
  const words = new Int32Array((codeStart + code.length) / 4);
  let end: number = RegionHeader.length;
  for (const name of names) {
    words.set(tables[name], end);
    end += tables[name].length;
    words[RegionHeader[name]] = end;
  }
  words[RegionHeader.size] = words.byteLength;
  words[RegionHeader.code] = codeStart;
  const bytes = new Uint8Array(words.buffer);
  bytes.set(code, codeStart);
  return bytes;
}

const wordsOf = ({ buffer, byteOffset, length }: Uint8Array): Int32Array =>
  new Int32Array(buffer, byteOffset, length / 4);

/** The offsets in their page at which regions that lie end to end can be entered. */
export function entriesOf(regions: Uint8Array): number[] {
  const words = wordsOf(regions);
  const offsets: number[] = [];
  for (let header = 0; header < words.length; header += words[header + RegionHeader.size] / 4) {
    const end = header + words[header + RegionHeader.entries];
    for (let index = header + RegionHeader.length; index < end; index += 2) offsets.push(words[index]);
  }
  return offsets;
}

export function rangesOf(region: Uint8Array): Int32Array {
  const words = wordsOf(region);
  return words.subarray(words[RegionHeader.faults], words[RegionHeader.ranges]);
}

export function overlaps(ranges: Int32Array, offset: number, length: number): boolean {
  for (let index = 0; index < ranges.length; index += 2)
    if (ranges[index] < offset + length && offset < ranges[index + 1]) return true;
  return false;
}
