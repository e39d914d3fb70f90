import { type Access, type Disposable, type Frame, PAGE_SIZE } from '@emu390/core';
import type { ByteString } from '../abi/byte-string.js';

export const Protection = { PROT_NONE: 0, PROT_READ: 1, PROT_WRITE: 2, PROT_EXEC: 4 } as const;
export const READ_WRITE = Protection.PROT_READ | Protection.PROT_WRITE;

/** How a {@link Backing} takes pages back from an address space. Ranges are indexes of its pages. */
export interface BackingUser {
  /** The pages are gone, as by truncation. `copiesToo` drops private copies of them as well. */
  revoke(first: number, end: number, copiesToo: boolean): void;
  /** The next store to any page must call {@link Backing.willWrite} again. */
  protect(): void;
}

/** The object behind a mapping: a file, or memory that processes share. */
export interface Backing {
  /** As /proc/PID/maps shows them. */
  describe(): { readonly name: ByteString; readonly device: number; readonly inode: number | bigint };
  /** The same for all backings that stand for the same pages. */
  readonly identity: object;
  /** False if a shared mapping of it may never become writable. */
  readonly mayWrite: boolean;
  /** The frame of a page, brought in if need be; NO_FRAME past the end. May fail with ENOMEM or EIO. */
  frame(index: number): Frame;
  /** The frame if it is at hand, else NO_FRAME. */
  residentFrame(index: number): Frame;
  /** A shared mapping is about to store to the page. */
  willWrite?(index: number): void;
  /** msync(2) */
  sync?(first: number, end: number): void;
  /** MADV_REMOVE */
  remove?(first: number, end: number): void;
  /** Keeps the object alive while an address space maps any part of it. */
  attach(user: BackingUser): Disposable;
}

/** A run of pages with the same properties. It never changes, so a forked child shares its parent's. */
export interface Mapping {
  readonly start: number;
  readonly end: number;
  readonly protection: number;
  readonly shared: boolean;
  /** Absent for private, zero-filled memory. */
  readonly backing: Backing | undefined;
  /** The byte of `backing` that lies at `start`. */
  readonly offset: number;
  readonly growsDown: boolean;
  /** A loader made it from the data of a program or library, most of which is written before `main`. */
  readonly isProgramData: boolean;
  readonly onFork: 'copy' | 'omit' | 'wipe';
  /** By mlock(2). */
  readonly locked: boolean;
  /** Such as `[heap]`. */
  readonly label: string;
}

export type MappingRequest = Pick<Mapping, 'start' | 'end' | 'protection'> & Partial<Mapping>;

export function createMapping(request: MappingRequest): Mapping {
  const { start, end, protection, backing } = request;
  const {
    shared = false,
    offset = 0,
    growsDown = false,
    isProgramData = false,
    onFork = 'copy',
    locked = false,
    label = '',
  } = request;
  return { start, end, protection, shared, backing, offset, growsDown, isProgramData, onFork, locked, label };
}

/** The hardware cannot withhold reading from a page that may be written or executed. */
export function permits({ protection }: Mapping, access: Access): boolean {
  if (access === 'read') return protection !== Protection.PROT_NONE;
  return (protection & (access === 'write' ? Protection.PROT_WRITE : Protection.PROT_EXEC)) !== 0;
}

/** The index in its backing of the page at `address`. */
export function backingIndex(mapping: Mapping, address: number): number {
  return Math.floor((address - mapping.start) / PAGE_SIZE) + mapping.offset / PAGE_SIZE;
}

/** The same mapping over other addresses. Each address keeps its byte of the backing. */
export function withBounds(mapping: Mapping, start: number, end: number): Mapping {
  if (start === mapping.start && end === mapping.end) return mapping;
  const { protection, shared, backing, growsDown, isProgramData, onFork, locked, label } = mapping;
  const offset = backing ? mapping.offset + (start - mapping.start) : 0;
  return { start, end, protection, shared, backing, offset, growsDown, isProgramData, onFork, locked, label };
}

export function continues(low: Mapping, high: Mapping): boolean {
  return (
    low.end === high.start &&
    low.backing === high.backing &&
    (!low.backing || low.offset + (low.end - low.start) === high.offset) &&
    low.protection === high.protection &&
    low.shared === high.shared &&
    low.growsDown === high.growsDown &&
    low.isProgramData === high.isProgramData &&
    low.onFork === high.onFork &&
    low.locked === high.locked &&
    low.label === high.label
  );
}
