import { Errno, PAGE_SIZE } from '@emu390/core';
import { type Backing, Protection, READ_WRITE } from '../memory/mapping.js';
import { isPageAligned, pageDown, pageUp } from '../memory/pages.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { AddressRange } from '../memory/program-image.js';
import { Layout } from '../s390x/address-layout.js';
import { type Elf, type Segment, SegmentFlag } from './elf.js';
import { ExecError } from './launch-error.js';

export interface MappedElf {
  /** What was added to each address in the file. */
  readonly bias: number;
  readonly entry: number;
  readonly segmentTable: number;
  readonly code: AddressRange;
  readonly data: AddressRange;
  readonly end: number;
}

/** The pages that the file's segments span, before it is moved. */
export function extentOf({ loads }: Elf): AddressRange {
  const start = pageDown(Math.min(...loads.map(({ address }) => address)));
  return { start, end: pageUp(Math.max(...loads.map(({ address, memorySize }) => address + memorySize))) };
}

/** @param base Where a position-independent file would like to start. */
export function mapElf(memory: ProcessMemory, elf: Elf, backing: Backing, base: number): MappedElf {
  const { header, loads } = elf;
  const { start, end } = extentOf(elf);
  const bias = elf.isPositionIndependent ? memory.findRoom(end - start, base) - start : 0;
  if (start + bias < Layout.lowest) throw new ExecError('it asks to be loaded at address 0', Errno.EPERM);
  for (const segment of loads) mapSegment(memory, segment, backing, bias);

  const filePart = (segment?: Segment): AddressRange => {
    const address = segment ? segment.address + bias : 0;
    return { start: address, end: address + (segment?.fileSize ?? 0) };
  };
  const { segmentsOffset } = header;
  const holder = loads.find(({ offset, fileSize }) => segmentsOffset >= offset && segmentsOffset < offset + fileSize);
  return {
    bias,
    entry: header.entry + bias,
    segmentTable: bias + (holder ? holder.address + segmentsOffset - holder.offset : 0),
    code: filePart(loads.find(({ flags }) => flags & SegmentFlag.execute)),
    data: filePart(loads.at(-1)),
    end: end + bias,
  };
}

function mapSegment(memory: ProcessMemory, segment: Segment, backing: Backing, bias: number): void {
  const { offset, fileSize, memorySize, flags } = segment;
  const address = segment.address + bias;
  const protection = protectionOf(flags);
  const start = pageDown(address);
  const fileEnd = address + fileSize;
  const zerosStart = fileSize > 0 ? pageUp(fileEnd) : start;
  const end = pageUp(address + memorySize);
  const isProgramData = protection === READ_WRITE;
  if (zerosStart > start)
    memory.map({ start, end: zerosStart, protection, backing, offset: pageDown(offset), isProgramData });
  if (fileSize > 0 && memorySize > fileSize && !isPageAligned(fileEnd)) {
    memory.patch(fileEnd, new Uint8Array(PAGE_SIZE - (fileEnd % PAGE_SIZE)));
  }
  if (end > zerosStart) memory.map({ start: zerosStart, end, protection: protection | READ_WRITE });
}

function protectionOf(flags: number): number {
  return (
    (flags & SegmentFlag.read ? Protection.PROT_READ : 0) |
    (flags & SegmentFlag.write ? Protection.PROT_WRITE : 0) |
    (flags & SegmentFlag.execute ? Protection.PROT_EXEC : 0)
  );
}
