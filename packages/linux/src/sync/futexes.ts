import { Emitter, Errno, fail, PAGE_SIZE } from '@emu390/core';
import { backingIndex } from '../memory/mapping.js';
import type { ProcessMemory } from '../memory/process-memory.js';
import type { Blocking } from '../process/blocking.js';
import type { Task } from '../process/task.js';

/** The bits of a futex that holds its owner's thread id. */
export const OwnerWord = { waiters: 0x80000000, ownerDied: 0x40000000, tid: 0x3fffffff } as const;
export const ANY_BITS = 0xffffffff;
const WORD_SIZE = 4;

/** A word's identity: its place in an address space, or in the object that several of them map. */
export interface FutexKey {
  readonly owner: object;
  readonly offset: number;
}

interface Waiter {
  readonly task: Task;
  readonly bits: number;
  readonly woken: Emitter;
  /** Absent once it has been woken. */
  key: FutexKey | undefined;
}

/** Fails with EINVAL if the word is misaligned, or with EFAULT. */
export function futexKey(memory: ProcessMemory, address: number, isPrivate: boolean): FutexKey {
  if (address % WORD_SIZE !== 0) fail(Errno.EINVAL);
  if (isPrivate) return { owner: memory, offset: address };
  memory.check(address, WORD_SIZE, 'read');
  const mapping = memory.mappings.at(address);
  if (!mapping?.shared || !mapping.backing) return { owner: memory, offset: address };
  return {
    owner: mapping.backing.identity,
    offset: backingIndex(mapping, address) * PAGE_SIZE + (address % PAGE_SIZE),
  };
}

/** Who is waiting on which word, oldest first. */
export class Futexes {
  private readonly queues = new WeakMap<object, Map<number, Set<Waiter>>>();

  /** Sleeps until a wake that shares a bit with `bits`. */
  *wait(task: Task, key: FutexKey, bits: number, deadline?: number): Blocking<'woken' | 'timeout' | 'signal'> {
    const waiter: Waiter = { task, bits, woken: new Emitter(), key: undefined };
    this.enqueue(waiter, key);
    try {
      const wake = yield { on: [waiter.woken], deadline };
      return waiter.key && wake !== 'event' ? wake : 'woken';
    } finally {
      this.dequeue(waiter);
    }
  }

  /** Sleeps until any of the words is woken. @returns Its index. */
  *waitForAny(task: Task, keys: readonly FutexKey[], deadline?: number): Blocking<number | 'timeout' | 'signal'> {
    const woken = new Emitter();
    const waiters = keys.map((): Waiter => ({ task, bits: ANY_BITS, woken, key: undefined }));
    for (const [index, waiter] of waiters.entries()) this.enqueue(waiter, keys[index]);
    try {
      const wake = yield { on: [woken], deadline };
      const index = waiters.findIndex(({ key }) => !key);
      return index >= 0 || wake === 'event' ? index : wake;
    } finally {
      for (const waiter of waiters) this.dequeue(waiter);
    }
  }

  /** Wakes up to `count` waiters, and at least one, as Linux does. */
  wake(key: FutexKey, count: number, bits: number = ANY_BITS): number {
    let woken = 0;
    for (const waiter of this.waitersOn(key)) {
      if ((waiter.bits & bits) === 0) continue;
      this.dequeue(waiter);
      waiter.woken.emit();
      if (++woken >= count) break;
    }
    return woken;
  }

  /** Moves up to `count` waiters to another word. */
  requeue(from: FutexKey, to: FutexKey, count: number): number {
    const moved = [...this.waitersOn(from)].slice(0, count);
    for (const waiter of moved) {
      this.dequeue(waiter);
      this.enqueue(waiter, to);
    }
    return moved.length;
  }

  waitingTasks(key: FutexKey): Task[] {
    return [...this.waitersOn(key)].map(({ task }) => task);
  }

  private waitersOn({ owner, offset }: FutexKey): Iterable<Waiter> {
    return this.queues.get(owner)?.get(offset) ?? [];
  }

  private enqueue(waiter: Waiter, key: FutexKey): void {
    const words = this.queues.get(key.owner) ?? new Map<number, Set<Waiter>>();
    this.queues.set(key.owner, words.set(key.offset, (words.get(key.offset) ?? new Set()).add(waiter)));
    waiter.key = key;
  }

  private dequeue(waiter: Waiter): void {
    if (!waiter.key) return;
    const { owner, offset } = waiter.key;
    const words = this.queues.get(owner);
    words?.get(offset)?.delete(waiter);
    if (words?.get(offset)?.size === 0) words.delete(offset);
    waiter.key = undefined;
  }
}
