import { Errno, fail, PAGE_SIZE } from '@emu390/core';
import { succeeds } from '../../failures.js';
import { type Mapping, permits } from '../../memory/mapping.js';
import { isData } from '../../memory/mapping-list.js';
import { pageDown } from '../../memory/pages.js';
import type { ProcessMemory } from '../../memory/process-memory.js';
import { Resource } from '../../process/limits.js';
import type { Task } from '../../process/task.js';
import { Layout } from '../../s390x/address-layout.js';
import { arg, defineSyscall, type LinuxSyscall } from '../framework/index.js';
import { mappedRange, pageRange } from './ranges.js';

const MLOCK_ONFAULT = 1;
const LockFlag = { MCL_CURRENT: 1, MCL_FUTURE: 2, MCL_ONFAULT: 4 } as const;
const FILES_GIVE_WAY = 'Locked pages of host files still give way when memory runs out';

export function lockedBytes({ mappings }: ProcessMemory, from = 0, to: number = Layout.end): number {
  return mappings.within(from, to).reduce((sum, { locked, start, end }) => sum + (locked ? end - start : 0), 0);
}

/** Fails unless the task may have the range locked as well as what it has. */
export function checkLockLimit(task: Task, start: number, end: number, refusal: number = Errno.ENOMEM): void {
  const { memory, process } = task;
  const limit = process.limits.soft(Resource.RLIMIT_MEMLOCK);
  if (task.hasCapability('CAP_IPC_LOCK')) return;
  if (limit === 0) fail(Errno.EPERM);
  if (lockedBytes(memory) - lockedBytes(memory, start, end) + end - start > limit) fail(refusal);
}

function bringIn(memory: ProcessMemory, part: Mapping): boolean {
  const access = isData(part) ? 'write' : 'read';
  return permits(part, access) && succeeds(() => memory.check(part.start, part.end - part.start, access));
}

function lock(memory: ProcessMemory, start: number, end: number): void {
  memory.change(start, end, { locked: true });
  if (memory.locking === 'none') memory.locking = 'some';
}

const rangeLock = (name: 'mlock' | 'mlock2' | 'munlock'): LinuxSyscall =>
  defineSyscall({
    name,
    args: { address: arg.pointer, length: arg.size, flags: arg.uint },
    partial: name === 'munlock' ? undefined : FILES_GIVE_WAY,
    run({ address, length, flags }, task) {
      const { memory } = task;
      if (name === 'mlock2' && flags > MLOCK_ONFAULT) fail(Errno.EINVAL);
      const { start, end } = pageRange(pageDown(address), length + (address % PAGE_SIZE), Errno.ENOMEM);
      if (name !== 'munlock') checkLockLimit(task, start, end);
      const parts = mappedRange(memory, start, end);
      if (start === end) return;
      if (name === 'munlock') return memory.change(start, end, { locked: false });
      lock(memory, start, end);
      const waitsForFaults = name === 'mlock2' && flags === MLOCK_ONFAULT;
      if (!waitsForFaults && !parts.every((part) => bringIn(memory, part))) fail(Errno.ENOMEM);
    },
  });

const mlockall = defineSyscall({
  name: 'mlockall',
  args: { flags: arg.flags(LockFlag) },
  partial: `Always as with MCL_ONFAULT, and brk is not covered. ${FILES_GIVE_WAY}`,
  run({ flags }, task) {
    const { memory, process } = task;
    if (flags >= 2 * LockFlag.MCL_ONFAULT || !(flags & ~LockFlag.MCL_ONFAULT)) fail(Errno.EINVAL);
    checkLockLimit(task, 0, 0);
    if (flags & LockFlag.MCL_CURRENT) {
      const isOver = memory.mappings.totalBytes > process.limits.soft(Resource.RLIMIT_MEMLOCK);
      if (isOver && !task.hasCapability('CAP_IPC_LOCK')) fail(Errno.ENOMEM);
      lock(memory, 0, Layout.end);
    }
    memory.locking = flags & LockFlag.MCL_FUTURE ? 'future' : 'some';
  },
});

const munlockall = defineSyscall({
  name: 'munlockall',
  args: {},
  run(_, { memory }) {
    memory.change(0, Layout.end, { locked: false });
    memory.locking = 'none';
  },
});

export const lockingCalls = [rangeLock('mlock'), rangeLock('mlock2'), rangeLock('munlock'), mlockall, munlockall];
