const UNITS = ['', 'k', 'm', 'g', 't'];

export const SIZE_FORMAT = 'a size such as 65536, 64K, 512M or 2G';

/** A count of bytes, with an optional binary unit. @returns undefined if `text` is not one. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?|0x[\da-f]+) ?(?:([kmgt])i?)?b?$/i.exec(text.trim());
  if (!match) return undefined;
  const bytes = Math.floor(Number(match[1]) * 1024 ** UNITS.indexOf(match[2]?.toLowerCase() ?? ''));
  return bytes > 0 && Number.isSafeInteger(bytes) ? bytes : undefined;
}
