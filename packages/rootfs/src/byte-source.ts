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
