import { type ByteString, decodeText } from './byte-string.js';

/** A well-formed UTF-8 sequence beyond ASCII, or else a byte that is part of none. */
const SEQUENCE_OR_STRAY_BYTE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|[\x80-\xff]/g;
const BYTE_ORDER_MARK = '\xef\xbb\xbf';

/** Like `decodeText`, but loses nothing: a byte that is not UTF-8 becomes U+DC00 plus its value, which `encodeText` undoes. */
export function decodeExactly(text: ByteString): string {
  return text.replace(SEQUENCE_OR_STRAY_BYTE, (bytes) => {
    if (bytes.length === 1) return String.fromCharCode(0xdc00 + bytes.charCodeAt(0));
    // The decoder would drop it.
    return bytes === BYTE_ORDER_MARK ? '\ufeff' : decodeText(bytes);
  });
}
