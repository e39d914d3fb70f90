/** Code page 1047 for the ASCII characters from space to tilde. */
const CODES =
  '405a7f7b5b6c507d4d5d5c4e6b604b61f0f1f2f3f4f5f6f7f8f97a5e4c7e6e6f7cc1c2c3c4c5c6c7c8c9d1d2d3d4d5d6' +
  'd7d8d9e2e3e4e5e6e7e8e9ade0bd5f6d79818283848586878889919293949596979899a2a3a4a5a6a7a8a9c04fd0a1';
const SPACE = 0x20;

const codeAt = (index: number): number => Number.parseInt(CODES.slice(2 * index, 2 * index + 2), 16);

/** `text` must be printable ASCII. It is padded with blanks. */
export function toEbcdic(text: string, length: number): Uint8Array {
  return Uint8Array.from(text.padEnd(length), (character) => codeAt(character.charCodeAt(0) - SPACE));
}

/** Drops the padding of blanks or zeros. A code outside printable ASCII becomes U+FFFD. */
export function fromEbcdic(bytes: Uint8Array): string {
  const codes = Array.from({ length: CODES.length / 2 }, (_, index) => codeAt(index));
  const characters = Array.from(bytes, (byte) => {
    const index = byte === 0 ? 0 : codes.indexOf(byte);
    return index < 0 ? '\ufffd' : String.fromCharCode(SPACE + index);
  });
  return characters.join('').trimEnd();
}
