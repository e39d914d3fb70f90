import { NO_FRAME, PAGE_SIZE, type PhysicalMemory } from '@emu390/core';
import { type ByteString, printable, toByteString } from '../abi/byte-string.js';
import { field, type StructValue, struct } from '../abi/struct.js';
import { orElse } from '../failures.js';
import type { Backing } from '../memory/mapping.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import { type ByteSource, type Elf, parseElf } from './elf.js';

/** Where an address lies. Names are safe to print. */
export interface CodeLocation {
  /** The guest's path of the mapped file. */
  readonly file: string;
  /** The address in the file's own terms, as addr2line wants it. */
  readonly fileAddress: number;
  /** Absent if the file names no function or object there. */
  readonly symbol: { readonly name: string; readonly offset: number } | undefined;
}

const Section = struct({
  name: field.u32,
  type: field.u32,
  flags: field.u64,
  address: field.u64,
  offset: field.u64,
  size: field.u64,
  link: field.u32,
  info: field.u32,
  alignment: field.u64,
  entrySize: field.u64,
});
const SectionType = { symbols: 2, dynamicSymbols: 11 } as const;
const SymbolEntry = struct({
  name: field.u32,
  info: field.u8,
  other: field.u8,
  section: field.u16,
  address: field.u64,
  size: field.u64,
});
type SymbolEntry = StructValue<typeof SymbolEntry>;
/** Objects, functions and indirect functions. */
const NAMED_KINDS = [1, 2, 10];
const KIND_MASK = 0xf;
const LARGEST_TABLE = 32 * 2 ** 20;
const UNSIZED_REACH = 256;
const LONGEST_NAME = 512;

interface SymbolTable {
  readonly loads: Elf['loads'];
  /** By rising address. */
  readonly symbols: readonly SymbolEntry[];
  readonly namesOffset: number;
}

const NO_SYMBOLS: SymbolTable = { loads: [], symbols: [], namesOffset: 0 };

/** Names addresses after the symbol tables of the files that are mapped there. A table is read on first use. */
export class Symbols {
  private readonly tables = new WeakMap<object, SymbolTable>();

  /** @internal */
  constructor(private readonly physical: PhysicalMemory) {}

  locate(memory: ProcessMemory, address: number): CodeLocation | undefined {
    const mapping = memory.mappings.at(address);
    if (!mapping?.backing) return undefined;
    const source = this.sourceOf(mapping.backing);
    const { loads, symbols, namesOffset } = this.tableOf(mapping.backing, source);
    const position = mapping.offset + address - mapping.start;
    const segment = loads.find(({ offset, fileSize }) => position >= offset && position < offset + fileSize);
    const fileAddress = segment ? position - segment.offset + segment.address : position;
    const entry = covering(symbols, fileAddress);
    const symbol = entry && {
      name: printable(nameAt(source, namesOffset + entry.name)),
      offset: fileAddress - entry.address,
    };
    return { file: printable(mapping.backing.describe().name), fileAddress, symbol };
  }

  /** Such as `main+0x1c (/usr/bin/app)` or `/lib/libc.so.6+0x9a3e0`. */
  describe(memory: ProcessMemory, address: number): string | undefined {
    const location = this.locate(memory, address);
    if (!location) return undefined;
    const { file, fileAddress, symbol } = location;
    return symbol
      ? `${symbol.name}+0x${symbol.offset.toString(16)} (${file})`
      : `${file}+0x${fileAddress.toString(16)}`;
  }

  private tableOf({ identity }: Backing, source: ByteSource): SymbolTable {
    const table = this.tables.get(identity) ?? readTable(source);
    this.tables.set(identity, table);
    return table;
  }

  /** What cannot be read counts as the end of the file. */
  private sourceOf(backing: Backing): ByteSource {
    const read = (position: number, length: number): Uint8Array => {
      const bytes = new Uint8Array(length);
      let done = 0;
      while (done < length) {
        const at = position + done;
        const frame = orElse(NO_FRAME, () => backing.frame(Math.floor(at / PAGE_SIZE)));
        if (frame === NO_FRAME) break;
        const count = Math.min(length - done, PAGE_SIZE - (at % PAGE_SIZE));
        this.physical.read(frame, at % PAGE_SIZE, bytes, done, count);
        done += count;
      }
      return bytes.subarray(0, done);
    };
    return { size: Number.MAX_SAFE_INTEGER, read };
  }
}

function readTable(source: ByteSource): SymbolTable {
  const elf = orElse(undefined, () => parseElf(source));
  if (!elf) return NO_SYMBOLS;
  const { loads, header } = elf;
  const sections = decodeAll(Section, source.read(header.sectionsOffset, header.sectionCount * Section.size));
  const table =
    sections.find(({ type }) => type === SectionType.symbols) ??
    sections.find(({ type }) => type === SectionType.dynamicSymbols);
  if (!table || !sections[table.link] || table.size > LARGEST_TABLE) return { ...NO_SYMBOLS, loads };
  const symbols = decodeAll(SymbolEntry, source.read(table.offset, table.size))
    .filter(({ info, section }) => section !== 0 && NAMED_KINDS.includes(info & KIND_MASK))
    .sort((one, other) => one.address - other.address);
  return { loads, symbols, namesOffset: sections[table.link].offset };
}

function decodeAll<Value>(
  layout: { size: number; get(view: DataView, offset: number): Value },
  bytes: Uint8Array,
): Value[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return Array.from({ length: Math.floor(bytes.length / layout.size) }, (_, index) =>
    layout.get(view, index * layout.size),
  );
}

function covering(symbols: readonly SymbolEntry[], address: number): SymbolEntry | undefined {
  let low = 0;
  for (let high = symbols.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (symbols[middle].address > address) high = middle;
    else low = middle + 1;
  }
  const symbol = symbols[low - 1];
  // A function written in assembler may have no size.
  return symbol && address < symbol.address + (symbol.size || UNSIZED_REACH) ? symbol : undefined;
}

function nameAt(source: ByteSource, position: number): ByteString {
  return toByteString(source.read(position, LONGEST_NAME)).split('\0', 1)[0];
}
