import { type Field, field } from '@emu390/linux';
import { fromEbcdic, toEbcdic } from './ebcdic.js';

/** A field that is stored as `raw`, and read as something else. */
function converted<Raw, Value>(
  raw: Field<Raw>,
  decode: (raw: Raw) => Value,
  encode: (value: Value) => Raw,
): Field<Value> {
  return {
    ...raw,
    get: (view: DataView, offset: number): Value => decode(raw.get(view, offset)),
    set: (view: DataView, offset: number, value: Value): void => raw.set(view, offset, encode(value)),
  };
}

/** Empty text reads as absent. */
export function text(length: number): Field<string | undefined> {
  return converted(
    field.bytes(length),
    (bytes) => fromEbcdic(bytes) || undefined,
    (value) => toEbcdic(value ?? '', length),
  );
}

const ONE_CORE = 0x10000;
const HUNDREDTHS = 100;

/** Caps are set in hundredths of a core, so one that a hundredth explains is shown as that. */
function toCores(scaled: number): number {
  const hundredths = Math.round((scaled * HUNDREDTHS) / ONE_CORE);
  const isHundredths = Math.floor((hundredths * ONE_CORE) / HUNDREDTHS) === scaled;
  return isHundredths ? hundredths / HUNDREDTHS : scaled / ONE_CORE;
}

export const cap = (): Field<number> => converted(field.u32, toCores, (cores) => Math.floor(cores * ONE_CORE));

const unnamed = (value: number): string => `unknown (0x${value.toString(16).padStart(2, '0')})`;

export function choice(codes: Readonly<Record<string, number>>): Field<string> {
  return converted(
    field.u8,
    (code) => Object.keys(codes).find((name) => codes[name] === code) ?? unnamed(code),
    (name) => codes[name],
  );
}

/** A byte of flags, named from the left. A reserved bit has an empty name. */
export function flags(...names: readonly string[]): Field<readonly string[]> {
  return converted<number, readonly string[]>(
    field.u8,
    (byte) => bitsSetIn([byte]).map((bit) => names[bit] || unnamed(0x80 >> bit)),
    (chosen) => chosen.reduce((byte, name) => byte | (0x80 >> names.indexOf(name)), 0),
  );
}

/** The numbers of the bits that are set in a doubleword. */
export function bitNumbers(): Field<readonly number[]> {
  return converted<Uint8Array, readonly number[]>(field.bytes(8), bitsSetIn, (bits) => {
    const bytes = new Uint8Array(8);
    for (const bit of bits) bytes[bit >> 3] |= 0x80 >> (bit & 7);
    return bytes;
  });
}

function bitsSetIn(bytes: ArrayLike<number>): number[] {
  const all = Array.from({ length: 8 * bytes.length }, (_, bit) => bit);
  return all.filter((bit) => bytes[bit >> 3] & (0x80 >> (bit & 7)));
}
