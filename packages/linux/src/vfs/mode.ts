/** The upper bits of `st_mode`. */
export const FileType = {
  /** Objects such as an eventfd. */
  anonymous: 0,
  fifo: 0o010000,
  character: 0o020000,
  directory: 0o040000,
  block: 0o060000,
  regular: 0o100000,
  link: 0o120000,
  socket: 0o140000,
} as const;

export const TYPE_BITS = 0o170000;
export const PERMISSION_BITS = 0o7777;
export const ModeBit = {
  setUid: 0o4000,
  setGid: 0o2000,
  sticky: 0o1000,
  groupExecute: 0o010,
  anyExecute: 0o111,
} as const;

/** What a caller wants of a file, as access(2) spells it. */
export const May = { execute: 1, write: 2, read: 4 } as const;

/** A `dev_t` as system calls pass it. */
export function deviceNumber(major: number, minor: number): number {
  return ((minor & 0xff) | ((major & 0xfff) << 8) | ((minor & 0xfff00) << 12)) >>> 0;
}

export const majorOf = (device: number): number => (device >>> 8) & 0xfff;
export const minorOf = (device: number): number => (device & 0xff) | ((device >>> 12) & 0xfff00);
