import { field, struct } from '@emu390/linux';
import { flags } from './field-types.js';
import type { Layer, SthyiReport } from './report.js';
import { GUEST, HYPERVISOR, MACHINE, PARTITION, readSection, type Section, writeSection } from './sections.js';

/** A response is one page, with zeros after its last section. */
export const RESPONSE_SIZE = 4096;
export const MOST_LEVELS = 3;
export const NO_GLOBAL_DATA = 'no global performance data';

const HEADER = struct({
  flags: flags(NO_GLOBAL_DATA, 'a lower hypervisor lacks STHYI', 'the stack is incomplete', 'not in an LPAR'),
  reserved: field.bytes(6),
  levelCount: field.u8,
  totalLength: field.u16,
  headerLength: field.u16,
  /** Machine, partition, then the hypervisor and the guest of each level. */
  places: field.array(struct({ offset: field.u16, length: field.u16 }), 2 + 2 * MOST_LEVELS),
  padding: field.bytes(4),
});

const SHORTEST_SECTION = 8;

/** A buffer that is not a STHYI response. */
export class SthyiFormatError extends Error {
  override readonly name: string = 'SthyiFormatError';
}

const sectionAt = (index: number): Section => [MACHINE, PARTITION][index] ?? (index % 2 === 0 ? HYPERVISOR : GUEST);
const titleAt = (index: number): string =>
  `${sectionAt(index).name} section${index < 2 ? '' : ` of level ${index >> 1}`}`;

export function encodeResponse({ flags, machine = {}, partition = {}, levels }: SthyiReport): Uint8Array {
  const page = new Uint8Array(RESPONSE_SIZE);
  const layers = [machine, partition, ...levels.flatMap(({ hypervisor, guest }) => [hypervisor, guest])];
  let end = HEADER.size;
  const places = layers.map((layer, index) => {
    const [section, offset] = [sectionAt(index), end];
    writeSection(section, layer, new DataView(page.buffer, offset, section.length));
    end += section.length;
    return { offset, length: section.length };
  });
  page.set(HEADER.encode({ flags, levelCount: levels.length, totalLength: end, headerLength: HEADER.size, places }));
  return page;
}

function refuse(problem: string): never {
  throw new SthyiFormatError(problem);
}

function checkedHeader(bytes: Uint8Array): ReturnType<typeof HEADER.decode> {
  const { length } = bytes;
  if (length < HEADER.size) refuse(`it has ${length} bytes, but the header alone takes ${HEADER.size}`);
  const header = HEADER.decode(bytes);
  const { headerLength, totalLength, levelCount } = header;
  if (totalLength < HEADER.size || totalLength > RESPONSE_SIZE) {
    refuse(`the header gives a total length of ${totalLength}, which must be from ${HEADER.size} to ${RESPONSE_SIZE}`);
  }
  if (totalLength > length) refuse(`it is cut short: it has ${length} bytes, but the header gives ${totalLength}`);
  if (headerLength < HEADER.size || headerLength > totalLength) {
    refuse(`the header gives its own length as ${headerLength}, which must be from ${HEADER.size} to ${totalLength}`);
  }
  if (levelCount > MOST_LEVELS) refuse(`the header counts ${levelCount} levels, but has room for ${MOST_LEVELS}`);
  return header;
}

/**
 * Decodes a response to function code 0, from emu390 or from a real machine.
 * @throws SthyiFormatError if it is short or inconsistent.
 */
export function decodeSthyi(bytes: Uint8Array): SthyiReport {
  const { flags, headerLength, totalLength, levelCount, places } = checkedHeader(bytes);
  const taken = [{ title: 'header', offset: 0, end: headerLength }];

  const readLayer = (index: number): Layer => {
    const [{ offset, length }, title] = [places[index], titleAt(index)];
    const end = offset + length;
    if (offset === 0) refuse(`the header counts ${levelCount} levels, but the ${title} is missing`);
    if (length < SHORTEST_SECTION) refuse(`the ${title} has only ${length} bytes`);
    if (end > totalLength) refuse(`the ${title} ends at byte ${end}, past the total length of ${totalLength}`);
    const clash = taken.find((other) => offset < other.end && other.offset < end);
    if (clash) refuse(`the ${title} at byte ${offset} overlaps the ${clash.title}`);
    taken.push({ title, offset, end });
    return readSection(sectionAt(index), new DataView(bytes.buffer, bytes.byteOffset + offset, length));
  };

  return {
    flags,
    ...(places[0].offset > 0 && { machine: readLayer(0) }),
    ...(places[1].offset > 0 && { partition: readLayer(1) }),
    levels: Array.from({ length: levelCount }, (_, level) => ({
      hypervisor: readLayer(2 + 2 * level),
      guest: readLayer(3 + 2 * level),
    })),
  };
}
