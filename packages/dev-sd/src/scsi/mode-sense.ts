import type { Drive } from '../drive.js';
import { bigEndian, type Command, padded, reply, zeros } from './command.js';
import { reject, Sense } from './sense.js';

const NO_DESCRIPTOR = 0x08;
const LONG_DESCRIPTOR = 0x10;
const ALL_PAGES = 0x3f;
const ALL_SUBPAGES = 0xff;
const Control = { CHANGEABLE: 1, SAVED: 3 } as const;

const WRITE_PROTECTED = 0x80;
const FORCE_UNIT_ACCESS = 0x10;
/** The host's page cache is the drive's write cache. */
const WRITE_CACHE_ENABLED = 0x04;

const PAGES = [
  { name: 'read-write error recovery', code: 0x01, length: 10, values: [] },
  { name: 'caching', code: 0x08, length: 18, values: [WRITE_CACHE_ENABLED] },
  { name: 'control', code: 0x0a, length: 10, values: [] },
] as const;

export function modeSense6(command: Command): Uint8Array {
  const descriptor = descriptorOf(command, false);
  const rest = [0, flagsOf(command.drive), descriptor.length, ...descriptor, ...pagesOf(command)];
  return reply(command.block.getUint8(4), [rest.length, ...rest]);
}

export function modeSense10(command: Command): Uint8Array {
  const isLong = (command.block.getUint8(1) & LONG_DESCRIPTOR) !== 0;
  const descriptor = descriptorOf(command, isLong);
  const header = [0, flagsOf(command.drive), Number(isLong), 0, ...bigEndian(2, descriptor.length)];
  const rest = [...header, ...descriptor, ...pagesOf(command)];
  return reply(command.block.getUint16(7), [...bigEndian(2, rest.length), ...rest]);
}

function flagsOf({ writeProtected }: Drive): number {
  return FORCE_UNIT_ACCESS | (writeProtected ? WRITE_PROTECTED : 0);
}

function descriptorOf({ drive: { blockCount, blockSize }, block }: Command, isLong: boolean): number[] {
  if (block.getUint8(1) & NO_DESCRIPTOR) return [];
  const count = isLong ? [...bigEndian(8, blockCount), ...zeros(4)] : bigEndian(4, Math.min(blockCount, 0xffffffff));
  return [...count, ...bigEndian(4, blockSize)];
}

/** Nothing can be changed, so the mask of changeable bits is all zeros. */
function pagesOf({ block }: Command): number[] {
  const [control, wanted, subpage] = [block.getUint8(2) >> 6, block.getUint8(2) & ALL_PAGES, block.getUint8(3)];
  if (control === Control.SAVED) reject(Sense.SAVING_NOT_SUPPORTED);
  const pages = PAGES.filter(({ code }) => wanted === code || wanted === ALL_PAGES);
  if (pages.length === 0 || (subpage !== 0 && subpage !== ALL_SUBPAGES)) reject(Sense.INVALID_FIELD);
  return pages.flatMap(({ code, length, values }) => [
    ...[code, length],
    ...padded(length, control === Control.CHANGEABLE ? [] : values),
  ]);
}
