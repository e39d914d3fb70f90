import type { GuestMemory } from '@emu390/core';
import { type ByteString, fromByteString, toByteString } from './byte-string.js';

/** A big-endian C type that reads as a `Value` and is written from an `Input`. */
export interface Field<Value, Input = Value> {
  readonly size: number;
  readonly alignment: number;
  get(view: DataView, offset: number): Value;
  set(view: DataView, offset: number, value: Input): void;
}

type Fields = Record<string, Field<unknown, never>>;
type Values<Members extends Fields> = { [Name in keyof Members]: ReturnType<Members[Name]['get']> };
type Inputs<Members extends Fields> = { readonly [Name in keyof Members]?: Parameters<Members[Name]['set']>[2] };

/** A C structure. Members left out of an `Input` are written as zeros. It can be a member of another. */
export interface Struct<Value, Input = Value> extends Field<Value, Input> {
  decode(bytes: Uint8Array, offset?: number): Value;
  encode(value: Input): Uint8Array;
  read(memory: GuestMemory, address: number): Value;
  write(memory: GuestMemory, address: number, value: Input): void;
  offsetOf(member: keyof Value): number;
}

/** What a structure reads as: `StructValue<typeof Timespec>`. */
export type StructValue<Layout extends Field<unknown, never>> = ReturnType<Layout['get']>;

const TWO_TO_32 = 2 ** 32;

function integer(size: number, get: Field<number>['get'], set: Field<number>['set']): Field<number> {
  return { size, alignment: size, get, set };
}

function doubleword<Value>(get: (view: DataView, offset: number) => Value): Field<Value, number | bigint> {
  return {
    size: 8,
    alignment: 8,
    get,
    set(view: DataView, offset: number, value: number | bigint): void {
      if (typeof value === 'bigint') {
        view.setBigUint64(offset, value);
      } else {
        view.setUint32(offset, Math.floor(value / TWO_TO_32));
        view.setUint32(offset + 4, value);
      }
    },
  };
}

function bytes(size: number): Field<Uint8Array> {
  const within = (view: DataView, offset: number): Uint8Array =>
    new Uint8Array(view.buffer, view.byteOffset + offset, size);
  return {
    size,
    alignment: 1,
    get: (view: DataView, offset: number): Uint8Array => within(view, offset).slice(),
    set: (view: DataView, offset: number, value: Uint8Array): void => within(view, offset).set(value.subarray(0, size)),
  };
}

function text(size: number): Field<ByteString> {
  const raw = bytes(size);
  return {
    ...raw,
    get: (view: DataView, offset: number): ByteString => toByteString(raw.get(view, offset)).split('\0', 1)[0],
    set: (view: DataView, offset: number, value: ByteString): void =>
      raw.set(view, offset, fromByteString(value.slice(0, size - 1))),
  };
}

function array<Value, Input>(element: Field<Value, Input>, length: number): Field<Value[], readonly Input[]> {
  return {
    size: element.size * length,
    alignment: element.alignment,
    get: (view: DataView, offset: number): Value[] => {
      const values: Value[] = [];
      for (let index = 0; index < length; index++) values.push(element.get(view, offset + index * element.size));
      return values;
    },
    set(view: DataView, offset: number, values: readonly Input[]): void {
      const count = Math.min(length, values.length);
      for (let index = 0; index < count; index++) element.set(view, offset + index * element.size, values[index]);
    },
  };
}

/** The types of members. */
export const field = {
  u8: integer(
    1,
    (view, offset) => view.getUint8(offset),
    (view, offset, value) => view.setUint8(offset, value),
  ),
  i8: integer(
    1,
    (view, offset) => view.getInt8(offset),
    (view, offset, value) => view.setInt8(offset, value),
  ),
  u16: integer(
    2,
    (view, offset) => view.getUint16(offset),
    (view, offset, value) => view.setUint16(offset, value),
  ),
  i16: integer(
    2,
    (view, offset) => view.getInt16(offset),
    (view, offset, value) => view.setInt16(offset, value),
  ),
  u32: integer(
    4,
    (view, offset) => view.getUint32(offset),
    (view, offset, value) => view.setUint32(offset, value),
  ),
  i32: integer(
    4,
    (view, offset) => view.getInt32(offset),
    (view, offset, value) => view.setInt32(offset, value),
  ),
  /** Also for pointers and sizes. Rounded above 2^53. */
  u64: doubleword((view, offset) => view.getUint32(offset) * TWO_TO_32 + view.getUint32(offset + 4)),
  /** Rounded beyond 2^53. */
  i64: doubleword((view, offset) => view.getInt32(offset) * TWO_TO_32 + view.getUint32(offset + 4)),
  /** 64 unsigned bits that must be kept exactly. */
  exact64: doubleword((view, offset) => view.getBigUint64(offset)),
  /** Raw bytes, or reserved space. */
  bytes,
  /** A `char` array that holds a string and its NUL. */
  text,
  array,
} as const;

/** 64 unsigned bits that are usually few: a number where that is exact, and else a bigint. */
export const lossless: Field<number | bigint> = doubleword((view, offset) => {
  const value = field.u64.get(view, offset);
  return value <= Number.MAX_SAFE_INTEGER ? value : view.getBigUint64(offset);
});

const alignUp = (offset: number, alignment: number): number => Math.ceil(offset / alignment) * alignment;

/** Lays out `members` in order, with the padding that a C compiler adds. */
export function struct<Members extends Fields>(members: Members): Struct<Values<Members>, Inputs<Members>> {
  let end = 0;
  const placed = Object.entries(members).map(([name, type]) => {
    const start = alignUp(end, type.alignment);
    end = start + type.size;
    return { name, type, start };
  });
  const alignment = Math.max(...placed.map(({ type }) => type.alignment));
  const size = alignUp(end, alignment);
  // Reused, because a fresh ArrayBuffer costs more than most system calls.
  const scratch = new Uint8Array(size);
  let scratchView: DataView | undefined;
  const viewOfScratch = (): DataView => {
    scratchView ??= new DataView(scratch.buffer);
    return scratchView;
  };

  const get = (view: DataView, offset: number): Values<Members> => {
    const values: Record<string, unknown> = {};
    for (const { name, type, start } of placed) values[name] = type.get(view, offset + start);
    return values as Values<Members>;
  };
  const set = (view: DataView, offset: number, values: Inputs<Members>): void => {
    for (const { name, type, start } of placed) {
      const value = values[name];
      if (value !== undefined) type.set(view, offset + start, value as never);
    }
  };
  const encodeInScratch = (values: Inputs<Members>): Uint8Array => {
    scratch.fill(0);
    set(viewOfScratch(), 0, values);
    return scratch;
  };
  return {
    size,
    alignment,
    get,
    set,
    decode: (source: Uint8Array, offset = 0): Values<Members> =>
      get(new DataView(source.buffer, source.byteOffset, source.length), offset),
    encode: (values: Inputs<Members>): Uint8Array => encodeInScratch(values).slice(),
    read(memory: GuestMemory, address: number): Values<Members> {
      memory.readInto(address, scratch);
      return get(viewOfScratch(), 0);
    },
    write: (memory: GuestMemory, address: number, values: Inputs<Members>): void =>
      memory.write(address, encodeInScratch(values)),
    offsetOf: (member: keyof Members): number => placed[Object.keys(members).indexOf(member as string)].start,
  };
}
