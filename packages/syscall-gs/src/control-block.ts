import { field, struct } from '@emu390/linux';

/** The three registers of a `struct gs_cb`. */
export interface ControlBlock {
  /** `gsd`: the area's origin and size, and the load shift. */
  readonly designation: bigint;
  /** `gssm`: the leftmost bit guards the lowest section. */
  readonly sectionMask: bigint;
  /** `gs_epl_a` */
  readonly eventListAddress: bigint;
}

/** What a control block guards. */
export interface GuardedArea {
  readonly origin: bigint;
  /** The area is 64 sections of this many bytes. */
  readonly sectionSize: bigint;
  /** The numbers of the guarded sections, rising. Section 0 is at the origin. */
  readonly guardedSections: readonly number[];
}

export const CONTROL_BLOCK = struct({
  reserved: field.bytes(8),
  designation: field.exact64,
  sectionMask: field.exact64,
  eventListAddress: field.exact64,
});

export const SECTION_BITS = 6;
const SECTIONS = 2 ** SECTION_BITS;
/** The limits of the characteristic, which is the base-2 logarithm of the area's size. */
export const SMALLEST_CHARACTERISTIC = 25n;
const LARGEST_CHARACTERISTIC = 56n;

/** @returns undefined if the characteristic is not from 25 to 56. Such a block guards nothing. */
export function guardedArea({ designation, sectionMask }: ControlBlock): GuardedArea | undefined {
  const characteristic = designation & 0x3fn;
  if (characteristic < SMALLEST_CHARACTERISTIC || characteristic > LARGEST_CHARACTERISTIC) return undefined;
  const bits = [...sectionMask.toString(2).padStart(SECTIONS, '0')];
  return {
    origin: (designation >> characteristic) << characteristic,
    sectionSize: 1n << (characteristic - BigInt(SECTION_BITS)),
    guardedSections: bits.flatMap((bit, section) => (bit === '1' ? [section] : [])),
  };
}

export function decodeBlock(bytes: Uint8Array): ControlBlock {
  const { designation, sectionMask, eventListAddress } = CONTROL_BLOCK.decode(bytes);
  return { designation, sectionMask, eventListAddress };
}

export const EMPTY_BLOCK: ControlBlock = { designation: 0n, sectionMask: 0n, eventListAddress: 0n };

/** The section of a valid block's area that `value` points into. */
export function sectionOf({ designation }: ControlBlock, value: bigint): number {
  return Number((value >> ((designation & 0x3fn) - BigInt(SECTION_BITS))) % BigInt(SECTIONS));
}
