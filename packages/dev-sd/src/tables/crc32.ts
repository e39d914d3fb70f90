const POLYNOMIAL = 0xedb88320;

/**
 * zlib's CRC-32, a bit at a time. That is quick enough for a GPT, whereas the libraries build their
 * look-up tables on import, at a cost to every run that has no disk.
 */
export function crc32(bytes: Uint8Array): number {
  let remainder = -1;
  for (const byte of bytes) {
    remainder ^= byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (POLYNOMIAL & -(remainder & 1));
  }
  return ~remainder;
}
