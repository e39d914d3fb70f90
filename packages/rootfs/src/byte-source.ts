const READ_AT_ONCE = 2 ** 20;

/** A file that can be read at any position. */
export interface ByteSource {
  readonly size: number;
  /** The range lies within `size`. The result is the caller's to keep. */
  read(position: number, length: number): Uint8Array;
}

export function rangeOf(source: ByteSource, start: number, size: number): ByteSource {
  return { size, read: (position: number, length: number): Uint8Array => source.read(start + position, length) };
}

/** Up to `length` bytes from `position`, one character for each. */
export function peek(source: ByteSource, position: number, length: number): string {
  return String.fromCharCode(...source.read(position, Math.min(length, source.size - position)));
}

/** All of it, in pieces of at most `length` bytes. */
export function* piecesOf(source: ByteSource, length: number = READ_AT_ONCE): Generator<Uint8Array, void> {
  for (let position = 0; position < source.size; position += READ_AT_ONCE) {
    const bytes = source.read(position, Math.min(READ_AT_ONCE, source.size - position));
    for (let start = 0; start < bytes.length; start += length) yield bytes.subarray(start, start + length);
  }
}
