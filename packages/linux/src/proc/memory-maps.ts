import { PAGE_SIZE } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';
import { type Mapping, Protection } from '../memory/mapping.js';
import { isOwned } from '../memory/page-table.js';
import { pageOf, pageUp } from '../memory/pages.js';
import type { Task } from '../process/task.js';
import { majorOf, minorOf } from '../vfs/mode.js';

const NAME_COLUMN = 73;

export const hexDigits = (value: number | bigint, width: number): string => value.toString(16).padStart(width, '0');

/** A line such as `VmRSS:     1024 kB`, without its end. */
export const sizeLine = (name: string, bytes: number): string =>
  `${`${name}:`.padEnd(16)}${String(Math.floor(bytes / 1024)).padStart(8)} kB`;

export const joinLines = (lines: readonly string[]): string => lines.map((line) => `${line}\n`).join('');

function mapsLine({ start, end, protection, shared, backing, offset, label }: Mapping): ByteString {
  const { name, device, inode } = backing?.describe() ?? { name: label, device: 0, inode: 0 };
  const letter = (bit: number, shown: string): string => (protection & bit ? shown : '-');
  const access =
    letter(Protection.PROT_READ, 'r') + letter(Protection.PROT_WRITE, 'w') + letter(Protection.PROT_EXEC, 'x');
  const range = `${hexDigits(start, 8)}-${hexDigits(end, 8)}`;
  const origin = `${hexDigits(offset, 8)} ${hexDigits(majorOf(device), 2)}:${hexDigits(minorOf(device), 2)} ${inode}`;
  const columns = `${range} ${access}${shared ? 's' : 'p'} ${origin} `;
  return name ? columns.padEnd(NAME_COLUMN) + name.replaceAll('\n', '\\012') : columns;
}

export function describeMaps({ memory }: Task): ByteString {
  return joinLines(memory.mappings.all.map(mapsLine));
}

function pageCounts({ memory }: Task, mapping: Mapping): Record<string, number> {
  const [first, end] = [pageOf(mapping.start), pageOf(mapping.end)];
  const resident = memory.pages.countResident(first, end, () => true);
  const owned = memory.pages.countResident(first, end, isOwned);
  return {
    ...{ Rss: resident, Pss: resident, Shared_Clean: resident - owned, Shared_Dirty: 0, Private_Clean: 0 },
    ...{ Private_Dirty: owned, Referenced: resident, Anonymous: owned, Swap: 0 },
    Locked: mapping.locked ? resident : 0,
  };
}

const countLines = (pages: Record<string, number>): string[] =>
  Object.entries(pages).map(([name, count]) => sizeLine(name, count * PAGE_SIZE));

export function describeSmaps(task: Task): ByteString {
  const linesOf = (mapping: Mapping): string[] => [
    mapsLine(mapping),
    ...countLines({ Size: pageOf(mapping.end - mapping.start), KernelPageSize: 1, MMUPageSize: 1 }),
    ...countLines(pageCounts(task, mapping)),
  ];
  return joinLines(task.memory.mappings.all.flatMap(linesOf));
}

export function describeSmapsRollup(task: Task): ByteString {
  const { all } = task.memory.mappings;
  const totals: Record<string, number> = {};
  for (const mapping of all) {
    for (const [name, count] of Object.entries(pageCounts(task, mapping))) totals[name] = (totals[name] ?? 0) + count;
  }
  const range = `${hexDigits(all[0]?.start ?? 0, 8)}-${hexDigits(all.at(-1)?.end ?? 0, 8)}`;
  return joinLines([`${`${range} ---p 00000000 00:00 0`.padEnd(NAME_COLUMN)}[rollup]`, ...countLines(totals)]);
}

/** In bytes. */
export function memorySizes({
  memory,
}: Task): Record<'total' | 'resident' | 'owned' | 'data' | 'stack' | 'code', number> {
  const { mappings, pages, image } = memory;
  return {
    total: mappings.totalBytes,
    resident: pages.residentPages * PAGE_SIZE,
    owned: pages.countResident(0, Number.POSITIVE_INFINITY, isOwned) * PAGE_SIZE,
    data: mappings.dataBytes,
    stack: mappings.all.reduce((sum, { growsDown, start, end }) => sum + (growsDown ? end - start : 0), 0),
    code: pageUp(image.code.end - image.code.start),
  };
}

export function describeStatm(task: Task): ByteString {
  const { total, resident, owned, data, stack, code } = memorySizes(task);
  return `${[total, resident, resident - owned, code, 0, data + stack, 0].map(pageOf).join(' ')}\n`;
}
