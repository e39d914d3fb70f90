import { PAGE_SIZE } from '@emu390/core';
import type { Node } from '../../ir/node.js';
import { SCALARS, type Scalar, type TypeOf } from '../../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../../ir/value.js';
import { Area, CODE_TAG, TlbEntry } from './layout.js';

// All the code that turns a guest address into a host access is here.

export type DataAccess = 'read' | 'write';

export const DATA_TLBS = { read: Area.readTlb, write: Area.writeTlb } as const;

const ENTRY_SHIFT = Math.log2(PAGE_SIZE / TlbEntry.size);

/** The offset in a TLB of the entry for an address with these low bits. */
function entryOffset(address: I32): I32 {
  return address.shrU(ENTRY_SHIFT).and((TlbEntry.count - 1) * TlbEntry.size);
}

export interface TlbLookup {
  readonly misses: I32;
  /** The loads whose offsets choose the TLB. */
  readonly loads: readonly Value[];
  /** The host address of the range's last byte: frames are mirrored, so that is its lowest. */
  readonly host: I32;
}

/**
 * Looks up the range from `base + first` up to `base + end`, at most a page long.
 * The entry's place fixes the first byte's page modulo 1 GiB, so one comparison checks both tag and bound.
 */
export function lookUp(table: number, tableIndex: Input<'i32'>, base: I64, first: I32, end: I64): TlbLookup {
  const { code } = base;
  const entry = entryOffset(base.low().add(first)).add(tableIndex);
  const guestEnd = code.loadSteady('i64', table + TlbEntry.guest, entry);
  const mirror = code.loadSteady('i32', table + TlbEntry.host, entry);
  const limit = base.add(end);
  return { misses: guestEnd.sub(limit).geU(2 * PAGE_SIZE), loads: [guestEnd, mirror], host: mirror.sub(limit.low()) };
}

/** The code TLB's entry for `address`, and whether it is for another page. An odd address always misses. */
export function lookUpCode(address: I64): { entry: I32; misses: I32 } {
  const entry = entryOffset(address.low());
  const tag = address.code.load('i64', Area.codeTlb + TlbEntry.guest, entry);
  return { entry, misses: tag.ne(address.and(~(PAGE_SIZE - 2)).add(CODE_TAG)) };
}

/** Told of each access to a span. It may raise the access's offset, then or later. */
export interface SpanObserver {
  accessed(access: Node, isStore: boolean): void;
}

/** A span at a known host address. */
export class HostSpan {
  constructor(
    private readonly host: I32,
    private readonly length: I32,
    private readonly observer?: SpanObserver,
  ) {}

  load<Kind extends Scalar>(kind: Kind, offset: Input<'i32'> = 0): Value<TypeOf<Kind>> {
    const distance = this.distanceOf(kind, offset);
    const value = this.host.code.load(kind, fixedPart(distance), this.indexFor(distance));
    this.observer?.accessed(value, false);
    return value;
  }

  store<Kind extends Scalar>(kind: Kind, value: Input<TypeOf<Kind>>, offset: Input<'i32'> = 0): void {
    const distance = this.distanceOf(kind, offset);
    const store = this.host.code.store(kind, fixedPart(distance), value, this.indexFor(distance));
    this.observer?.accessed(store, true);
  }

  private distanceOf(kind: Scalar, offset: Input<'i32'>): I32 {
    return this.length.sub(offset).sub(SCALARS[kind].size);
  }

  private indexFor(distance: I32): I32 {
    return distance.constant === fixedPart(distance) ? this.host : this.host.add(distance);
  }
}

/** What of a distance fits in an access's own offset. */
function fixedPart({ constant = 0 }: I32): number {
  return Math.max(constant, 0);
}
