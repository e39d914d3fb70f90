import { type ByteString, fromByteString, toByteString } from '@emu390/linux';

/** The longest packet that GDB is told it may send. Replies keep to about the same. */
export const PACKET_SIZE = 0x10000;

export type Message =
  | { readonly kind: 'packet'; readonly text: ByteString }
  /** A packet with the wrong checksum. */
  | { readonly kind: 'damaged' }
  | { readonly kind: 'interrupt' }
  /** Not this protocol. A web page can make a browser send HTTP here with packets in its body, so it is not skipped. */
  | { readonly kind: 'junk' };

const INTERRUPT = '\x03';
const ACKNOWLEDGEMENTS = '+-';
const FRAMING_LENGTH = '$#00'.length;

/** Cuts a stream into messages. Acknowledgements are dropped, as TCP loses nothing. */
export class PacketReader {
  private rest: ByteString = '';

  *read(text: ByteString): Generator<Message> {
    this.rest += text;
    while (this.rest) {
      const first = this.rest[0];
      if (first !== '$') {
        this.rest = this.rest.slice(1);
        if (!ACKNOWLEDGEMENTS.includes(first)) yield { kind: first === INTERRUPT ? 'interrupt' : 'junk' };
        continue;
      }
      const end = this.rest.indexOf('#');
      if (end < 0 || this.rest.length < end + 3) break;
      const [packet, sum] = [this.rest.slice(1, end), this.rest.slice(end + 1, end + 3)];
      this.rest = this.rest.slice(end + 3);
      yield sum.toLowerCase() === checksum(packet) ? { kind: 'packet', text: packet } : { kind: 'damaged' };
    }
    if (this.rest.length > PACKET_SIZE + FRAMING_LENGTH) yield { kind: 'junk' };
  }
}

function checksum(packet: ByteString): string {
  return hex(fromByteString(packet).reduce((sum, byte) => sum + byte, 0) & 0xff, 2);
}

export function frame(packet: ByteString): ByteString {
  return `$${packet}#${checksum(packet)}`;
}

export function hex(value: number | bigint, digits = 1): string {
  return value.toString(16).padStart(digits, '0');
}

/** Large numbers are rounded, and never to infinity. */
export function numberOf(digits: string): number {
  return Math.min(Number.parseInt(digits, 16), 2 ** 63);
}

export function toHexBytes(bytes: Uint8Array | ByteString): string {
  return Buffer.from(typeof bytes === 'string' ? fromByteString(bytes) : bytes).toString('hex');
}

export function fromHexBytes(digits: string): Uint8Array {
  return Buffer.from(digits, 'hex');
}

const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

export function toBinary(bytes: Uint8Array): ByteString {
  return toByteString(bytes).replace(/[#$*}]/g, (character) => `}${flip(character)}`);
}

export function fromBinary(text: ByteString): Uint8Array {
  return fromByteString(text.replace(/\}(.)/gs, (_, character: string) => flip(character)));
}
