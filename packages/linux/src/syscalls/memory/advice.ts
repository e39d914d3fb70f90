import { type Access, Errno, fail, NO_FRAME, PAGE_SIZE } from '@emu390/core';
import { backingIndex, type Mapping, permits } from '../../memory/mapping.js';
import { pageOf } from '../../memory/pages.js';
import type { ProcessMemory } from '../../memory/process-memory.js';
import { arg, defineSyscall } from '../framework/index.js';
import { covers, mappedRange, pageRange } from './ranges.js';

const Advice = {
  MADV_NORMAL: 0,
  MADV_RANDOM: 1,
  MADV_SEQUENTIAL: 2,
  MADV_WILLNEED: 3,
  MADV_DONTNEED: 4,
  MADV_FREE: 8,
  MADV_REMOVE: 9,
  MADV_DONTFORK: 10,
  MADV_DOFORK: 11,
  MADV_MERGEABLE: 12,
  MADV_UNMERGEABLE: 13,
  MADV_HUGEPAGE: 14,
  MADV_NOHUGEPAGE: 15,
  MADV_DONTDUMP: 16,
  MADV_DODUMP: 17,
  MADV_WIPEONFORK: 18,
  MADV_KEEPONFORK: 19,
  MADV_COLD: 20,
  MADV_PAGEOUT: 21,
  MADV_POPULATE_READ: 22,
  MADV_POPULATE_WRITE: 23,
  MADV_DONTNEED_LOCKED: 24,
} as const;

type Effect = (memory: ProcessMemory, part: Mapping) => void;

const anonymous = (part: Mapping): Mapping => (part.backing ? fail(Errno.EINVAL) : part);
const discard: Effect = (memory, { start, end }) => memory.discard(start, end);
const setOnFork =
  (onFork: Mapping['onFork']): Effect =>
  (memory, { start, end }) =>
    memory.change(start, end, { onFork });
const populate =
  (access: Access): Effect =>
  (memory, part) =>
    permits(part, access) ? memory.check(part.start, part.end - part.start, access) : fail(Errno.EINVAL);

/** Advice that is not here is only a hint. */
const EFFECTS: Readonly<Record<number, Effect>> = {
  [Advice.MADV_DONTNEED]: discard,
  [Advice.MADV_DONTNEED_LOCKED]: discard,
  [Advice.MADV_FREE]: (memory, part) => discard(memory, anonymous(part)),
  [Advice.MADV_REMOVE]: (_, part) => {
    const { backing, shared, start, end } = part;
    if (!backing) fail(Errno.EINVAL);
    if (!shared || !backing.mayWrite) fail(Errno.EACCES);
    if (!backing.remove) fail(Errno.EOPNOTSUPP);
    backing.remove(backingIndex(part, start), backingIndex(part, end));
  },
  [Advice.MADV_DONTFORK]: setOnFork('omit'),
  [Advice.MADV_DOFORK]: setOnFork('copy'),
  [Advice.MADV_WIPEONFORK]: (memory, part) => setOnFork('wipe')(memory, anonymous(part)),
  [Advice.MADV_KEEPONFORK]: setOnFork('copy'),
  [Advice.MADV_POPULATE_READ]: populate('read'),
  [Advice.MADV_POPULATE_WRITE]: populate('write'),
};

const REFUSED_IF_LOCKED: readonly number[] = [
  Advice.MADV_DONTNEED,
  Advice.MADV_FREE,
  Advice.MADV_REMOVE,
  Advice.MADV_COLD,
  Advice.MADV_PAGEOUT,
];

const madvise = defineSyscall({
  name: 'madvise',
  args: { address: arg.pointer, length: arg.size, advice: arg.choice(Advice) },
  partial: 'Advice on merging, huge pages and paging is accepted and has no effect',
  run({ address, length, advice }, { memory }) {
    if (!Object.values<number>(Advice).includes(advice)) fail(Errno.EINVAL);
    const { start, end } = pageRange(address, length, Errno.EINVAL);
    const parts = memory.mappings.within(start, end);
    if (REFUSED_IF_LOCKED.includes(advice) && parts.some(({ locked }) => locked)) fail(Errno.EINVAL);
    for (const part of parts) EFFECTS[advice]?.(memory, part);
    if (!covers(parts, start, end)) fail(Errno.ENOMEM);
  },
});

const SyncFlag = { MS_ASYNC: 1, MS_INVALIDATE: 2, MS_SYNC: 4 } as const;

const msync = defineSyscall({
  name: 'msync',
  args: { address: arg.pointer, length: arg.size, flags: arg.flags(SyncFlag) },
  run({ address, length, flags }, { memory, kernel }) {
    if (flags >= 2 * SyncFlag.MS_SYNC || (flags & SyncFlag.MS_ASYNC && flags & SyncFlag.MS_SYNC)) fail(Errno.EINVAL);
    const { start, end } = pageRange(address, length, Errno.ENOMEM);
    for (const part of mappedRange(memory, start, end)) {
      if (part.locked && flags & SyncFlag.MS_INVALIDATE) fail(Errno.EBUSY);
      const { shared, backing } = part;
      if (!shared || !backing?.mayWrite) continue;
      if (flags & SyncFlag.MS_SYNC) backing.sync?.(backingIndex(part, part.start), backingIndex(part, part.end));
      // The host is given the pages, but its disk is not waited for.
      else kernel.vfs.save();
    }
  },
});

const mincore = defineSyscall({
  name: 'mincore',
  args: { address: arg.pointer, length: arg.size, vector: arg.pointer },
  partial: 'Touching a page makes up to 16 of its neighbours resident too',
  run({ address, length, vector }, { memory }) {
    const { start, end } = pageRange(address, length, Errno.ENOMEM);
    const isResident = (part: Mapping, at: number): boolean =>
      (memory.pages.get(pageOf(at)) || part.backing?.residentFrame(backingIndex(part, at)) || NO_FRAME) !== NO_FRAME;
    for (const part of mappedRange(memory, start, end)) {
      for (let at = part.start; at < part.end; at += PAGE_SIZE)
        memory.writeU8(vector + pageOf(at - start), Number(isResident(part, at)));
    }
  },
});

export const adviceCalls = [madvise, msync, mincore];
