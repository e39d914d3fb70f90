import { Errno, PAGE_SIZE } from '@emu390/core';
import { type ByteString, PATH_MAX, toByteString } from '../abi/byte-string.js';
import { field, type StructValue, struct } from '../abi/struct.js';
import { Layout } from '../s390x/address-layout.js';
import { ExecError } from './launch-error.js';

/** Bytes that can be read at any position. */
export interface ByteSource {
  readonly size: number;
  /** It gives fewer bytes at the end. */
  read(position: number, length: number): Uint8Array;
}

export const ElfHeader = struct({
  identity: field.bytes(16),
  type: field.u16,
  machine: field.u16,
  version: field.u32,
  entry: field.u64,
  segmentsOffset: field.u64,
  sectionsOffset: field.u64,
  flags: field.u32,
  headerSize: field.u16,
  segmentSize: field.u16,
  segmentCount: field.u16,
  sectionSize: field.u16,
  sectionCount: field.u16,
  sectionNamesIndex: field.u16,
});

export const Segment = struct({
  type: field.u32,
  flags: field.u32,
  offset: field.u64,
  address: field.u64,
  physicalAddress: field.u64,
  fileSize: field.u64,
  memorySize: field.u64,
  alignment: field.u64,
});
export type Segment = StructValue<typeof Segment>;

export const SegmentFlag = { execute: 1, write: 2, read: 4 } as const;
const SegmentType = { load: 1, interpreter: 3, stack: 0x6474e551 } as const;
const FileType = { relocatable: 1, executable: 2, shared: 3, core: 4 } as const;
const Identity = { class: 4, byteOrder: 5, class32: 1, class64: 2, bigEndian: 2 } as const;
const MAGIC = '\x7fELF';
const S390 = 22;
const LARGEST_SEGMENT_TABLE = 65536;

const OTHER_MACHINES: Readonly<Record<number, string>> = {
  3: '32-bit x86',
  8: 'MIPS',
  20: 'PowerPC',
  21: '64-bit PowerPC',
  40: '32-bit ARM',
  43: 'SPARC',
  62: 'x86-64',
  183: '64-bit ARM',
  243: 'RISC-V',
  258: 'LoongArch',
};

/** An s390x program or library whose headers are sound. */
export interface Elf {
  readonly header: StructValue<typeof ElfHeader>;
  readonly isPositionIndependent: boolean;
  /** The segments that are loaded. There is at least one. */
  readonly loads: readonly Segment[];
  readonly interpreter: ByteString | undefined;
  readonly needsExecutableStack: boolean;
}

export const isElf = (start: Uint8Array): boolean => toByteString(start.subarray(0, MAGIC.length)) === MAGIC;

/** @throws ExecError saying what is wrong with the file. */
export function parseElf(source: ByteSource): Elf {
  const header = parseHeader(source);
  const { segmentsOffset, segmentCount, segmentSize } = header;
  const tableSize = segmentCount * segmentSize;
  if (segmentSize !== Segment.size || tableSize > LARGEST_SEGMENT_TABLE) damaged('its program headers have a bad size');
  const table = readWhole(source, segmentsOffset, tableSize, 'program headers');
  const segments = Array.from({ length: segmentCount }, (_, index) => Segment.decode(table, index * Segment.size));
  const ofType = (wanted: number): Segment[] => segments.filter(({ type }) => type === wanted);
  const loads = ofType(SegmentType.load).filter(({ memorySize }) => memorySize > 0);
  if (loads.length === 0) damaged('it has nothing to load');
  for (const segment of loads) checkSegment(source, segment);
  const [interpreter] = ofType(SegmentType.interpreter);
  return {
    header,
    isPositionIndependent: header.type === FileType.shared,
    loads,
    interpreter: interpreter && readInterpreter(source, interpreter),
    needsExecutableStack: ofType(SegmentType.stack).some(({ flags }) => flags & SegmentFlag.execute),
  };
}

function parseHeader(source: ByteSource): Elf['header'] {
  if (!isElf(source.read(0, MAGIC.length))) refuse('it is not an ELF file');
  const header = ElfHeader.decode(readWhole(source, 0, ElfHeader.size, 'ELF header'));
  const { identity, type } = header;
  const isBigEndian = identity[Identity.byteOrder] === Identity.bigEndian;
  const machine = isBigEndian ? header.machine : ((header.machine & 0xff) << 8) | (header.machine >> 8);
  if (machine !== S390) {
    const name = OTHER_MACHINES[machine] ?? `ELF machine ${machine}`;
    throw new ExecError(`it is built for ${name}, not for s390x`, Errno.ENOEXEC, 'other-architecture');
  }
  if (identity[Identity.class] === Identity.class32) refuse('it is a 31-bit s390 program; build it with -m64');
  if (identity[Identity.class] !== Identity.class64 || !isBigEndian) damaged('its class or byte order is not valid');
  if (type === FileType.relocatable) refuse('it is an object file; link it first');
  if (type === FileType.core) refuse('it is a core dump, not a program');
  if (type !== FileType.executable && type !== FileType.shared) damaged(`its type is ${type}`);
  return header;
}

function checkSegment(source: ByteSource, { offset, address, fileSize, memorySize }: Segment): void {
  if (fileSize > 0) requireBytes(source, offset + fileSize, 'code or data');
  if (fileSize > memorySize || address + memorySize > Layout.end) damaged('a segment has a bad size or address');
  if (fileSize > 0 && offset % PAGE_SIZE !== address % PAGE_SIZE) damaged('a segment is not aligned with its pages');
}

function readInterpreter(source: ByteSource, { offset, fileSize }: Segment): ByteString {
  if (fileSize < 2 || fileSize > PATH_MAX) damaged("its loader's name has a bad length");
  const name = toByteString(readWhole(source, offset, fileSize, "loader's name"));
  return name.endsWith('\0') ? name.slice(0, name.indexOf('\0')) : damaged("its loader's name has no end");
}

function readWhole(source: ByteSource, position: number, length: number, part: string): Uint8Array {
  requireBytes(source, position + length, part);
  const bytes = source.read(position, length);
  return bytes.length === length ? bytes : refuse(`the file is truncated in its ${part}`);
}

function requireBytes({ size }: ByteSource, end: number, part: string): void {
  if (end > size) refuse(`the file is truncated in its ${part}: it has ${size} bytes of at least ${end}`);
}

function damaged(how: string): never {
  return refuse(`the ELF file is damaged: ${how}`);
}

function refuse(explanation: string): never {
  throw new ExecError(explanation);
}
