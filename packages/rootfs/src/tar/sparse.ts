import type { ByteStream } from './byte-stream.js';
import { BLOCK, numberIn, numberOf, type Overrides, textOf } from './header.js';

/** Where a file's stored bytes go. The rest of it is holes. */
export interface Layout {
  readonly size: number;
  /** For each run of bytes in turn, its position and its length. */
  readonly runs: readonly number[];
}

const MOST_NUMBERS = 2 ** 22;
const NUMBER_BYTES = 12;
/** Where the runs start and end in a block of GNU's own format. The byte after them says whether another block follows. */
const [IN_HEADER, IN_EXTENSION] = [
  [386, 482],
  [0, 504],
];

/** Reads the blocks that follow the header of a sparse file in GNU's own format, before its data. */
export async function readGnuLayout(header: Uint8Array, input: ByteStream): Promise<Layout> {
  const runs: number[] = [];
  for (
    let [block, [start, end]] = [header, IN_HEADER];
    ;
    [block, [start, end]] = [await input.read(BLOCK), IN_EXTENSION]
  ) {
    for (let field = start; field < end && block[field] !== 0; field += NUMBER_BYTES) {
      runs.push(numberOf(block.subarray(field, field + NUMBER_BYTES)));
    }
    if (runs.length > MOST_NUMBERS) throw input.damaged();
    if (block[end] === 0) return { size: numberIn(header, 'sizeWithHoles'), runs };
  }
}

/** The layout of a sparse file in a pax archive. Version 1.0 has it at the start of the data. */
export async function readPaxLayout(overrides: Overrides, input: ByteStream): Promise<Layout | undefined> {
  const size = overrides.get('GNU.sparse.realsize') ?? overrides.get('GNU.sparse.size');
  if (size === undefined) return undefined;
  const version = overrides.get('GNU.sparse.major') ?? '0';
  if (version === '0')
    return { size: Number(size), runs: overrides.get('GNU.sparse.map')?.split(',').map(Number) ?? [] };
  if (version !== '1') throw new Error(`version ${version} of the format for sparse files is not supported`);
  // The first line counts the runs.
  const numbers: number[] = [];
  for (let unfinished = ''; numbers.length === 0 || numbers.length <= 2 * numbers[0]; ) {
    const lines = (unfinished + textOf(await input.read(BLOCK))).split('\n');
    unfinished = lines.pop() ?? '';
    if (lines.length === 0 || numbers.push(...lines.map(Number)) > MOST_NUMBERS) throw input.damaged();
  }
  return { size: Number(size), runs: numbers.slice(1, 1 + 2 * numbers[0]) };
}

/** Whether the runs are in order, within the file, and `stored` bytes in all. */
export function fits({ size, runs }: Layout, stored: number): boolean {
  if (runs.length % 2 !== 0 || !runs.every((number) => Number.isSafeInteger(number) && number >= 0)) return false;
  let [end, total] = [0, 0];
  for (let index = 0; index < runs.length; index += 2) {
    if (runs[index] < end) return false;
    end = runs[index] + runs[index + 1];
    total += runs[index + 1];
  }
  return Number.isSafeInteger(size) && end <= size && total === stored;
}
