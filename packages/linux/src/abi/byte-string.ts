import { Errno, fail, type GuestMemory, PAGE_SIZE } from '@emu390/core';

/** Guest text with one character for each byte, since names and arguments need not be UTF-8. */
export type ByteString = string;

/** The longest path, with its NUL. */
export const PATH_MAX = 4096;

/** Few enough characters to pass as the arguments of one call. */
const CHARACTERS_PER_CALL = 8192;
/** Up to this many characters, a loop is faster than a call to the host. */
const WORTH_ENCODER = 256;
const NON_ASCII = /[\u0080-\uffff]/;
const stringChunk = new Uint8Array(128);

export function toByteString(bytes: Uint8Array): ByteString {
  let text = '';
  for (let start = 0; start < bytes.length; start += CHARACTERS_PER_CALL) {
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(start, start + CHARACTERS_PER_CALL));
  }
  return text;
}

export function fromByteString(text: ByteString): Uint8Array<ArrayBuffer> {
  if (text.length > WORTH_ENCODER && !NON_ASCII.test(text)) return new TextEncoder().encode(text);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** Host text as the guest's UTF-8 bytes. A lone U+DC80 to U+DCFF stands for a byte that is not UTF-8. */
export function encodeText(text: string): ByteString {
  if (!NON_ASCII.test(text)) return text;
  const encode = (part: string, index: number): ByteString =>
    index % 2 ? String.fromCharCode(part.charCodeAt(0) & 0xff) : toByteString(new TextEncoder().encode(part));
  return text
    .split(/([\udc80-\udcff])/u)
    .map(encode)
    .join('');
}

/** Guest bytes as host text. Invalid UTF-8 becomes U+FFFD. */
export function decodeText(text: ByteString): string {
  return NON_ASCII.test(text) ? new TextDecoder().decode(fromByteString(text)) : text;
}

let decoder: TextDecoder | undefined;

/** The host's decoder is the fastest way to a string, and is right if it makes a character of each byte. */
function fromMostlyAscii(bytes: Uint8Array): ByteString {
  decoder ??= new TextDecoder();
  const text = decoder.decode(bytes);
  return text.length === bytes.length && !text.includes('\ufffd') ? text : toByteString(bytes);
}

/** Reads up to a NUL, or `limit` bytes if none comes sooner. */
export function readStringPrefix(memory: GuestMemory, address: number, limit: number): ByteString {
  let text = '';
  while (text.length < limit) {
    const next = address + text.length;
    const count = Math.min(stringChunk.length, limit - text.length, PAGE_SIZE - (next & (PAGE_SIZE - 1)));
    memory.readInto(next, stringChunk, count);
    const end = stringChunk.indexOf(0);
    const length = end < 0 ? count : Math.min(end, count);
    text += fromMostlyAscii(stringChunk.subarray(0, length));
    if (length < count) break;
  }
  return text;
}

/** Reads a string that must fit in `limit` bytes with its NUL, or else fails with `tooLong`. */
export function readString(
  memory: GuestMemory,
  address: number,
  limit: number = PATH_MAX,
  tooLong: number = Errno.ENAMETOOLONG,
): ByteString {
  const text = readStringPrefix(memory, address, limit);
  return text.length < limit ? text : fail(tooLong);
}

const ESCAPES: Readonly<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '"': '\\"', '\\': '\\\\' };

/** Makes guest bytes safe to show on a terminal, in C's notation. */
export function escapeBytes(text: ByteString): string {
  return text.replace(
    /[^ -~]|["\\]/g,
    (character) => ESCAPES[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Like {@link escapeBytes}, but leaves printable UTF-8 readable. For names in messages. */
export function printable(text: ByteString): string {
  return decodeText(text).replace(/\p{C}/gu, (character) => escapeBytes(encodeText(character)));
}
