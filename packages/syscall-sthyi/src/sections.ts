import { type Field, field } from '@emu390/linux';
import { bitNumbers, cap, choice, flags, text } from './field-types.js';
import type { Layer } from './report.js';

/** A member of a layer such as `ifls.shared`, its offset, its type, and the validity bits that vouch for it. */
type Member = readonly [path: string, offset: number, type: Field<unknown, never>, validity?: number];

/** The layout of one kind of section. The encoder and the decoder both read it. */
export interface Section {
  readonly name: string;
  /** What the encoder writes. Real sections are often longer, and old ones shorter. */
  readonly length: number;
  readonly members: () => readonly Member[];
}

const VALIDITY_OFFSET = 2;
const { u8, u16 } = field;

/** The counts of shared and of dedicated cores. */
function counts(type: string, offset: number, validity?: number): Member[] {
  return [
    [`${type}.shared`, offset, u16, validity],
    [`${type}.dedicated`, offset + 2, u16, validity],
  ];
}

export const MACHINE: Section = {
  name: 'machine',
  length: 64,
  members: () => [
    ['name', 12, text(8), 0x20],
    ['type', 20, text(4), 0x40],
    ['manufacturer', 24, text(16), 0x40],
    ['sequenceCode', 40, text(16), 0x40],
    ['plant', 56, text(4), 0x40],
    ...counts('cps', 4, 0x80),
    ...counts('ifls', 8, 0x80),
    ...counts('ziips', 72, 0x08),
  ],
};

export const PARTITION: Section = {
  name: 'partition',
  length: 56,
  members: () => [
    ['name', 16, text(8), 0x10],
    ['number', 4, u16, 0x10],
    ['group', 40, text(8), 0x08],
    ['flags', 0, flags('multithreading')],
    ...counts('cps', 6, 0x80),
    ['cps.weightCap', 24, cap(), 0x40],
    ['cps.absoluteCap', 28, cap(), 0x20],
    ['cps.groupCap', 48, cap(), 0x08],
    ...counts('ifls', 10, 0x80),
    ['ifls.weightCap', 32, cap(), 0x40],
    ['ifls.absoluteCap', 36, cap(), 0x20],
    ['ifls.groupCap', 52, cap(), 0x08],
    ...counts('ziips', 64, 0x02),
    ['ziips.weightCap', 68, cap(), 0x42],
    ['ziips.absoluteCap', 72, cap(), 0x22],
    ['ziips.groupCap', 76, cap(), 0x0a],
  ],
};

export const HYPERVISOR: Section = {
  name: 'hypervisor',
  length: 48,
  members: () => [
    ['name', 8, text(8)],
    ['type', 4, choice({ 'z/VM': 1, KVM: 2, zCX: 3 })],
    ['cluster', 16, text(8)],
    ['flags', 0, flags('hard limits go by consumption', 'hard limits use prorated core time', 'multithreading')],
    ['installedFunctions', 32, bitNumbers()],
    ['authorizedFunctions', 40, bitNumbers()],
    ...counts('cps', 24),
    ['cps.threadsPerCore', 6, u8],
    ...counts('ifls', 28),
    ['ifls.threadsPerCore', 7, u8],
    ['ziips.shared', 50, u16, 0x80],
    ['ziips.threadsPerCore', 48, u8, 0x80],
  ],
};

export const SEVERAL_CPU_TYPES = 'several CPU types';
export const POOL_CAPS = { cps: 'capacity cap on CPs', ifls: 'capacity cap on IFLs' } as const;

const dispatchType = (): Field<string> => choice({ CP: 0, IFL: 3, zIIP: 5, 'zIIP or CP': 0xff });

export const GUEST: Section = {
  name: 'guest',
  length: 56,
  members: () => [
    ['name', 4, text(8)],
    ['pool', 40, text(8)],
    [
      'flags',
      0,
      flags(
        ...['can be relocated', SEVERAL_CPU_TYPES, 'hard limit on CPs', 'hard limit on IFLs'],
        ...['CPs run on threads', 'IFLs run on threads', 'hard limit on zIIPs', 'zIIPs run on threads'],
      ),
    ],
    [
      'poolFlags',
      36,
      flags(
        ...['hard limit on CPs', POOL_CAPS.cps, 'hard limit on IFLs', POOL_CAPS.ifls],
        ...['prorated core time', 'hard limit on zIIPs', 'capacity cap on zIIPs'],
      ),
    ],
    ...counts('cps', 12),
    ['cps.dispatchType', 16, dispatchType()],
    ['cps.cap', 20, cap()],
    ['cps.poolCap', 48, cap()],
    ...counts('ifls', 24),
    ['ifls.dispatchType', 28, dispatchType()],
    ['ifls.cap', 32, cap()],
    ['ifls.poolCap', 52, cap()],
    ['ziips.shared', 56, u16, 0x80],
    ['ziips.dispatchType', 58, dispatchType(), 0x80],
    ['ziips.cap', 60, cap(), 0x80],
    ['ziips.poolCap', 64, cap(), 0x80],
  ],
};

type Members = Record<string, unknown>;

/** Stores the members that `layer` has, and marks them valid. */
export function writeSection({ members }: Section, layer: Layer, view: DataView): void {
  for (const [path, offset, type, validity = 0] of members()) {
    const value = path.split('.').reduce<unknown>((owner, key) => (owner as Members | undefined)?.[key], layer);
    if (value === undefined) continue;
    type.set(view, offset, value as never);
    view.setUint8(VALIDITY_OFFSET, view.getUint8(VALIDITY_OFFSET) | validity);
  }
}

/** Reads the members that are valid and lie within `view`. */
export function readSection({ members }: Section, view: DataView): Layer {
  const layer: Members = {};
  for (const [path, offset, type, validity = 0] of members()) {
    if (offset + type.size > view.byteLength || (view.getUint8(VALIDITY_OFFSET) & validity) !== validity) continue;
    const value = type.get(view, offset);
    const [key, innerKey] = path.split('.');
    if (value !== undefined) layer[key] = innerKey ? { ...(layer[key] as Members), [innerKey]: value } : value;
  }
  return layer;
}
