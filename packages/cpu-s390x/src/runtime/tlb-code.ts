import { PAGE_SIZE } from '@emu390/core';
import type { Code } from '../ir/code.js';
import { SCALARS, type Scalar, type TypeOf } from '../ir/opcodes.js';
import type { I32, I64, Input, Value } from '../ir/value.js';
import { Area, TlbEntry } from './layout.js';

// All the code that turns a guest address into a host access is here.

export type DataAccess = 'read' | 'write';

export const DATA_TLBS = { read: Area.readTlb, write: Area.writeTlb } as const;

/** The offset in a TLB of the entry for an address with these low bits. */
export function entryOffset(address: I32): I32 {
  return address.shrU(Math.log2(PAGE_SIZE / TlbEntry.size)).and((TlbEntry.count - 1) * TlbEntry.size);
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
  const guestEnd = code.load('i64', table + TlbEntry.guest, entry);
  const room = guestEnd.sub(base).sub(end);
  const hostStart = code.load('i32', table + TlbEntry.host, entry);
  return { misses: room.geU(2 * PAGE_SIZE), loads: [guestEnd, hostStart], host: hostStart.add(room.low()) };
}

/** A span at a known host address. `placed` is told of each access, whose offset it may later raise. */
export class HostSpan {
  constructor(
    private readonly code: Code,
    private readonly host: I32,
    private readonly length: I32,
    private readonly placed?: (access: { immediate: number | bigint }) => void,
    private readonly willStore?: () => void,
  ) {}

  load<Kind extends Scalar>(kind: Kind, offset: Input<'i32'> = 0): Value<TypeOf<Kind>> {
    const value = this.code.load(kind, ...this.locate(kind, offset));
    this.placed?.(value);
    return value;
  }

  store<Kind extends Scalar>(kind: Kind, value: Input<TypeOf<Kind>>, offset: Input<'i32'> = 0): void {
    this.willStore?.();
    const [distance, index] = this.locate(kind, offset);
    const store = this.code.store(kind, distance, value, index);
    this.placed?.(store);
  }

  private locate(kind: Scalar, offset: Input<'i32'>): [distance: number, index: I32] {
    const distance = this.length.sub(offset).sub(SCALARS[kind].size);
    const { constant } = distance;
    return constant !== undefined && constant >= 0 ? [constant, this.host] : [0, this.host.add(distance)];
  }
}
